// pyocp.venues._order_book. Python says a side as whether it buys.
#include "pyocp/venues/order_book.hpp"

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <mutex>
#include <tuple>

#include "pyocp/venues/cross.hpp"

namespace {

using namespace pybind11::literals;
using namespace pyocp::venues;

Side side(bool buys) { return buys ? Side::buy : Side::sell; }

// A venue is for one thread, but to share one by mistake must not corrupt memory where there is no GIL.
struct LockedBook {
  OrderBook book;
  std::mutex mutex;
};

auto count(LockedBook& self) {
  const std::lock_guard lock(self.mutex);
  return self.book.size();
}

bool contains(LockedBook& self, Key key) {
  const std::lock_guard lock(self.mutex);
  return self.book.contains(key);
}

void add(LockedBook& self, Key key, bool buys, Price price, Shares size, Shares display) {
  const std::lock_guard lock(self.mutex);
  self.book.add(key, side(buys), price, size, display);
}

auto reduce(LockedBook& self, Key key, Shares size) {
  const std::lock_guard lock(self.mutex);
  return self.book.reduce(key, size);
}

auto take(LockedBook& self, bool buys, Price price, Shares size) {
  const std::lock_guard lock(self.mutex);
  return self.book.take(side(buys), price, size);
}

auto depth(LockedBook& self, bool buys, Price price) {
  const std::lock_guard lock(self.mutex);
  const Depth found = self.book.depth(side(buys), price);
  return std::tuple(found.market, found.displayed, found.hidden);
}

auto best(LockedBook& self, bool buys, bool with_hidden) {
  const std::lock_guard lock(self.mutex);
  return self.book.best(side(buys), with_hidden);
}

auto cross_books(LockedBook& buying, LockedBook& selling) {
  std::unique_lock first(buying.mutex, std::defer_lock), second(selling.mutex, std::defer_lock);
  if (&buying == &selling) {
    first.lock();
  } else {
    std::lock(first, second);
  }
  const Cross found = cross(buying.book, selling.book);
  return std::tuple(found.volume, found.low, found.high, found.bid, found.offer);
}

}  // namespace

PYBIND11_MODULE(_order_book, module, pybind11::mod_gil_not_used()) {
  pybind11::class_<LockedBook>(module, "OrderBook", pybind11::is_final())
      .def(pybind11::init())
      .def("__len__", &count)
      .def("__contains__", &contains)
      .def("add", &add, "key"_a, "buys"_a, "price"_a, "size"_a, "display"_a)
      .def("reduce", &reduce, "key"_a, "size"_a)
      .def("take", &take, "buys"_a, "price"_a, "size"_a)
      .def("depth", &depth, "buys"_a, "price"_a)
      .def("best", &best, "buys"_a, "with_hidden"_a = false);
  module.def("cross", &cross_books, "buying"_a, "selling"_a);
}
