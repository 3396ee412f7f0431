// A native thread feeds synthetic trades to the engine that Python is querying, and a check on short orders asks it.
#include <pybind11/pybind11.h>

#include <pyocp/embed.hpp>
#include <stdexcept>
#include <string>
#include <thread>

namespace py = pybind11;

class Feeder {
 public:
  Feeder(const py::object& engine, const std::string& symbol, pyocp::Time start, int count) {
    if (handle_.open(engine.ptr()) < 0) throw py::error_already_set();
    thread_ = std::thread([=, this] {
      pyocp::Tick tick{start, 0, 100 * pyocp::kScale,  0, 0, pyocp::Symbol::of(symbol), 0,
                       'P',   0, pyocp::Action::trade, 0};
      for (int i = 0; i < count && status_ == pyocp::Status::ok; ++i) {
        tick.price = (i % 2 == 0 ? 10 : 11) * pyocp::kScale;
        ++tick.time;
        ++tick.id;
        status_ = handle_.add(tick);
      }
    });
  }

  // The thread never needs the GIL, so this may wait while holding it.
  ~Feeder() {
    if (thread_.joinable()) thread_.join();
  }

  void join() {
    thread_.join();
    if (status_ != pyocp::Status::ok) throw std::runtime_error("the engine refused a tick");
  }

 private:
  pyocp::EngineHandle handle_;
  pyocp::Status status_ = pyocp::Status::ok;
  std::thread thread_;
};

// What an order gateway would call, from any thread, before it sends a short order.
class ShortOrderCheck {
 public:
  explicit ShortOrderCheck(const py::object& engine) {
    if (handle_.open(engine.ptr()) < 0) throw py::error_already_set();
  }

  // Under a restriction, a short order must be priced above the national best bid. Any doubt is taken for one.
  bool allows(const std::string& symbol, pyocp::Price limit, pyocp::Price best_bid) const {
    pyocp::ShortSaleState state;
    const bool is_known = handle_.short_sale(pyocp::Symbol::of(symbol), &state) == pyocp::Status::ok;
    return (is_known && !state.restricted && !state.doubtful) || limit > best_bid;
  }

 private:
  pyocp::EngineHandle handle_;
};

PYBIND11_MODULE(feeder, module) {
  py::class_<Feeder>(module, "Feeder")
      .def(py::init<const py::object&, const std::string&, pyocp::Time, int>())
      .def("join", &Feeder::join, py::call_guard<py::gil_scoped_release>());
  py::class_<ShortOrderCheck>(module, "ShortOrderCheck")
      .def(py::init<const py::object&>())
      .def("allows", &ShortOrderCheck::allows, py::call_guard<py::gil_scoped_release>());
}
