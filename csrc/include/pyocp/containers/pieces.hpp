// Bytes that are cut into pieces, so that a checkpoint can hold only the pieces that have changed.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "varints.hpp"

namespace pyocp {

// Where the cuts fall changes only how much is written. A piece is known by its section and its place there, so a
// section can grow without moving the pieces of the next.
class Pieces {
 public:
  class Section : public VarintWriter {
   public:
    // Ends a piece with what was put since the last cut.
    void cut() { pieces_.push_back(take()); }

   private:
    friend class Pieces;
    std::vector<std::string> pieces_;
  };

  void add(Section section) {
    if (section.size() != 0) section.cut();
    sections_.push_back(std::move(section.pieces_));
  }

  std::string joined() const {
    std::string bytes;
    for (const auto& section : sections_) {
      for (const std::string& piece : section) bytes += piece;
    }
    return bytes;
  }

  // What apply() needs to turn `earlier` into this.
  std::string changes_since(const Pieces& earlier) const {
    VarintWriter out;
    out.put(sections_.size());
    const std::vector<std::string> none;
    for (std::size_t number = 0; number < sections_.size(); ++number) {
      const auto& now = sections_[number];
      const auto& then = number < earlier.sections_.size() ? earlier.sections_[number] : none;
      std::vector<std::size_t> changed;
      for (std::size_t place = 0; place < now.size(); ++place) {
        if (place >= then.size() || now[place] != then[place]) changed.push_back(place);
      }
      out.put(now.size(), changed.size());
      for (const std::size_t place : changed) {
        out.put(place);
        out.put_text(now[place]);
      }
    }
    return out.take();
  }

  // After an exception, discard the pieces.
  void apply(std::string_view changes) {
    VarintReader in(changes);
    sections_.resize(in.get_below<std::size_t>(kMaxSections + 1));
    for (auto& section : sections_) {
      const std::uint64_t count = in.get();
      for (std::uint64_t left = in.get(); left > 0; --left) {
        const auto place = in.get_below<std::size_t>(section.size() + 1);
        if (place == section.size()) section.emplace_back();
        section[place] = in.get_text(changes.size());
      }
      if (count > section.size()) throw Damaged("a piece of its state is missing");
      section.resize(count);
    }
    if (!in.done()) throw Damaged("its state has bytes left over");
  }

 private:
  static constexpr std::size_t kMaxSections = 64;

  std::vector<std::vector<std::string>> sections_;
};

}  // namespace pyocp
