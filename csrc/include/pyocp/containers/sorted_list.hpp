// A set in a vector. What comes far out of order is sorted in when the list is next read, so no insert moves much.
#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <vector>

namespace pyocp {

// Unlike reserve(), it keeps growth geometric.
template <class T>
void make_room(std::vector<T>& items, std::size_t more) {
  if (items.capacity() - items.size() < more) items.reserve(2 * items.size() + more);
}

template <class T>
class SortedList {
 public:
  // After this, one insert cannot throw.
  void make_room() { pyocp::make_room(items_, 1); }

  void insert(const T& item) {
    const auto end = items_.begin() + static_cast<std::ptrdiff_t>(sorted_);
    const auto at = sorted_ == 0 || end[-1] < item ? end : std::lower_bound(items_.begin(), end, item);
    if (at != end && *at == item) return;
    const bool in_place = sorted_ == items_.size() && end - at <= kMostMoved;
    items_.insert(in_place ? at : items_.end(), item);
    sorted_ += in_place;
  }

  std::span<const T> all() const noexcept {
    if (sorted_ != items_.size()) [[unlikely]] {
      sort();
    }
    return items_;
  }

  // From `first` up to `limit`.
  std::span<const T> between(const T& first, const T& limit) const noexcept {
    const std::span<const T> items = all();
    const auto begin = std::lower_bound(items.begin(), items.end(), first);
    return {begin, std::lower_bound(begin, items.end(), limit)};
  }

  std::size_t size() const noexcept { return items_.size(); }  // It may count an item twice until the list is read.
  auto begin() const noexcept { return all().begin(); }
  auto end() const noexcept { return all().end(); }

 private:
  static constexpr std::ptrdiff_t kMostMoved = 1024;

  [[gnu::noinline]] void sort() const noexcept {
    const auto rest = items_.begin() + static_cast<std::ptrdiff_t>(sorted_);
    std::sort(rest, items_.end());
    const auto first = std::lower_bound(items_.begin(), rest, *rest);
    std::inplace_merge(first, rest, items_.end());
    items_.erase(std::unique(first, items_.end()), items_.end());
    sorted_ = items_.size();
  }

  mutable std::vector<T> items_;
  mutable std::size_t sorted_ = 0;
};

}  // namespace pyocp
