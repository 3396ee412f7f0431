// Binds the sieves of ticks and of quotes, and what else is done to a batch before a book takes it.
//
// The sieves of ticks serve pyocp.official_closes, whose books no other caller can reach, so they sift with no lock.
#include <algorithm>
#include <cstddef>
#include <cstring>
#include <pyocp/batches/draining.hpp>
#include <pyocp/quotes/quote_sieve.hpp>
#include <pyocp/text/cells.hpp>
#include <vector>

#include "batch.hpp"
#include "binding.hpp"
#include "shared_book.hpp"

namespace pyocp::bindings {

namespace {
// Several threads make their sieves at once, and the first of them may still have work to do on the book.
const Book& caught_up(SharedBook& shared) {
  return *shared.briefly([](LiveBook& live) { return &live.book(); });
}

// It holds what its sieve refers to.
struct BookSieve {
  BookSieve(const py::object& of_book, const py::object& named_trades, Time as_of, ExchangeSet impaired)
      : book(of_book),
        named(named_trades),
        sieve(caught_up(book.cast<SharedBook&>()), named.cast<const NamedTrades&>(), as_of, impaired) {}

  py::object book, named;
  Sieve sieve;
};

void sift(BookSieve& held, const py::handle& ticks, std::size_t begin, std::size_t end) {
  const Batch batch = batch_of(ticks);
  Refusal refusal;
  without_gil([&] { refusal = held.sieve.sift(batch, begin, std::min(end, batch.rows)); });
  raise_refusal(refusal, ticks);
}

// Empties a book's sieves into it. They are in input order, and of no further use.
void drain(const py::object& book, const py::list& sieves) {
  const py::tuple held(sieves);
  std::vector<Sieve*> lent;
  for (const py::handle one : held) {
    if (!one.cast<BookSieve&>().book.is(book)) throw py::type_error("expected sieves of this book");
    lent.push_back(&one.cast<BookSieve&>().sieve);
  }
  Book& into = book.cast<SharedBook&>().live.book();
  without_gil([&] { Drain::run(into, lent); });
}

// `quotes` has every column that the parser gives of quotes.
void sift_quotes(QuoteSieve& sieve, const py::handle& quotes) {
  const auto rows = quotes.attr("rows").cast<std::size_t>();
  const py::dict columns = quotes.attr("columns");
  const auto column = [&](const char* name) { return detail::as_array(columns[name]); };
  const QuoteColumns lent{rows,
                          items<Time>(column("time"), rows),
                          items<Price>(column("bid_e6"), rows),
                          items<Price>(column("ask_e6"), rows),
                          items<Symbol>(column("symbol"), rows),
                          items<std::uint64_t>(column("sequence"), rows),
                          items<char>(column("exchange"), rows),
                          items<char>(column("tape"), rows),
                          items<QuoteKind>(column("kind"), rows)};
  without_gil([&] { sieve.sift(lent); });
}

// Empties the sieves, whose days and windows are the book's, in their order.
void take_quotes(SharedBook& shared, const py::list& sieves) {
  const py::tuple held(sieves);
  std::vector<QuoteSieve*> lent;
  for (const py::handle one : held) lent.push_back(&one.cast<QuoteSieve&>());
  shared.at_length([&](LiveBook& live) { live.take_quotes(lent); });
}

// Says how a listing market weighs midpoints.
void set_midpoint_rule(SharedBook& shared, char listing, Time start, Time end, Time interval, std::int64_t max_spread) {
  shared.briefly([&](LiveBook& live) {
    if (!(live.quotes().window() <= start && start < end && end <= live.quotes().session().closing_time() &&
          interval >= 0)) {
      throw std::invalid_argument("the midpoints' window is not within that of the quotes");
    }
    shared.quote_facts.set_rule(listing, {start, end, interval, max_spread});
  });
}

// For each of an array of symbols, whether it is a spelling of this one.
py::array is_symbol(const py::array& symbols, const py::handle& symbol) {
  if (symbols.ndim() != 1 || symbols.itemsize() != sizeof(Symbol)) throw py::type_error("expected an array of symbols");
  const Column column{symbols.data(), symbols.strides(0)};
  const Symbol wanted = symbol_of(symbol);
  const auto rows = static_cast<std::size_t>(symbols.size());
  py::array_t<bool> found(symbols.size());
  without_gil([&, out = found.mutable_data()] {
    for (std::size_t row = 0; row < rows; ++row) {
      const Symbol one = column.at<Symbol>(row);
      const bool starts_alike = ((one.words[0] ^ wanted.words[0]) & 0xdf) == 0;  // Only then is it worth respelling.
      out[row] = starts_alike && (one == wanted || standard_symbol(one) == wanted);
    }
  });
  return found;
}

// Whether every text cell of a batch means, as it lies, what the parser would make of it. Coded columns are not looked
// at.
bool has_usual_text(const py::handle& ticks) {
  const Batch batch = batch_of(ticks);
  const auto all = [&]<class T>(const Column& column, T, auto is_usual) {
    if (column.data == nullptr || column.coded()) return true;
    for (std::size_t row = 0; row < batch.rows; ++row) {
      if (!is_usual(column.at<T>(row))) return false;
    }
    return true;
  };
  bool usual = false;
  without_gil([&] {
    usual = all(batch.symbol, Symbol{},
                [](const Symbol& one) { return is_all_capitals(one) || !standard_symbol(one).empty(); }) &&
            all(batch.conditions, Conditions{}, text::are_usual_conditions) &&
            all(batch.exchange, char{}, valid_exchange) &&
            all(batch.facility, char{}, [](char one) { return one == 0 || one == ' ' || valid_exchange(one); }) &&
            all(batch.tape, char{}, [](char one) { return one == 0 || (one >= 'A' && one <= 'C'); });
  });
  return usual;
}
}  // namespace

void bind_sieves(py::module_& module, BookClass& book) {
  final_class<NamedTrades>(module, "NamedTrades",
                           "The trades that some batches bust or correct; given none, every trade whose id is a hash.")
      .def(py::init())
      .def(py::init([](const py::list& batches) { return std::make_unique<NamedTrades>(batches_of(batches)); }));
  final_class<BookSieve>(module, "Sieve", "Passes to a book only the ticks that can bear on its closes as of one time.")
      .def(py::init<const py::object&, const py::object&, Time, ExchangeSet>())
      .def("sift", &sift)
      .def("other_day", [](const BookSieve& held) { return held.sieve.other_day(); });
  module.def("drain", &drain);
  final_class<QuoteSieve>(module, "QuoteSieve",
                          "Keeps what bears on a day's closes of one stretch of quotes. For one thread.")
      .def(py::init([](const py::tuple& session, Time window) {
        return std::make_unique<QuoteSieve>(session_of(session), window);
      }))
      .def("sift", &sift_quotes);
  book.def("take_quotes", &take_quotes);
  book.def("set_midpoint_rule", &set_midpoint_rule);
  // A sieve may drop the day's last trade, whose time says whether the quotes stop early.
  book.def("note_trade_for_quotes", [](SharedBook& shared, Time time) {
    shared.briefly([&](LiveBook&) { shared.quote_facts.note_trade(time); });
  });
  module.def("is_symbol", &is_symbol);
  module.def("has_usual_text", &has_usual_text);
}

}  // namespace pyocp::bindings
