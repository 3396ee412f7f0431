// The kernel's own exceptions. A limit that is passed throws std::length_error.
#pragma once

#include <stdexcept>

namespace pyocp {

// A capture or snapshot cannot be read.
struct Damaged : std::runtime_error {
  using std::runtime_error::runtime_error;
};

}  // namespace pyocp
