// The names in a heap, each stored once.
#pragma once

#include <cstdint>
#include <deque>
#include <string>
#include <string_view>
#include <unordered_map>

#include "support/containers/big_vector.h"

namespace gcdump {

using StringIndex = uint32_t;

// Each distinct string once, so that equal indexes mean equal text. Index 0 is the empty string.
class StringTable {
 public:
  StringTable() { intern(""); }

  StringIndex intern(std::string_view text) {
    if (const auto found = indexes_.find(text); found != indexes_.end()) return found->second;
    constexpr size_t kOverhead = 96;
    charge_.add(text.size() + kOverhead);
    const auto index = static_cast<StringIndex>(strings_.size());
    indexes_.emplace(strings_.emplace_back(text), index);
    return index;
  }

  // Afterwards two indexes may have equal text.
  void replace(StringIndex index, std::string text) {
    indexes_.erase(strings_[index]);
    strings_[index] = std::move(text);
  }

  std::string_view operator[](StringIndex index) const { return strings_[index]; }
  size_t size() const { return strings_.size(); }

 private:
  std::deque<std::string> strings_;
  std::unordered_map<std::string_view, StringIndex> indexes_;
  MemoryCharge charge_;
};

}  // namespace gcdump
