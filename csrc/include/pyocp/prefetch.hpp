// Starts loading memory that will be needed soon.
#pragma once

namespace pyocp {

enum class Use { read, write, once };

template <Use kUse = Use::read>
inline void prefetch(const void* address) noexcept {
  __builtin_prefetch(address, kUse == Use::write, kUse == Use::once ? 0 : 3);
  asm volatile("");  // or GCC drops the call to any function that does nothing else
}

template <Use kUse = Use::read, class T>
inline void prefetch_whole(const T& object) noexcept {
  for (unsigned at = 0; at < sizeof(T); at += 64) prefetch<kUse>(reinterpret_cast<const char*>(&object) + at);
}

}  // namespace pyocp
