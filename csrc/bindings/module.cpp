// Adds to pyocp._kernel all that is off the tick path, and the limits and dtypes that the whole package shares.
#include <exception>
#include <pyocp/containers/errors.hpp>
#include <pyocp/tick.hpp>
#include <stdexcept>

#include "binding.hpp"
#include "shared_book.hpp"

namespace pyocp::bindings {

namespace {
void bind_ticks(py::module_& module) {
  module.attr("PRICE_LIMIT") = kPriceLimit;
  module.attr("SIZE_LIMIT") = kSizeLimit;
  module.attr("FIRST_TIME") = kFirstTime;
  module.attr("TIME_LIMIT") = kTimeLimit;
  const Tick t{};
  module.attr("TICK_DTYPE") = Dtype(t)
                                  .number("time", t.time)
                                  .number("price_e6", t.price)
                                  .number("size_e6", t.size)
                                  .number("id", t.id)
                                  .number("new_id", t.new_id)
                                  .text("symbol", t.symbol)
                                  .text("conditions", t.conditions)
                                  .text("exchange", t.exchange)
                                  .text("facility", t.facility)
                                  .number("action", t.action)
                                  .text("tape", t.tape)
                                  .done();
}

// pybind11 translates the other exceptions as translate_exception() does.
void translate_ours(std::exception_ptr error) {
  try {
    std::rethrow_exception(error);
  } catch (const PythonError&) {
  } catch (const std::length_error&) {
    translate_exception();
  } catch (const Damaged&) {
    translate_exception();
  }
}
}  // namespace

void add_bindings(PyObject* kernel) {
  auto module = py::reinterpret_borrow<py::module_>(kernel);
  py::register_local_exception_translator(translate_ours);
  bind_ticks(module);
  BookClass book = bind_book(module);
  bind_queries(module, book);
  bind_answers(module, book);
  bind_wakers(module, book);
  bind_survey(module, book);
  bind_health(book);
  bind_packets(module, book);
  bind_sieves(module, book);
  bind_cells(module);
  bind_parser(module);
  bind_arrow(module);
  bind_json(module);
}

}  // namespace pyocp::bindings
