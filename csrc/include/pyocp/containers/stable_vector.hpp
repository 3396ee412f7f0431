// A growing array that never moves its elements, so no append pauses to copy.
#pragma once

#include <sys/mman.h>

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <limits>
#include <new>
#include <stdexcept>
#include <type_traits>

namespace pyocp {

namespace detail {
inline constexpr std::size_t kHugePage = 2 << 20;
inline constexpr std::size_t kPage = 4096;
inline constexpr std::align_val_t kCacheLine{64};

constexpr std::size_t whole_pages(std::size_t bytes) noexcept {
  return (bytes + kHugePage - 1) / kHugePage * kHugePage;
}

// Page faults cost more than all else on the tick path, so large blocks ask for huge pages.
inline void* allocate_block(std::size_t bytes) {
  if (bytes < kHugePage) return ::operator new(bytes, kCacheLine);
  bytes = whole_pages(bytes);
  void* mapped = mmap(nullptr, bytes + kHugePage, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
  if (mapped == MAP_FAILED) throw std::bad_alloc();
  const std::size_t lead = -reinterpret_cast<std::uintptr_t>(mapped) % kHugePage;
  char* block = static_cast<char*>(mapped) + lead;
  if (lead != 0) munmap(mapped, lead);
  munmap(block + bytes, kHugePage - lead);
#ifdef MADV_HUGEPAGE
  madvise(block, bytes, MADV_HUGEPAGE);
#endif
  return block;
}

inline void free_block(void* block, std::size_t bytes) noexcept {
  if (bytes < kHugePage) return ::operator delete(block, kCacheLine);
  munmap(block, whole_pages(bytes));
}
}  // namespace detail

// Gives a std::vector huge pages once it is large.
template <class T>
struct BlockAllocator {
  using value_type = T;
  BlockAllocator() = default;
  template <class Other>
  BlockAllocator(BlockAllocator<Other>) noexcept {}
  T* allocate(std::size_t count) { return static_cast<T*>(detail::allocate_block(count * sizeof(T))); }
  void deallocate(T* block, std::size_t count) noexcept { detail::free_block(block, count * sizeof(T)); }
  friend bool operator==(BlockAllocator, BlockAllocator) = default;
};

// Block k holds kFirst << k elements. Memory that no element has reached is never touched.
template <class T, unsigned kFirstBits = 3>
class StableVector {
 public:
  using Index = std::uint32_t;
  static constexpr std::size_t kMaxSize = std::numeric_limits<Index>::max();

  StableVector() = default;
  StableVector(const StableVector&) = delete;
  StableVector& operator=(const StableVector&) = delete;
  ~StableVector() {
    truncate(0);
    for (unsigned k = 0; k < block_count_; ++k) detail::free_block(blocks_[k], sizeof(T) * (kFirst << k));
  }

  Index size() const noexcept { return size_; }
  // The memory that its elements and prefault() have reached.
  std::size_t bytes() const noexcept { return std::max<std::size_t>(size_, prefaulted_) * sizeof(T); }
  T& operator[](Index i) noexcept { return *address(i); }
  const T& operator[](Index i) const noexcept { return *address(i); }

  // After this, `count` more elements can be added without an exception.
  void make_room(std::size_t count) {
    if (capacity_ - size_ < count) [[unlikely]] {
      allocate(size_ + count);
    }
  }

  template <class... Args>
  Index emplace_back(Args&&... args) {
    make_room(1);
    new (address(size_)) T(static_cast<Args&&>(args)...);
    return size_++;
  }

  void truncate(Index size) noexcept {
    if constexpr (!std::is_trivially_destructible_v<T>) {
      for (Index i = size; i < size_; ++i) (*this)[i].~T();
    }
    size_ = size;
  }

  // Adds elements without writing them, and returns the index of the first.
  Index extend(std::size_t count) {
    static_assert(std::is_trivial_v<T>);
    make_room(count);
    size_ += static_cast<Index>(count);
    return size_ - static_cast<Index>(count);
  }

  // The unused slots that follow the last element in its block: at least one.
  struct Spare {
    T* first;
    std::size_t count;
  };
  Spare spare() {
    make_room(1);
    const std::size_t shifted = size_ + kFirst;
    return {address(size_), std::min(2 * std::bit_floor(shifted) - shifted, capacity_ - size_)};
  }

  // Allocates room for `total` elements and faults its pages in.
  void prefault(std::size_t total) {
    if (total <= size_) return;
    make_room(total - size_);
    prefaulted_ = std::max(prefaulted_, total);
    const std::size_t step = std::max<std::size_t>(1, detail::kPage / sizeof(T));
    for (std::size_t i = size_; i < total; i += step) {
      volatile char* bytes = reinterpret_cast<char*>(address(static_cast<Index>(i)));
      for (std::size_t at = 0; at < sizeof(T); at += detail::kPage) bytes[at] = 0;
    }
  }

 private:
  static constexpr std::size_t kFirst = std::size_t{1} << kFirstBits;

  T* address(Index i) const noexcept {
    const std::size_t shifted = i + kFirst;
    const int top = 63 - __builtin_clzll(shifted);
    return blocks_[top - int{kFirstBits}] + (shifted ^ (std::size_t{1} << top));
  }

  [[gnu::noinline]] void allocate(std::size_t total) {
    if (total > kMaxSize) throw std::length_error("one day holds at most 4,294,967,294 trades");
    while (capacity_ < total) {
      const std::size_t count = kFirst << block_count_;
      blocks_[block_count_] = static_cast<T*>(detail::allocate_block(sizeof(T) * count));
      ++block_count_;
      capacity_ = std::min(capacity_ + count, kMaxSize);
    }
  }

  Index size_ = 0;
  unsigned block_count_ = 0;
  std::size_t capacity_ = 0;
  T* blocks_[33 - kFirstBits]{};
  std::size_t prefaulted_ = 0;
};

}  // namespace pyocp
