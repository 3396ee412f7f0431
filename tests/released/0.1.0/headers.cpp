// Uses every stable name of the headers as release 0.1.0 had it. It is only compiled.
#include <cstddef>
#include <pyocp/embed.hpp>
#include <pyocp/facts.hpp>
#include <pyocp/live_book.hpp>
#include <pyocp/tick.hpp>

using namespace pyocp;

static_assert(sizeof(Tick) == 64 && offsetof(Tick, time) == 0 && offsetof(Tick, price) == 8 &&
              offsetof(Tick, size) == 16 && offsetof(Tick, id) == 24 && offsetof(Tick, new_id) == 32 &&
              offsetof(Tick, symbol) == 40 && offsetof(Tick, conditions) == 56 && offsetof(Tick, exchange) == 60 &&
              offsetof(Tick, facility) == 61 && offsetof(Tick, action) == 62 && offsetof(Tick, tape) == 63);
static_assert(offsetof(EngineApi, version) == 0 && offsetof(EngineApi, engine) == 8 && offsetof(EngineApi, add) == 16 &&
              offsetof(EngineApi, ingest) == 24 && offsetof(EngineApi, cts_packet) == 32 &&
              offsetof(EngineApi, utdf_packet) == 40);
static_assert(std::string_view(EngineApi::kCapsuleName) == "pyocp.EngineApi" && EngineApi::kVersion >= 1);

template <class... Values>
constexpr bool count_from_zero(Values... values) {
  int next = 0;
  return ((static_cast<int>(values) == next++) && ...);
}
static_assert(count_from_zero(Action::trade, Action::bust, Action::correct));
static_assert(count_from_zero(Status::ok, Status::bad_tick, Status::bad_packet, Status::no_memory, Status::over_limit));
static_assert(count_from_zero(Fault::none, Fault::time, Fault::price, Fault::size, Fault::symbol, Fault::exchange,
                              Fault::action, Fault::conditions, Fault::facility, Fault::tape));
static_assert(count_from_zero(Rounding::half_up, Rounding::half_even, Rounding::down));

static_assert(kScale == 1'000'000 && kDay == 86'400 * kSecond && valid_time(kFirstTime) && !valid_time(kTimeLimit));
static_assert(!valid_price(kPriceLimit) && !valid_size(kSizeLimit) && valid_exchange('N') &&
              valid_action(Action::bust));
static_assert(!can_repeat(id_from_terms(Price{1}, Size{1}, Conditions{conditions_of("F")})) && can_repeat(TradeId{1}));
static_assert(check(Tick{}) == Fault::time && Symbol::kMaxLength == 16);

bool feed_an_engine(PyObject* engine, const Tick& tick, const void* datagram) {
  EngineHandle handle;
  if (handle.open(engine) != 0) return false;
  const bool taken = handle.add(tick) == Status::ok && handle.ingest(&tick, 1) == Status::ok &&
                     handle.cts_packet(datagram, 1, 1) == Status::ok &&
                     handle.utdf_packet(datagram, 1, 1) == Status::ok;
  handle.close();
  return taken;
}

Price keep_prices(Time time, const Tick& tick, sip::Bytes datagram) {
  const Session session{.start = time, .open = time, .window = time, .cutoff = time, .end = time};
  LiveBook live(session), deduped(session, true);
  const Symbol symbol = Symbol::of("XYZ");
  if (!session.valid() || !session.holds(time) || !session.regular(time) || !live.holds(time)) return 0;
  if (symbol.empty() || symbol.text().empty() || live.add(tick) != Fault::none) return 0;
  if (live.cts(1, datagram) != sip::PacketFault::none || live.utdf(1, datagram) != sip::PacketFault::none) return 0;

  const Book& book = live.book();
  const View now(book, *book.find(symbol)), then(book, *book.find(symbol), kEndOfTime, exchange_bit('N'));
  const Auction auction = now.closing_auction('N');
  const Sum sums = now.window().notional + now.window(false).volume;
  const VwapRule rule{.step = 100, .rounding = Rounding::down, .with_closing_prints = false};
  return now.last_sale() + now.last_sale('N') + auction.price + auction.size + auction.time + (sums != 0) +
         then.published_close('N') + then.corrected_close() + then.low(1) + then.withdrawn_low(1) +
         then.leaves_out_closing_prints() + rounded_vwap(now.window(), rule) + rounded_vwap(now.window(), {});
}
