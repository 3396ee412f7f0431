// Binds pyocp._kernel.Book, with the steps that change one: batches, reference data, the capsule, saving and loading.
#include <algorithm>
#include <cstddef>
#include <functional>
#include <memory>
#include <mutex>
#include <pyocp/batches/ingest.hpp>
#include <pyocp/book/checkpoint.hpp>
#include <pyocp/book/snapshot.hpp>
#include <pyocp/quotes/saved_quotes.hpp>
#include <span>
#include <string>
#include <string_view>
#include <tuple>
#include <vector>

#include "batch.hpp"
#include "binding.hpp"
#include "capsule.hpp"
#include "interrupts.hpp"
#include "shared_book.hpp"

namespace pyocp::bindings {

namespace {
// Less than this is done well within a second, so Ctrl-C can wait for it.
constexpr std::size_t kLongRows = 1 << 19, kLongBytes = 1 << 22;
constexpr const char* kRoundings[] = {"half_up", "half_even", "down"};

std::unique_ptr<SharedBook> new_book(const py::tuple& session, Price vwap_step, const py::str& rounding,
                                     bool with_closing_prints,
                                     std::tuple<std::int64_t, std::int64_t, std::int64_t> percents, bool dedupe,
                                     Time quote_window) {
  if (vwap_step < 1) throw py::value_error("the VWAP's step must be positive");
  const auto [trigger, far_below, far_above] = percents;
  const VwapRule rule{vwap_step, named<Rounding>(kRoundings, rounding), with_closing_prints};
  return std::make_unique<SharedBook>(session_of(session), rule, Thresholds{trigger, far_below, far_above}, dedupe,
                                      quote_window);
}

// All of them or none. `at` is left at the batch that was refused.
Refusal add_batches(SharedBook& shared, const std::vector<Batch>& batches, std::size_t& at, Days days) {
  const auto add = [&](const Stop& stop) { return pyocp::ingest(shared.live.book_to_feed(), batches, at, days, stop); };
  std::size_t rows = 0;
  for (const Batch& batch : batches) rows += batch.rows;
  if (rows < kLongRows) return shared.at_length([&](LiveBook&) { return add({}); });
  Refusal refusal;
  interruptibly(shared.guard, [&](const Stop& stop) {
    // Undoing makes the book anew, which a snapshot that is under way could not survive.
    if (shared.saving.use_count() > 1) return void(refusal = add({}));
    // Undoing takes long too, so it is left to whoever next uses the book, if anyone does.
    const bool was_matched = shared.briefing.spellings.awaiting(shared.live.book_to_feed()).empty();
    std::function<void()> undo = [&shared, was_matched, before = Snapshot(shared.live)]() mutable {
      before.restore(shared.live);
      shared.brief_again(was_matched);
    };
    try {
      refusal = add(stop);
      stop.check();
    } catch (const std::exception&) {
      if (stop.requested()) shared.guard.owe(std::move(undo));
      throw;
    }
  });
  return refusal;
}

// Adds them all, or none. Without `other_days`, it returns false at a time that is not of this day.
bool ingest(SharedBook& shared, const py::list& batches, bool other_days) {
  std::size_t at = 0;
  const Refusal refusal = add_batches(shared, batches_of(batches), at, other_days ? Days::any : Days::this_one);
  if (refusal.fault == Fault::time && !other_days) return false;
  if (at < batches.size()) raise_refusal(refusal, batches[at]);
  return true;
}

// Numbers symbols, and sets the listing of each whose letter is not 0; a dash withdraws it. If a symbol is invalid, it
// raises and changes nothing.
py::array number(SharedBook& shared, const py::array& symbols, const py::array& listings) {
  const auto rows = static_cast<std::size_t>(symbols.size());
  const auto* const names = reinterpret_cast<const char*>(items<Symbol>(symbols));
  const char* const letters = items<char>(listings, rows);
  py::array_t<SymbolIndex> numbers(symbols.size());
  SymbolIndex* const indexes = numbers.mutable_data();
  const std::size_t done = shared.briefly([&](LiveBook& live) {
    Book& book = live.book();
    const SymbolIndex known = book.symbols().size();
    try {
      for (std::size_t row = 0; row < rows; ++row) {
        indexes[row] = book.index_of(Symbol::of({names + row * sizeof(Symbol), sizeof(Symbol)}));
        if (indexes[row] == kNoSymbol) return book.forget_symbols(known), row;
      }
    } catch (...) {
      book.forget_symbols(known);
      throw;
    }
    for (std::size_t row = 0; row < rows; ++row) {
      if (letters[row] == 0) continue;
      book.set_listing(*book.intern(book.symbols()[indexes[row]]), letters[row] == '-' ? '\0' : letters[row]);
    }
    return rows;
  });
  if (done < rows) refuse_symbol(symbols[py::int_(done)]);
  return numbers;
}

void note_tape(SharedBook& shared, const py::handle& symbol, char tape) {
  shared.briefly([&, name = symbol_of(symbol)](LiveBook& live) {
    if (const Security* found = live.book().intern(name)) live.book().note_tapes(found->index, tape_bit(tape));
  });
}

void load_ticks(SharedBook& shared, std::string_view part) {
  if (part.size() < kLongBytes) return shared.at_length([&](LiveBook& live) { Snapshot::load_ticks(live, part); });
  interruptibly(shared.guard, [&](const Stop& stop) { Snapshot::load_ticks(shared.live, part, stop); });
}

bool take_all(LiveBook& live, std::span<const Quote> quotes) {
  const auto sound = [](const Quote& one) { return check(one) == Fault::none && !standard_symbol(one.symbol).empty(); };
  return std::ranges::all_of(quotes, sound) &&
         std::ranges::all_of(quotes, [&](const Quote& one) { return live.quote(one) == Fault::none; });
}

// The functions of the capsule.
EngineApi api_of(SharedBook& shared) noexcept {
  return {EngineApi::kVersion,
          &shared,
          [](void* engine, const Tick* tick) noexcept {
            return natively(engine, Status::bad_tick, [&](LiveBook& book) { return book.add(*tick) == Fault::none; });
          },
          [](void* engine, const Tick* ticks, std::size_t count) noexcept {
            return natively(engine, Status::bad_tick,
                            [&](LiveBook& book) { return !ingest(book.book_to_feed(), Batch::of({ticks, count})); });
          },
          [](void* engine, const void* datagram, std::size_t size, std::uint64_t line) noexcept {
            return native_packet(kCts, engine, datagram, size, line);
          },
          [](void* engine, const void* datagram, std::size_t size, std::uint64_t line) noexcept {
            return native_packet(kUtdf, engine, datagram, size, line);
          },
          [](void* engine, const Quote* quote) noexcept {
            return natively(engine, Status::bad_tick,
                            [&](LiveBook& book) { return book.quote(*quote) == Fault::none; });
          },
          [](void* engine, const Quote* quotes, std::size_t count) noexcept {
            return natively(engine, Status::bad_tick, [&](LiveBook& book) { return take_all(book, {quotes, count}); });
          },
          native_short_sale,
          native_prices};
}

// A book at the moment that this is made, though it may be fed meanwhile. Only one thread may use it.
// The budgets of instructions count some methods by name, so those are not inlined.
class Saving {
  // Returns `write(with_book)`, which runs without the GIL and takes the book's lock for each of its steps.
  template <class Write>
  py::bytes part(Write write) {
    std::string bytes;
    const auto with_book = [&](auto step) { shared_.guard.natively([&] { step(shared_.live); }); };
    shared_.guard.without_gil([&] { bytes = write(with_book); });
    return bytes;
  }

 public:
  // `earlier` is a Checkpointed, or None for a snapshot.
  [[gnu::noinline]] Saving(const py::object& book, const py::object& earlier)
      : owner_(book), earlier_(earlier), shared_(book.cast<SharedBook&>()) {
    shared_.at_length([&, since = earlier.cast<const Checkpointed*>()](LiveBook& live) {
      moment_ = std::make_unique<Checkpoint>(live, since);
      under_way_ = shared_.saving;
    });
  }

  bool follows() const noexcept { return moment_->follows(); }
  [[gnu::noinline]] py::bytes state() {
    return part([&](auto with_book) { return moment_->state(with_book); });
  }
  [[gnu::noinline]] py::bytes next_ticks() {
    return part([&](auto with_book) { return moment_->next_ticks(with_book); });
  }
  py::bytes next_quotes() {
    return part([&](auto with_book) { return moment_->next_quotes(with_book); });
  }
  Checkpointed finish() { return moment_->finish(); }

 private:
  py::object owner_, earlier_;
  SharedBook& shared_;
  std::unique_ptr<Checkpoint> moment_;
  std::shared_ptr<char> under_way_;
};

void load_quotes(SharedBook& shared, std::string_view part, bool of_checkpoint) {
  const auto form = of_checkpoint ? SavedQuotes::Form::checkpoint : SavedQuotes::Form::snapshot;
  shared.at_length(
      [&](LiveBook& live) { SavedQuotes::load(live.quotes(), live.book_to_feed().symbols().size(), part, form); });
}

void bind_saving(py::module_& module) {
  final_class<Checkpointed>(module, "Checkpointed", "How much of a book a file of checkpoints holds.")
      .def(py::init())
      .def_readonly("ticks", &Checkpointed::tick_count)
      .def_readonly("quotes", &Checkpointed::quote_count)
      .def("change_state", [](Checkpointed& held, std::string_view part) { held.state.apply(part); })
      .def("state", [](const Checkpointed& held) { return py::bytes(held.state.joined()); })
      .def("reach",
           [](Checkpointed& held, SharedBook& shared) { shared.briefly([&](LiveBook& live) { held.reach(live); }); });
  final_class<Saving>(module, "Snapshot", "A book at one moment. Its next parts are empty after the last.")
      .def(py::init<const py::object&, const py::object&>(), "book"_a, "earlier"_a = py::none())
      .def("follows", &Saving::follows)
      .def("state", &Saving::state)
      .def("next_ticks", &Saving::next_ticks)
      .def("next_quotes", &Saving::next_quotes)
      .def("finish", &Saving::finish);
}
}  // namespace

EngineApi* SharedBook::api() noexcept {
  std::call_once(api_is_made_, [&] {
    guard.add_native();
    api_ = api_of(*this);
  });
  return &api_;
}

SharedBook* shared_book_of(PyObject* book) { return &py::handle(book).cast<SharedBook&>(); }

BookClass bind_book(py::module_& module) {
  module.attr("ROUNDINGS") = tuple_of(kRoundings);
  BookClass book = final_class<SharedBook>(module, "Book", "One trading day of the tape.");
  book.def(py::init(&new_book));
  book.def("ingest", &ingest, "batches"_a, "other_days"_a = true);
  book.def("number", &number);
  book.def("note_tape", &note_tape);
  book.def("set_default_listing", [](SharedBook& shared, char exchange) {
    shared.briefly([&](LiveBook& live) { live.book().set_default_listing(exchange); });
  });
  book.def("note_time", [](SharedBook& shared, Time time) {
    shared.briefly([&](LiveBook& live) { live.book_to_feed().note_time(time); });
  });
  book.def("advance_to", [](SharedBook& shared, Time time) {
    shared.briefly([&](LiveBook& live) { live.book().advance_to(time); });
  });
  // It does what the next query would do first, but without the GIL.
  book.def("catch_up", [](SharedBook& shared) { shared.at_length([](LiveBook& live) { live.book(); }); });
  book.def("reserve", [](SharedBook& shared, std::size_t trades, std::size_t symbols) {
    shared.at_length([&](LiveBook& live) { live.book().reserve(trades, symbols); });
  });
  book.def("load_state", [](SharedBook& shared, std::string_view part, unsigned version) {
    shared.at_length([&](LiveBook& live) { Snapshot::load_state(live, part, version); });
  });
  book.def("load_ticks", &load_ticks);
  book.def("load_quotes", &load_quotes, "part"_a, "of_checkpoint"_a = false);
  bind_saving(module);
  return book;
}

}  // namespace pyocp::bindings
