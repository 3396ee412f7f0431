// The tick: one report from the consolidated tape, and the bounds on its values.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <initializer_list>
#include <string_view>
#include <type_traits>

namespace pyocp {

using Time = std::int64_t;         // nanoseconds since the Unix epoch
using Price = std::int64_t;        // millionths of a dollar
using Size = std::int64_t;         // millionths of a share
using TradeId = std::uint64_t;     // unique only within a symbol and venue
using Conditions = std::uint32_t;  // up to four sale condition letters, in any position
__extension__ using Sum = unsigned __int128;

inline constexpr std::int64_t kScale = 1'000'000;
inline constexpr Time kSecond = 1'000'000'000;
inline constexpr Time kDay = 86'400 * kSecond;

// Exclusive bounds. Their product is below 2^96, so 2^32 trades cannot overflow a Sum.
inline constexpr Price kPriceLimit = 10'000'000 * kScale;
inline constexpr Size kSizeLimit = 5'000'000'000 * kScale;

// 1980 to 2100: an epoch time in seconds, milliseconds or microseconds falls far below.
inline constexpr Time kFirstTime = 3'652 * kDay;
inline constexpr Time kTimeLimit = 47'482 * kDay;

enum class Action : std::uint8_t { trade, bust, correct };

// ASCII, padded with zero bytes. market/spelling.hpp says which are valid.
struct Symbol {
  static constexpr std::size_t kMaxLength = 16;
  std::uint64_t words[2];

  // Text that is too long gives an empty symbol, which is refused.
  static Symbol of(std::string_view text) noexcept {
    Symbol symbol{};
    if (!text.empty() && text.size() <= kMaxLength) std::memcpy(symbol.words, text.data(), text.size());
    return symbol;
  }

  bool empty() const noexcept { return (words[0] | words[1]) == 0; }

  std::string_view text() const noexcept {
    const std::string_view padded(reinterpret_cast<const char*>(words), kMaxLength);
    return padded.substr(0, padded.find_last_not_of('\0') + 1);
  }

  friend bool operator==(const Symbol& a, const Symbol& b) noexcept {
    return ((a.words[0] ^ b.words[0]) | (a.words[1] ^ b.words[1])) == 0;
  }
};

// More than four letters give an unknown condition.
constexpr Conditions conditions_of(std::string_view letters) noexcept {
  if (letters.size() > 4) return '?';
  Conditions conditions = 0;
  for (std::size_t i = 0; i < letters.size(); ++i)
    conditions |= Conditions{static_cast<unsigned char>(letters[i])} << 8 * i;
  return conditions;
}

// Stands in for the id of a trade that has none, but may be cancelled by its terms. Snapshots hold these.
inline constexpr TradeId kFromTerms = 0xa5a5a;
constexpr TradeId id_from_terms(Price price, Size size, Conditions conditions) noexcept {
  std::uint64_t hash = conditions;
  for (const std::int64_t term : {price, size}) {
    hash = (hash ^ hash >> 29) * 0xd6e8feb86659fd93 + static_cast<std::uint64_t>(term);
  }
  return kFromTerms << 44 | (hash ^ hash >> 29) * 0x9e3779b97f4a7c15 >> 20;
}

// Whether a second tick with this id and the same terms is a repeat, and not another trade.
constexpr bool can_repeat(TradeId id) noexcept { return id != 0 && id >> 44 != kFromTerms; }

struct Tick {
  Time time;    // when the tape reported it
  Price price;  // a bust ignores price, size and conditions
  Size size;
  TradeId id;      // of the trade itself, or of the one to bust or correct
  TradeId new_id;  // that a correction gives its trade; 0 for none
  Symbol symbol;
  Conditions conditions;
  char exchange;  // tape letter
  char facility;  // FINRA reporting facility; only read when the exchange is D
  Action action;
  char tape;  // 'A', 'B' or 'C' if the source says
};
static_assert(sizeof(Tick) == 64 && std::has_unique_object_representations_v<Tick>);

// The field for which a tick is refused.
enum class Fault : std::uint8_t { none, time, price, size, symbol, exchange, action, conditions, facility, tape };

constexpr bool valid_time(Time time) noexcept { return time >= kFirstTime && time < kTimeLimit; }
constexpr bool valid_price(Price price) noexcept { return price >= 0 && price < kPriceLimit; }
constexpr bool valid_size(Size size) noexcept { return size >= 0 && size < kSizeLimit; }
constexpr bool valid_exchange(char letter) noexcept { return letter >= 'A' && letter <= 'Z'; }
constexpr bool valid_action(Action action) noexcept { return action <= Action::correct; }

// Checks all but the symbol, which is checked once, when it is first seen.
constexpr Fault check(const Tick& tick) noexcept {
  if (!valid_time(tick.time)) return Fault::time;
  if (!valid_price(tick.price)) return Fault::price;
  if (!valid_size(tick.size)) return Fault::size;
  if (!valid_exchange(tick.exchange)) return Fault::exchange;
  if (!valid_action(tick.action)) return Fault::action;
  return Fault::none;
}

}  // namespace pyocp
