// Times each tick of a file of pyocp::Tick on its own. Usage: latency FILE MIDNIGHT_NS empty|unreserved|reserved
#include <algorithm>
#include <chrono>
#include <cstdio>
#include <filesystem>
#include <memory>
#include <pyocp/book/book.hpp>
#include <span>
#include <string>
#include <vector>

namespace {

using Times = std::span<std::uint32_t>;

std::uint32_t percentile(Times times, double share) {
  const auto at = times.begin() + static_cast<std::ptrdiff_t>(share * static_cast<double>(times.size() - 1));
  std::nth_element(times.begin(), at, times.end());
  return *at;
}

}  // namespace

int main(int count, char** arguments) {
  std::FILE* file = count == 4 ? std::fopen(arguments[1], "rb") : nullptr;
  if (file == nullptr) return 2;
  const std::string mode = arguments[3];
  const bool empty = mode == "empty";
  const auto at = [midnight = std::stoll(arguments[2])](int seconds) { return midnight + seconds * pyocp::kSecond; };
  const auto book =
      std::make_unique<pyocp::Book>(pyocp::Session{at(-10'800), at(34'200), at(57'300), at(57'610), at(75'600)});
  std::vector<std::uint32_t> times(std::filesystem::file_size(arguments[1]) / sizeof(pyocp::Tick));
  if (mode == "reserved") book->reserve(times.size(), 16'000);

  std::vector<pyocp::Tick> ticks(256);
  auto time = times.begin();
  while (const std::size_t read = std::fread(ticks.data(), sizeof(pyocp::Tick), ticks.size(), file)) {
    for (const pyocp::Tick& tick : std::span(ticks.data(), read)) {
      const auto start = std::chrono::steady_clock::now();
      if (!empty && book->add(tick) != pyocp::Fault::none) return 1;
      *time++ = static_cast<std::uint32_t>(std::chrono::nanoseconds(std::chrono::steady_clock::now() - start).count());
    }
  }

  std::string fifths;
  for (std::size_t i = 0; i < 5; ++i) {
    const Times fifth = Times(times).subspan(i * (times.size() / 5), times.size() / 5);
    fifths +=
        std::to_string(percentile(fifth, 0.9999) / 1000) + "/" + std::to_string(percentile(fifth, 1) / 1000) + " ";
  }
  const pyocp::Stats stats = book->stats();
  std::printf("%lld\n", static_cast<long long>(stats.trades + stats.busts + stats.corrections));
  for (const double share : {0.5, 0.99, 0.999, 0.9999}) std::printf("%u ", percentile(times, share));
  std::printf("\n%s\n", fifths.c_str());
}
