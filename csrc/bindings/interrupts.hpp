// Lets Ctrl-C stop a long step on a book.
#pragma once

#include <Python.h>

#include <chrono>
#include <future>
#include <pyocp/containers/stop.hpp>

#include "guard.hpp"
#include "support.hpp"

namespace pyocp::bindings {

// Signal handlers need the GIL, which whoever holds the mutex may not wait for. So `step(stop)` runs on a thread of its
// own while this one runs the handlers. If one raises, a stop is requested, and that exception follows the step's end.
template <class Step>
void interruptibly(Guard& guard, Step step) {
  Stop stop;
  guard.add_native();
  std::future<void> done;
  try {
    done = std::async(std::launch::async, [&] { guard.natively([&] { step(stop); }); });
  } catch (const std::exception&) {
    guard.remove_native();
    throw;
  }
  const auto ends_soon = [&] {
    std::future_status status{};
    guard.without_gil([&] { status = done.wait_for(std::chrono::milliseconds(20)); });
    return status == std::future_status::ready;
  };
  while (!ends_soon()) {
    if (!stop.requested() && PyErr_CheckSignals() != 0) stop.request();
  }
  // After a stop it stays a native, so that every later step looks for what the guard owes.
  if (stop.requested()) throw PythonError();
  guard.remove_native();
  done.get();
}

}  // namespace pyocp::bindings
