// The kernel without Python: three synthetic trades, a bust, and the closing VWAP.
#include <cstdio>
#include <memory>
#include <pyocp/facts.hpp>
#include <pyocp/live_book.hpp>

using namespace pyocp;

// Eastern time on 2026-12-18. The calendar is the caller's.
constexpr Time at(int hours, int minutes, int seconds = 0) {
  return (1'797'570'000 + Time{hours} * 3600 + minutes * 60 + seconds) * kSecond;
}

int main() {
  const Session session{
      .start = at(-3, 0), .open = at(9, 30), .window = at(15, 55), .cutoff = at(16, 0, 10), .end = at(21, 0)};
  const auto live = std::make_unique<LiveBook>(session);
  const Symbol xyz = Symbol::of("XYZ");
  const Tick ticks[] = {
      {at(15, 56), 10'000'000, 300 * kScale, 1, 0, xyz, conditions_of(""), 'K', 0, Action::trade, 0},
      {at(15, 57), 9'000'000, 500 * kScale, 7, 0, xyz, conditions_of(""), 'D', 'Q', Action::trade, 0},
      {at(15, 59), 10'040'000, 100 * kScale, 1, 0, xyz, conditions_of("F"), 'Z', 0, Action::trade, 0},
      {at(16, 20), 0, 0, 7, 0, xyz, 0, 'D', 'Q', Action::bust, 0},
  };
  for (const Tick& tick : ticks) {
    if (live->add(tick) != Fault::none) return 1;
  }

  const Book& book = live->book();
  for (const Time as_of : {at(16, 15), kEndOfTime}) {
    const Price vwap = rounded_vwap(View(book, *book.find(xyz), as_of).window(), {});
    std::printf("%lld.%06lld\n", static_cast<long long>(vwap / kScale), static_cast<long long>(vwap % kScale));
  }
}
