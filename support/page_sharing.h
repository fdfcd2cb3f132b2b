// Which of a process's memory it shares with others, such as its parent or its forks.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace gcdump {

class AddressSet {
 public:
  struct Run {
    uint64_t begin;
    uint64_t end;
  };

  // In rising order.
  void add(Run run) {
    if (runs_.empty() || runs_.back().end != run.begin) runs_.push_back(run);
    runs_.back().end = run.end;
  }

  bool contains(uint64_t address) const {
    const auto run = std::ranges::upper_bound(runs_, address, {}, &Run::end);
    return run != runs_.end() && run->begin <= address;
  }

 private:
  std::vector<Run> runs_;
};

struct PageSharing {
  struct Mapping {
    uint64_t begin;
    uint64_t end;
    bool has_shared_pages;
  };

  uint64_t page_size = 0;         // 0 if the system does not say which pages are shared
  AddressSet unshared;            // the written pages that no other process maps
  std::vector<Mapping> mappings;  // of anonymous memory, in rising order
};

}  // namespace gcdump
