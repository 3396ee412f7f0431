// What sale conditions mean for the consolidated last sale on CTS and UTDF.
#pragma once

#include <array>
#include <bit>
#include <compare>
#include <cstdint>
#include <string_view>

#include "../tick.hpp"

namespace pyocp {

enum Feed : std::uint8_t { kCts, kUtdf };

// In rising strictness: among several conditions, the strictest decides.
enum class Effect : std::uint8_t { always, sold_last, if_first, never, unknown };

struct Meaning {
  std::array<Effect, 2> effect;  // by feed
  bool closing_print;            // 6
  bool official_close;           // M
  bool corrected_close;          // 9

  friend auto operator<=>(const Meaning&, const Meaning&) = default;
  constexpr bool about_close() const noexcept { return closing_print || official_close || corrected_close; }
  bool same_on_both_feeds(Effect wanted) const noexcept {
    return effect[kCts] == wanted && effect[kUtdf] == wanted && !about_close();
  }
};

namespace detail {
constexpr auto effects(std::string_view always, std::string_view sold_last, std::string_view if_first,
                       std::string_view never) {
  std::array<Effect, 256> table{};
  table.fill(Effect::unknown);
  const auto set = [&](std::string_view letters, Effect effect) {
    for (const char letter : letters) table[static_cast<unsigned char>(letter)] = effect;
  };
  table[0] = table[' '] = Effect::always;
  set(always, Effect::always);
  set(sold_last, Effect::sold_last);
  set(if_first, Effect::if_first);
  set(never, Effect::never);
  return table;
}

// CTS Output 2.11b and UTP Data Feed Services 3.0c, with two departures: 9 is an announcement and
// no sale, and on any tape vendors write @ for a regular trade and W for an average price.
inline constexpr std::array kEffects{effects("@EFKOX56", "L", "PZ4", "BCHIMNQRTUVW789"),
                                     effects("@ABDFKLOSXY156", "", "GPZ4", "CHIMNQRTUVW79")};

// Each letter as bits, so that a set of them is an OR: four for each feed's effect, then these.
inline constexpr unsigned kPrint = 1 << 8, kOfficial = 1 << 9, kCorrected = 1 << 10, kAnnouncement = 1 << 11;
inline constexpr unsigned kOddLot = 1 << 12, kFeedBits = 0xf;
inline constexpr auto kLetters = [] {
  std::array<std::uint16_t, 256> letters{};
  for (std::size_t i = 0; i < letters.size(); ++i) {
    const auto bit = [&](Feed feed) { return 1 << static_cast<int>(kEffects[feed][i]) >> 1; };
    letters[i] = static_cast<std::uint16_t>(bit(kCts) | bit(kUtdf) << 4);
  }
  letters['6'] |= kPrint;
  letters['M'] |= kOfficial | kAnnouncement;
  letters['9'] |= kCorrected | kAnnouncement;
  letters['Q'] |= kAnnouncement;
  letters['I'] |= kOddLot;
  return letters;
}();

// A bit for the byte of the field in which the SIPs print each letter. The letters of the third byte have a bit each,
// since real files that keep conditions as flags have LZ and TZ.
inline constexpr std::uint8_t kInNoByte = 0xff;
inline constexpr auto kByteOfLetter = [] {
  std::array<std::uint8_t, 256> bytes{};
  bytes.fill(kInNoByte);
  bytes[0] = bytes[' '] = bytes['@'] = 0;
  std::uint8_t bit = 1;
  for (const std::string_view letters : {"CNRY", "FO456789", "L", "T", "U", "Z", "1ABDEGHIKMPQSVWX"}) {
    for (const char letter : letters) bytes[static_cast<unsigned char>(letter)] = bit;
    bit *= 2;
  }
  return bytes;
}();
}  // namespace detail

// What each letter means on one day.
class Letters {
 public:
  // On this day, `letter` meant on each feed what another letter means there today.
  constexpr void redefine(char letter, char as_on_cts, char as_on_utdf) noexcept {
    using namespace detail;
    const auto at = [](char one) { return static_cast<unsigned char>(one); };
    bits_[at(letter)] =
        static_cast<std::uint16_t>((kLetters[at(as_on_cts)] & kFeedBits) | (kLetters[at(as_on_utdf)] & ~kFeedBits));
    if (bytes_[at(letter)] == kInNoByte) bytes_[at(letter)] = kByteOfLetter[at(as_on_utdf)];
  }

  constexpr Meaning meaning(Conditions conditions) const noexcept {
    const unsigned bits = bits_of(conditions);
    const auto strictest = [](unsigned effects) {
      return static_cast<Effect>(std::bit_width(effects & detail::kFeedBits));
    };
    return {{strictest(bits), strictest(bits >> 4)},
            (bits & (detail::kPrint | detail::kAnnouncement)) == detail::kPrint,
            (bits & detail::kOfficial) != 0,
            (bits & detail::kCorrected) != 0};
  }

  constexpr bool is_odd_lot(Conditions conditions) const noexcept { return bits_of(conditions) & detail::kOddLot; }

  // The letter that marks an odd lot on this day, or 0 if none does.
  constexpr Conditions odd_lot_letter() const noexcept {
    for (Conditions letter = 1; letter < bits_.size(); ++letter) {
      if (is_odd_lot(letter)) return letter;
    }
    return 0;
  }

  // Of an odd lot that is no report of a close: its effect on UTDF, were it none. Of any other trade, `never`.
  constexpr Effect effect_but_for_odd_lot(Conditions conditions) const noexcept {
    Conditions others = conditions;
    for (int shift = 0; shift < 32; shift += 8) {
      if (bits_[conditions >> shift & 0xff] & detail::kOddLot) others &= ~(Conditions{0xff} << shift);
    }
    const Meaning rest = meaning(others);
    return others == conditions || rest.about_close() ? Effect::never : rest.effect[kUtdf];
  }

  // Whether no SIP could have printed these conditions: a letter is in neither table, or two belong in the same one of
  // the field's four bytes. Vendors add @ to any conditions, so that letter is passed over.
  constexpr bool is_misprint(Conditions conditions) const noexcept {
    unsigned taken = 0;
    for (int shift = 0; shift < 32; shift += 8) {
      const unsigned byte = bytes_[conditions >> shift & 0xff];
      if (byte == detail::kInNoByte || (taken & byte) != 0) return true;
      taken |= byte;
    }
    return false;
  }

 private:
  constexpr unsigned bits_of(Conditions conditions) const noexcept {
    const auto letter = [&](int shift) { return unsigned{bits_[conditions >> shift & 0xff]}; };
    return letter(0) | letter(8) | letter(16) | letter(24);
  }

  std::array<std::uint16_t, 256> bits_ = detail::kLetters;
  std::array<std::uint8_t, 256> bytes_ = detail::kByteOfLetter;
};

inline constexpr Letters kTodaysLetters;

// By today's letters, which is enough to tell a report of a close, or two ticks apart, on any day.
constexpr Meaning meaning_of(Conditions conditions) noexcept { return kTodaysLetters.meaning(conditions); }

// A set of conditions in 16 bits: its number in a ConditionTable, and what the tick path asks of it.
struct ConditionCode {
  static constexpr std::uint16_t kNumber = 0x3ff;    // all ones: the table was full
  static constexpr std::uint16_t kIfFirst = 0x1000;  // with the next: only if no sale precedes it
  static constexpr std::uint16_t kOddLot = 0x2000;   // may be Nasdaq's own last sale
  static constexpr std::uint16_t kAlways = 0x4000;   // sets the last on both feeds
  static constexpr std::uint16_t kUnusual = 0x8000;  // neither that nor ineligible on both, or else a misprint
  std::uint16_t bits;

  std::uint16_t number() const noexcept { return bits & kNumber; }
  bool numbered() const noexcept { return number() != kNumber; }
  bool always() const noexcept { return bits & kAlways; }
  bool odd_lot() const noexcept { return bits & kOddLot; }
  bool conditional_odd_lot() const noexcept { return bits & kIfFirst; }
  bool unusual() const noexcept { return bits & kUnusual; }
};

// A day's tape holds about a hundred distinct sets of conditions, so each is classified once.
class ConditionTable {
 public:
  explicit ConditionTable(const Letters& letters) noexcept : letters_(&letters) {}

  ConditionCode code(Conditions conditions) noexcept {
    const std::uint32_t home = (conditions * 0x9e3779b1u) >> (32 - kSlotBits);
    const Slot& slot = slots_[home];
    if (slot.conditions == conditions && slot.used) [[likely]] {
      return slot.code;
    }
    return probe(conditions, home);
  }

  Conditions conditions(std::uint16_t number) const noexcept { return conditions_[number]; }

 private:
  static constexpr int kSlotBits = 11;
  struct Slot {
    Conditions conditions;
    ConditionCode code;
    bool used;
  };

  [[gnu::noinline]] ConditionCode probe(Conditions conditions, std::uint32_t at) noexcept {
    for (; slots_[at].used; at = (at + 1) % (1u << kSlotBits)) {
      if (slots_[at].conditions == conditions) return slots_[at].code;
    }
    if (count_ == ConditionCode::kNumber) return {ConditionCode::kNumber | ConditionCode::kUnusual};
    const Meaning meaning = letters_->meaning(conditions);
    ConditionCode code{count_};
    if (meaning.same_on_both_feeds(Effect::always)) {
      code.bits |= ConditionCode::kAlways;
    } else if (!meaning.same_on_both_feeds(Effect::never)) {
      code.bits |= ConditionCode::kUnusual;
    }
    if (letters_->is_misprint(conditions)) code.bits |= ConditionCode::kUnusual;
    const Effect but_for_odd_lot = letters_->effect_but_for_odd_lot(conditions);
    if (but_for_odd_lot < Effect::never) code.bits |= ConditionCode::kOddLot;
    if (but_for_odd_lot == Effect::if_first) code.bits |= ConditionCode::kIfFirst;
    conditions_[count_++] = conditions;
    slots_[at] = {conditions, code, true};
    return code;
  }

  const Letters* letters_;
  std::array<Slot, 1 << kSlotBits> slots_{};
  std::array<Conditions, ConditionCode::kNumber> conditions_{};
  std::uint16_t count_ = 0;
};

}  // namespace pyocp
