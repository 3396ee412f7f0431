// pyocp.venues._order_book. Python says a side as whether it buys.
#include "pyocp/venues/order_book.hpp"

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <tuple>

#include "pyocp/venues/cross.hpp"

namespace {

using namespace pybind11::literals;
using namespace pyocp::venues;

Side side(bool buys) { return buys ? Side::buy : Side::sell; }

void add(OrderBook& book, Key key, bool buys, Price price, Shares size, Shares display) {
  book.add(key, side(buys), price, size, display);
}

auto take(OrderBook& book, bool buys, Price price, Shares size) { return book.take(side(buys), price, size); }

auto depth(const OrderBook& book, bool buys, Price price) {
  const Depth found = book.depth(side(buys), price);
  return std::tuple(found.market, found.displayed, found.hidden);
}

auto best(const OrderBook& book, bool buys, bool with_hidden) { return book.best(side(buys), with_hidden); }

auto cross_books(const OrderBook& buying, const OrderBook& selling) {
  const Cross found = cross(buying, selling);
  return std::tuple(found.volume, found.low, found.high, found.bid, found.offer);
}

}  // namespace

PYBIND11_MODULE(_order_book, module) {
  pybind11::class_<OrderBook>(module, "OrderBook", pybind11::is_final())
      .def(pybind11::init())
      .def("__len__", &OrderBook::size)
      .def("__contains__", &OrderBook::contains)
      .def("add", &add, "key"_a, "buys"_a, "price"_a, "size"_a, "display"_a)
      .def("reduce", &OrderBook::reduce, "key"_a, "size"_a)
      .def("take", &take, "buys"_a, "price"_a, "size"_a)
      .def("depth", &depth, "buys"_a, "price"_a)
      .def("best", &best, "buys"_a, "with_hidden"_a = false);
  module.def("cross", &cross_books, "buying"_a, "selling"_a);
}
