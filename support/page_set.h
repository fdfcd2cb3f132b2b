// Some of the pages of a process.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace gcdump {

class PageSet {
 public:
  // In rising order.
  void add(uint64_t begin, uint64_t size) {
    page_size_ = size;
    if (runs_.empty() || runs_.back().end != begin) runs_.push_back({begin, begin});
    runs_.back().end += size;
  }

  uint64_t page_size() const { return page_size_; }
  bool contains(uint64_t address) const {
    const auto run = std::ranges::upper_bound(runs_, address, {}, &Run::end);
    return run != runs_.end() && run->begin <= address;
  }

 private:
  struct Run {
    uint64_t begin;
    uint64_t end;
  };

  std::vector<Run> runs_;
  uint64_t page_size_ = 0;  // 0 while there is no page
};

}  // namespace gcdump
