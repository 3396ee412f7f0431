// Finds the separators of delimited text, 64 bytes at a time.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>

#if defined(__x86_64__)
#include <immintrin.h>
#endif

namespace pyocp::text {

static_assert(std::endian::native == std::endian::little);

// Readable bytes that must follow any text given to this folder's functions.
inline constexpr std::size_t kPadding = 64;

enum class InstructionSet : std::uint8_t { portable, sse2, avx2 };

inline bool supported(InstructionSet set) noexcept {
#if defined(__x86_64__)
  return set != InstructionSet::avx2 ||
         (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2"));
#else
  return set == InstructionSet::portable;
#endif
}

inline std::uint64_t load_word(const char* at) noexcept {
  std::uint64_t word;
  std::memcpy(&word, at, sizeof word);
  return word;
}

constexpr std::uint64_t repeat(unsigned char byte) noexcept { return 0x0101010101010101u * byte; }

// Each of these sets bit i where byte i of a block is the wanted one.
struct Portable {
  static std::uint64_t matches(const char* block, char wanted) noexcept {
    std::uint64_t bits = 0;
    for (int i = 0; i < 64; i += 8) {
      const std::uint64_t word = load_word(block + i) ^ repeat(static_cast<unsigned char>(wanted));
      const std::uint64_t zero = ~(((word & repeat(0x7f)) + repeat(0x7f)) | word) & repeat(0x80);
      bits |= (zero * 0x0002040810204081 >> 56) << i;
    }
    return bits;
  }
};

#if defined(__x86_64__)
struct Sse2 {
  static std::uint64_t matches(const char* block, char wanted) noexcept {
    std::uint64_t bits = 0;
    for (int i = 0; i < 64; i += 16) {
      const __m128i bytes = _mm_loadu_si128(reinterpret_cast<const __m128i*>(block + i));
      bits |= static_cast<std::uint64_t>(_mm_movemask_epi8(_mm_cmpeq_epi8(bytes, _mm_set1_epi8(wanted)))) << i;
    }
    return bits;
  }
};

#define PYOCP_AVX2 gnu::target("avx2,bmi,bmi2,popcnt")

struct Avx2 {
  [[PYOCP_AVX2]] static std::uint64_t matches(const char* block, char wanted) noexcept {
    std::uint64_t bits = 0;
    for (int i = 0; i < 64; i += 32) {
      const __m256i bytes = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(block + i));
      const int found = _mm256_movemask_epi8(_mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(wanted)));
      bits |= std::uint64_t{static_cast<std::uint32_t>(found)} << i;
    }
    return bits;
  }
};
#endif

// Where the cells and lines of a stretch of text end.
struct Separators {
  static constexpr std::size_t kMaxBytes = 32 * 1024;

  std::size_t line_count;
  bool quoted;          // some cell holds a quotation mark
  bool unclosed_quote;  // the line after the last one listed ends inside quotes
  std::uint16_t cell_ends[kMaxBytes + 64];
  std::uint16_t line_ends[kMaxBytes + 64];  // as indexes into cell_ends

  template <class Isa>
  void scan(const char* text, std::size_t size, char delimiter) noexcept {
    std::size_t cells = 0, lines = 0;
    std::uint64_t inside = 0;
    quoted = unclosed_quote = false;
    for (std::size_t base = 0; base < size && !unclosed_quote; base += 64) {
      const std::uint64_t present = size - base < 64 ? (std::uint64_t{1} << (size - base)) - 1 : ~std::uint64_t{0};
      std::uint64_t newlines = Isa::matches(text + base, '\n') & present;
      std::uint64_t ends = (Isa::matches(text + base, delimiter) & present) | newlines;
      if (std::uint64_t quotes = Isa::matches(text + base, '"') & present; quotes | inside) [[unlikely]] {
        quoted = true;
        for (int shift = 1; shift < 64; shift *= 2) quotes ^= quotes << shift;
        quotes ^= inside;
        inside = 0 - (quotes >> 63);
        ends &= ~quotes;
        if (const std::uint64_t broken = newlines & quotes) {
          unclosed_quote = true;
          newlines &= (broken & -broken) - 1;
        }
      }
      // Fixed numbers of writes, some of them waste, cost less than mispredicted loops.
      const auto note_line = [&] {
        line_ends[lines] = static_cast<std::uint16_t>(cells + count(ends & (newlines - 1) & ~newlines));
        lines += newlines != 0;
        newlines &= newlines - 1;
      };
      note_line();
      while (newlines != 0) [[unlikely]]
        note_line();
      std::uint16_t* out = cell_ends + cells;
      cells += count(ends);
      do {
#pragma GCC unroll 12
        for (int i = 0; i < 12; ++i) {
          *out++ = static_cast<std::uint16_t>(base + static_cast<std::size_t>(std::countr_zero(ends)));
          ends &= ends - 1;
        }
      } while (ends != 0);
    }
    line_count = lines;
  }

 private:
  static std::size_t count(std::uint64_t bits) noexcept { return static_cast<std::size_t>(std::popcount(bits)); }
};

}  // namespace pyocp::text
