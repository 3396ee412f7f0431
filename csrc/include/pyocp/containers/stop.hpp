// Lets another thread break off a long job.
#pragma once

#include <atomic>
#include <exception>

namespace pyocp {

struct Stopped : std::exception {};

class Stop {
 public:
  void request() noexcept { requested_ = true; }
  bool requested() const noexcept { return requested_; }
  void check() const {
    if (requested()) throw Stopped();
  }

 private:
  std::atomic<bool> requested_ = false;
};

}  // namespace pyocp
