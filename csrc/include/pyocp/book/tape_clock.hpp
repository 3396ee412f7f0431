// How far the ticks show the tape to have run, where one of them may bear a wrong time.
#pragma once

#include <algorithm>
#include <cstdint>

#include "../tick.hpp"

namespace pyocp {

// A tick that leaps hours ahead of all others is held apart until the very next trade confirms it. An `arrival` is the
// size of the trade log once that tick is in it.
struct TapeClock {
  static constexpr Time kLeap = 2 * 3600 * kSecond;

  Time trusted = 0;  // The latest time that is not held apart.
  Time ahead = 0;    // The time of the last tick that leapt.
  std::uint32_t ahead_arrival = 0;
  Time furthest = 0;  // The latest time of any tick that leapt.

  bool leaps(Time time) const noexcept { return time - trusted > kLeap; }
  Time latest() const noexcept { return std::max(trusted, furthest); }

  void trust(Time time) noexcept { trusted = std::max(trusted, time); }

  // Returns false, and changes nothing, if the time must be given to leap() instead.
  bool step(Time time) noexcept {
    if (time <= trusted) return true;
    if (leaps(time)) [[unlikely]] {
      return false;
    }
    trusted = time;
    return true;
  }

  [[gnu::noinline]] void leap(Time time, std::uint32_t arrival) noexcept {
    if (trusted == 0) return trust(time);
    // A batch shows a tick to the clock twice, and a tick must not confirm itself.
    const bool is_next = arrival == ahead_arrival ? time != ahead : arrival - ahead_arrival == 1;
    if (ahead > trusted && is_next) trust(std::min(ahead, time));
    if (!leaps(std::max(ahead, time))) trust(ahead);
    if (step(time)) return;
    ahead = time;
    ahead_arrival = arrival;
    furthest = std::max(furthest, time);
  }

  // Where long silences are `expected`, a tick that leapt counts for as long as no other trade has followed it.
  Time now(std::uint32_t arrival, bool expected) const noexcept {
    return expected && arrival == ahead_arrival ? std::max(trusted, ahead) : trusted;
  }
};

}  // namespace pyocp
