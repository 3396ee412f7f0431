// Finds the separators of delimited text, 64 bytes at a time.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>

#include "../containers/prefetch.hpp"
#include "instruction_sets.hpp"

namespace pyocp::text {

// Where the cells and lines of a stretch of text end.
struct Separators {
  static constexpr std::size_t kMaxBytes = 32 * 1024;

  std::size_t line_count;
  bool unclosed_quote;                        // the line after the last one listed ends inside quotes
  std::uint16_t cell_starts[kMaxBytes + 80];  // one past each separator, after a 0 for the first cell
  std::uint16_t line_ends[kMaxBytes + 64];    // the number of each line's last cell

  template <class Isa>
  void scan(const char* text, std::size_t size, char delimiter) noexcept {
    std::size_t cells = 0, lines = 0;
    std::uint64_t inside = 0, quoted = 0;
    unclosed_quote = false;
    cell_starts[0] = 0;
    for (std::size_t base = 0; base < size; base += 64) {
      prefetch_ahead(text + base, 2048);
      std::uint64_t newlines = Isa::matches(text + base, '\n');
      std::uint64_t ends = Isa::matches(text + base, delimiter) | newlines;
      std::uint64_t quotes = Isa::matches(text + base, '"');
      quoted |= quotes;  // a file that quotes a few cells would mispredict a test of this block alone
      if (quoted != 0 || size - base < 64) {
        if (size - base < 64) newlines &= (std::uint64_t{1} << (size - base)) - 1;
        quotes = Isa::running_parity(quotes) ^ inside;
        inside = 0 - (quotes >> 63);
        ends &= ~quotes;
        if (const std::uint64_t broken = newlines & quotes) {
          unclosed_quote = true;
          newlines &= (broken & -broken) - 1;
          size = base;
        }
      }
      // A wasted write costs less than a mispredicted branch.
      const auto note_line = [&] {
        line_ends[lines] = static_cast<std::uint16_t>(cells + count(ends & (newlines - 1) & ~newlines));
        lines += newlines != 0;
        newlines &= newlines - 1;
      };
      note_line();
      while (newlines != 0) [[unlikely]]
        note_line();
      Isa::list_bits(ends, static_cast<std::uint16_t>(base + 1), cell_starts + 1 + cells);
      cells += count(ends);
    }
    line_count = lines;
  }

 private:
  static std::size_t count(std::uint64_t bits) noexcept { return static_cast<std::size_t>(std::popcount(bits)); }
};

}  // namespace pyocp::text
