// Which of a parent's objects its forks have inherited, and which of their pages they have copied.
#pragma once

#include <optional>

#include "analysis/retention/suspects.h"
#include "support/page_set.h"

namespace gcdump {

class ForkParent {
 public:
  // Each figure counts forks. A fork that has put objects of its own on the page does not count,
  // since it would have copied the page whatever it did to the rest.
  struct Page {
    uint32_t copied = 0;
    uint32_t collected = 0;  // the fork has copied it, and its collector has written to it
    // The forks whose collector has left it alone, and how many of those have copied it anyway.
    uint32_t inherited_apart = 0;
    uint32_t copied_apart = 0;
  };

  // It keeps a few bytes of each object, and not the heap.
  explicit ForkParent(const Heap& parent);

  void add_fork(const Heap& fork, const PageSet& unshared_pages);

  // Takes from each pattern's amount what the fork has inherited. It needs a path to every object.
  void subtract_inherited(const PathPatterns& fork, std::vector<Amount>& amounts) const;

  uint64_t forks() const { return forks_; }
  uint64_t page_size() const { return page_size_; }
  // Of all pages with inherited objects, also those that the forks have put their own objects on.
  uint64_t copied_bytes() const { return copied_pages_ * page_size_; }
  // By the pages that page_of() gives, which are numbered from 1. It is 0 for any other address.
  const BigVector<Page>& pages() const { return pages_; }
  uint32_t page_of(uint64_t address) const { return page_numbers_.find(address / page_size_); }

 private:
  struct Ancestor {
    uint64_t size;
    bool is_tracked;
  };

  // A fork's object is taken to be its parent's if it has the same address and type.
  std::optional<Ancestor> ancestor_of(uint64_t id, uint64_t type_hash) const;

  FlatMap<uint64_t> objects_;  // by id
  FlatMap<uint32_t> page_numbers_;
  BigVector<Page> pages_{1};
  uint64_t page_size_ = 4096;
  uint64_t forks_ = 0;
  uint64_t copied_pages_ = 0;
};

}  // namespace gcdump
