// The few operations of the text reader that vector instructions speed up, for each instruction set.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

#include "numbers.hpp"
#include "times.hpp"

#if defined(__x86_64__)
#include <immintrin.h>
#endif

namespace pyocp::text {

enum class InstructionSet : std::uint8_t { portable, sse2, avx2 };

inline bool supported(InstructionSet set) noexcept {
#if defined(__x86_64__)
  return set != InstructionSet::avx2 || (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
                                         __builtin_cpu_supports("bmi2") && __builtin_cpu_supports("pclmul"));
#else
  return set == InstructionSet::portable;
#endif
}

struct Portable {
  // Compiles a loop as a function of its own, with all that it calls, for this instruction set.
  template <class Loop>
  [[gnu::noinline, gnu::flatten]] static auto apart(Loop loop) {
    return loop();
  }

  // Bit i is set where byte i of 64 is the wanted one.
  static std::uint64_t matches(const char* block, char wanted) noexcept {
    std::uint64_t bits = 0;
    for (int i = 0; i < 64; i += 8) {
      const std::uint64_t word = load_word(block + i) ^ repeat(static_cast<unsigned char>(wanted));
      const std::uint64_t zero = ~(((word & repeat(0x7f)) + repeat(0x7f)) | word) & repeat(0x80);
      bits |= (zero * 0x0002040810204081 >> 56) << i;
    }
    return bits;
  }

  // Writes `base` plus the place of each set bit, and up to 16 more values that mean nothing.
  static void list_bits(std::uint64_t bits, std::uint16_t base, std::uint16_t* out) noexcept {
    do {
#pragma GCC unroll 8
      for (int i = 0; i < 8; ++i, bits &= bits - 1) {
        *out++ = static_cast<std::uint16_t>(base + __builtin_ctzll(bits | std::uint64_t{1} << 63));
      }
    } while (bits != 0);
  }

  // Bit i is set where an odd number of the bits up to i are.
  static std::uint64_t running_parity(std::uint64_t bits) noexcept {
    for (int shift = 1; shift < 64; shift *= 2) bits ^= bits << shift;
    return bits;
  }

  static bool sixteen_digits(const char* at, std::uint64_t& value) noexcept { return quick_long_digits(at, 16, value); }

  // TAQ's HHMMSS and nine decimals, as time since midnight.
  static bool packed_clock(const char* at, Time& clock) noexcept {
    std::uint64_t packed = 0;
    return quick_long_digits(at, 15, packed) && unpack_clock(packed, clock);
  }

  static bool millionths(const char* at, std::size_t length, std::int64_t& value) noexcept {
    return quick_millionths(at, length, value);
  }
};

#if defined(__x86_64__)
struct Sse2 : Portable {
  static std::uint64_t matches(const char* block, char wanted) noexcept {
    std::uint64_t bits = 0;
    for (int i = 0; i < 64; i += 16) {
      const __m128i bytes = _mm_loadu_si128(reinterpret_cast<const __m128i*>(block + i));
      bits |= static_cast<std::uint64_t>(_mm_movemask_epi8(_mm_cmpeq_epi8(bytes, _mm_set1_epi8(wanted)))) << i;
    }
    return bits;
  }
};

#define PYOCP_AVX2 gnu::target("avx2,bmi,bmi2,popcnt,pclmul")

struct Avx2 {
  template <class Loop>
  [[PYOCP_AVX2, gnu::noinline, gnu::flatten]] static auto apart(Loop loop) {
    return loop();
  }

  [[PYOCP_AVX2]] static std::uint64_t matches(const char* block, char wanted) noexcept {
    std::uint64_t bits = 0;
    for (int i = 0; i < 64; i += 32) {
      const __m256i bytes = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(block + i));
      const int found = _mm256_movemask_epi8(_mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(wanted)));
      bits |= std::uint64_t{static_cast<std::uint32_t>(found)} << i;
    }
    return bits;
  }

  [[PYOCP_AVX2]] static void list_bits(std::uint64_t bits, std::uint16_t base, std::uint16_t* out) noexcept {
    __m128i offset = _mm_set1_epi16(static_cast<short>(base));
#pragma GCC unroll 8
    for (int i = 0; i < 8; ++i, bits >>= 8) {
      const auto byte = static_cast<std::uint8_t>(bits);
      _mm_storeu_si128(reinterpret_cast<__m128i*>(out), _mm_add_epi16(offset, load(kBitPlaces[byte].data())));
      out += std::popcount(byte);
      offset = _mm_add_epi16(offset, _mm_set1_epi16(8));
    }
  }

  [[PYOCP_AVX2]] static std::uint64_t running_parity(std::uint64_t bits) noexcept {
    const __m128i word = _mm_cvtsi64_si128(static_cast<std::int64_t>(bits));
    return static_cast<std::uint64_t>(_mm_cvtsi128_si64(_mm_clmulepi64_si128(word, _mm_set1_epi8(-1), 0)));
  }

  [[PYOCP_AVX2]] static bool sixteen_digits(const char* at, std::uint64_t& value) noexcept {
    const __m128i values = digit_values(at);
    value = static_cast<std::uint64_t>(decimal(values));
    return is_zero(non_digits(values));
  }

  [[PYOCP_AVX2]] static bool packed_clock(const char* at, Time& clock) noexcept {
    const __m128i places = _mm_setr_epi8(0, 1, 2, 3, 4, 5, -1, 6, 7, 8, 9, 10, 11, 12, 13, 14);
    const __m128i values = _mm_shuffle_epi8(digit_values(at), places);
    const __m128i pairs = pair_up(values);
    clock = combine(pairs, _mm_setr_epi16(60, 1, 10, 1, 100, 1, 100, 1), _mm_setr_epi16(600, 1, 10000, 1, 0, 0, 0, 0));
    const __m128i over = _mm_subs_epu16(pairs, _mm_setr_epi16(23, 59, 59, 9, 99, 99, 99, 99));
    return is_zero(_mm_or_si128(over, non_digits(values)));
  }

  // Takes the same texts as quick_millionths().
  [[PYOCP_AVX2]] static bool millionths(const char* at, std::size_t length, std::int64_t& value) noexcept {
    if (length > 15) return false;
    const __m128i values = digit_values(at);
    const auto points = static_cast<unsigned>(_mm_movemask_epi8(_mm_cmpeq_epi8(values, _mm_set1_epi8('.' - '0'))));
    const std::size_t whole = _tzcnt_u32(points | 1u << length);
    const __m128i aligned = _mm_shuffle_epi8(values, load(kAlignments[length * 16 + whole].data()));
    value = decimal(aligned);
    return is_zero(non_digits(aligned));
  }

 private:
  static constexpr auto kBitPlaces = [] {
    std::array<std::array<std::uint16_t, 8>, 256> places{};
    for (unsigned byte = 0; byte < places.size(); ++byte) {
      std::size_t count = 0;
      for (std::uint16_t bit = 0; bit < 8; ++bit) {
        if (byte >> bit & 1) places[byte][count++] = bit;
      }
    }
    return places;
  }();

  // By a number's length and its count of whole digits: moves it to ten places before the point and
  // six after. A number that does not fit gets the separator after it, which is no digit.
  static constexpr auto kAlignments = [] {
    std::array<std::array<std::int8_t, 16>, 256> shuffles{};
    for (int entry = 0; entry < 256; ++entry) {
      const int length = entry / 16, whole = entry % 16, decimals = length > whole ? length - whole - 1 : 0;
      const bool fits = whole <= 7 && decimals <= 6 && whole + decimals > 0;
      for (int place = 0; place < 16; ++place) {
        const int from = place - 10 + whole + (place >= 10);
        const int taken = from >= 0 && place < 10 + decimals ? from : -1;
        shuffles[std::size_t(entry)][std::size_t(place)] = std::int8_t(fits ? taken : length);
      }
    }
    return shuffles;
  }();

  static __m128i load(const void* at) noexcept { return _mm_loadu_si128(static_cast<const __m128i*>(at)); }
  static __m128i digit_values(const char* at) noexcept { return _mm_sub_epi8(load(at), _mm_set1_epi8('0')); }
  static __m128i non_digits(__m128i values) noexcept { return _mm_subs_epu8(values, _mm_set1_epi8(9)); }
  [[PYOCP_AVX2]] static bool is_zero(__m128i bits) noexcept { return _mm_testz_si128(bits, bits); }
  [[PYOCP_AVX2]] static __m128i pair_up(__m128i values) noexcept {
    return _mm_maddubs_epi16(values, _mm_set1_epi16(1 << 8 | 10));
  }

  // Weighs neighbours together twice, which leaves a high part and eight low digits.
  [[PYOCP_AVX2]] static std::int64_t combine(__m128i pairs, __m128i first, __m128i second) noexcept {
    const __m128i fours = _mm_madd_epi16(pairs, first);
    const std::int64_t halves = _mm_cvtsi128_si64(_mm_madd_epi16(_mm_packus_epi32(fours, fours), second));
    return (halves & 0xffffffff) * 100'000'000 + (halves >> 32);
  }

  [[PYOCP_AVX2]] static std::int64_t decimal(__m128i values) noexcept {
    return combine(pair_up(values), _mm_set1_epi32(1 << 16 | 100), _mm_set1_epi32(1 << 16 | 10000));
  }
};
#endif

}  // namespace pyocp::text
