// Feeds and asks an engine through its capsule, as a native feed handler does. It is loaded with ctypes.
#include <unistd.h>

#include <chrono>
#include <cstdint>
#include <cstring>
#include <pyocp/embed.hpp>
#include <span>

using pyocp::EngineHandle, pyocp::Status;

namespace {
// It is the clock of Python's time.monotonic_ns().
std::int64_t now() { return std::chrono::nanoseconds(std::chrono::steady_clock::now().time_since_epoch()).count(); }
}  // namespace

// Each function that returns a number returns how many of its calls were refused.
extern "C" {

EngineHandle* open_engine(PyObject* engine) {
  auto* handle = new EngineHandle;
  handle->open(engine);
  return handle;
}

void close_engine(EngineHandle* handle) { delete handle; }

long feed_packets(const EngineHandle* handle, const unsigned char* at, std::size_t size) {
  long refused = 0;
  for (const unsigned char* const end = at + size; at < end;) {
    std::uint16_t length;
    std::memcpy(&length, at, 2);
    refused += (at[2] ? handle->utdf_packet(at + 3, length, 1) : handle->cts_packet(at + 3, length, 1)) != Status::ok;
    at += 3 + length;
  }
  return refused;
}

long add_each(const EngineHandle* handle, const pyocp::Tick* ticks, std::size_t count) {
  long refused = 0;
  for (const pyocp::Tick& tick : std::span(ticks, count)) refused += handle->add(tick) != Status::ok;
  return refused;
}

// Adds a tick every `gap` nanoseconds, or at once if it is behind, and notes how long each call took.
long add_each_timed(const EngineHandle* handle, const pyocp::Tick* ticks, std::size_t count, std::int64_t gap,
                    std::int64_t* times) {
  long refused = 0;
  std::int64_t due = now();
  for (std::size_t i = 0; i < count; ++i, due += gap) {
    std::int64_t start = now();
    while (start < due) start = now();
    refused += handle->add(ticks[i]) != Status::ok;
    times[i] = now() - start;
  }
  return refused;
}

long ask_each(const EngineHandle* handle, const pyocp::Symbol* symbols, std::size_t count, bool* restricted) {
  long refused = 0;
  for (std::size_t i = 0; i < count; ++i) {
    pyocp::ShortSaleState state{};
    refused += handle->short_sale(symbols[i], &state) != Status::ok;
    restricted[i] = state.restricted;
  }
  return refused;
}

long price_each(const EngineHandle* handle, const pyocp::Symbol* symbols, std::size_t count) {
  long refused = 0;
  pyocp::Prices prices;
  for (const pyocp::Symbol& symbol : std::span(symbols, count))
    refused += handle->prices(symbol, &prices) != Status::ok;
  return refused;
}

// Callgrind can be told to count within this function. It does not notice a call from ctypes, and hence the next one.
[[gnu::noinline]] long counted_call(PyObject* function) { return PyObject_CallNoArgs(function) == nullptr; }
long call_and_count(PyObject* function) { return counted_call(function) != 0; }

// These two give the other thread time to fall asleep, and then note when they set about waking it.
long add_later(const EngineHandle* handle, const pyocp::Tick* tick, std::int64_t* started) {
  usleep(1000);
  *started = now();
  return handle->add(*tick) != Status::ok;
}

long write_later(int pipe, std::int64_t* started) {
  usleep(1000);
  *started = now();
  return write(pipe, "!", 1) != 1;
}
}
