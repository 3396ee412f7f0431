// The times that shape one trading day. The caller owns the calendar.
#pragma once

#include "../tick.hpp"
#include "conditions.hpp"

namespace pyocp {

inline constexpr Time kEndOfTime = kTimeLimit;

// Each span includes its start and excludes its end.
struct Session {
  Time start;   // ticks outside start..end are another day's
  Time open;    // regular hours begin
  Time window;  // the VWAP window begins
  Time cutoff;  // regular hours end: the close, plus the time that reporters are allowed
  Time end;
  Time close = 0;                            // only to tell whether a halt or a gap covers it; 0 for the cutoff
  const Letters* letters = &kTodaysLetters;  // They must outlive whatever is given the session.

  constexpr bool valid() const noexcept {
    return valid_time(start) && valid_time(end) && start <= open && open <= window && window <= cutoff &&
           cutoff <= end && end - start <= kDay + kDay / 2;
  }
  constexpr Time closing_time() const noexcept { return close != 0 ? close : cutoff; }
  constexpr bool holds(Time time) const noexcept { return time >= start && time < end; }
  constexpr bool regular(Time time) const noexcept { return (time >= open) & (time < cutoff); }
};

}  // namespace pyocp
