// The kernel's own exceptions. A limit that is passed throws std::length_error.
#pragma once

#include <new>
#include <stdexcept>

namespace pyocp {

// A capture or snapshot cannot be read.
struct Damaged : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// Memory ran out after a tick was taken, and before all its effects were worked out. Do not add it again:
// call Book::catch_up() before the next query.
struct Unsettled : std::bad_alloc {};

}  // namespace pyocp
