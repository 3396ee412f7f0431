// How a native extension's call through Engine.capsule() reaches the book. It may come from any thread.
#pragma once

#include <cstddef>
#include <cstdint>
#include <new>
#include <pyocp/embed.hpp>
#include <stdexcept>

#include "shared_book.hpp"

namespace pyocp::bindings {

// Takes a step for a native caller. `step(live)` returns false if it refuses.
template <class Step>
Status natively(void* engine, Status refused, Step step) noexcept {
  SharedBook& shared = *static_cast<SharedBook*>(engine);
  bool taken = false;
  try {
    shared.guard.natively([&] { taken = step(shared.live); });
  } catch (const std::bad_alloc&) {
    return Status::no_memory;
  } catch (const std::length_error&) {
    return Status::over_limit;
  } catch (const std::runtime_error&) {
    return Status::forked;
  }
  return taken ? Status::ok : refused;
}

// packets.cpp defines it.
Status native_packet(Feed feed, void* engine, const void* datagram, std::size_t size, std::uint64_t line) noexcept;

// answers.cpp defines these two.
Status native_short_sale(void* engine, const Symbol* symbol, ShortSaleState* out) noexcept;
Status native_prices(void* engine, const Symbol* symbol, Prices* out) noexcept;

}  // namespace pyocp::bindings
