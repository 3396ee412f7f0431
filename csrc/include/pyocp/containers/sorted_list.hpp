// A set in a vector. What comes out of order is sorted in when the list is next read, so no insert moves the rest.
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
    const bool in_order = sorted_ == items_.size() && (items_.empty() || items_.back() < item);
    if (!in_order && std::binary_search(items_.data(), items_.data() + sorted_, item)) return;
    items_.push_back(item);
    sorted_ += in_order;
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

  auto begin() const noexcept { return all().begin(); }
  auto end() const noexcept { return all().end(); }

 private:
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
