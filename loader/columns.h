// The ids of a heap's objects and the names of its references, each in half of its full width.
#pragma once

#include <array>

#include "formats/records.h"
#include "loader/string_table.h"
#include "support/containers/narrow_vector.h"

namespace gcdump {

// What a reference is called: nothing, a string, or the index of an item.
struct EdgeName {
  static constexpr uint32_t kGuessedBit = 1U << 30;
  // Such a name is only for showing. Fingerprints must not depend on it, so string() has none.
  static constexpr uint32_t kInferredBit = 1U << 29;
  uint32_t bits;

  bool is_item() const { return (bits & kItemBit) != 0; }
  uint32_t item() const { return bits & (kGuessedBit - 1); }
  bool is_inferred() const { return !is_item() && (bits & kInferredBit) != 0; }
  StringIndex string() const { return is_item() || is_inferred() ? 0 : item(); }
  StringIndex shown() const { return is_item() ? 0 : item() & ~kInferredBit; }
};

class NameColumn {
 public:
  // Takes the bits of each name.
  void append(std::span<const uint32_t> names) {
    codes_.append(names, [](uint32_t bits) {
      const uint32_t item = bits ^ kItemBit;
      return static_cast<uint16_t>(
          bits < kFirstItem ? bits
                            : std::min<uint32_t>(item, Codes::kWide - kFirstItem) + kFirstItem);
    });
  }

  [[gnu::always_inline]] EdgeName operator[](size_t edge) const {
    const uint32_t code = codes_.narrow(edge);
    if (code == Codes::kWide) [[unlikely]]
      return {codes_.wide(edge)};
    return {code + (code < kFirstItem ? 0 : kItemBit - kFirstItem)};
  }
  void prefetch_entry(size_t edge) const { codes_.prefetch_entry(edge); }

 private:
  using Codes = NarrowVector<uint16_t, uint32_t>;
  static constexpr uint32_t kFirstItem = 0xf000;  // the codes before it are strings

  Codes codes_;
};

// Addresses are aligned, and lie in a few windows of the address space.
class IdColumn {
 public:
  void append(std::span<const uint64_t> ids) {
    codes_.append(ids, [this](uint64_t id) { return code_of(id); });
  }

  IdColumn copy() const {
    IdColumn twin;
    twin.codes_ = codes_.copy();
    twin.windows_ = windows_;
    twin.used_ = used_;
    return twin;
  }

  size_t size() const { return codes_.size(); }
  uint64_t operator[](size_t index) const {
    const uint32_t code = codes_.narrow(index);
    if (code == Codes::kWide) return codes_.wide(index);
    return windows_[code >> kSlotBits] + (uint64_t{code & kSlotMask} << kAlignmentBits);
  }

 private:
  using Codes = NarrowVector<uint32_t, uint64_t>;
  static constexpr int kAlignmentBits = 3;
  static constexpr int kSlotBits = 28;
  static constexpr uint32_t kSlotMask = (1U << kSlotBits) - 1;

  // The bits of an id below its alignment count as a part of its window.
  uint32_t code_of(uint64_t id) {
    const uint64_t window = id & ~(uint64_t{kSlotMask} << kAlignmentBits);
    if (windows_[recent_] != window) {
      const auto found = static_cast<uint32_t>(
          std::find(windows_.begin(), windows_.begin() + used_, window) - windows_.begin());
      if (found == windows_.size()) return Codes::kWide;
      used_ = std::max(used_, found + 1);
      windows_[recent_ = found] = window;
    }
    return recent_ << kSlotBits | (static_cast<uint32_t>(id >> kAlignmentBits) & kSlotMask);
  }

  Codes codes_;
  std::array<uint64_t, size_t{1} << (32 - kSlotBits)> windows_{};
  uint32_t used_ = 1;
  uint32_t recent_ = 0;
};

}  // namespace gcdump
