// Starts loading memory that will be needed soon.
#pragma once

#include <cstddef>
#include <cstdint>

namespace pyocp {

// What is read `later` goes to the second cache. In the first alone, it would be pushed out before its turn.
enum class Use { read, write, later };

template <Use kUse = Use::read>
inline void prefetch(const void* address) noexcept {
  __builtin_prefetch(address, kUse == Use::write, kUse == Use::later ? 2 : 3);
  asm volatile("");  // or GCC drops the call to any function that does nothing else
}

template <Use kUse = Use::read>
inline void prefetch(const void* first, std::size_t bytes) noexcept {
  for (std::size_t at = 0; at < bytes; at += 64) prefetch<kUse>(static_cast<const char*>(first) + at);
}

// The place may lie past the end of the array, where no pointer may be formed.
template <Use kUse = Use::read>
inline void prefetch_ahead(const void* address, std::size_t bytes) noexcept {
  prefetch<kUse>(reinterpret_cast<const void*>(reinterpret_cast<std::uintptr_t>(address) + bytes));
}

}  // namespace pyocp
