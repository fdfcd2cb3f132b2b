// Counts, for each page with a parent's objects, how many of its forks have copied it.
#pragma once

#include "analysis/service/inheritance.h"

namespace gcdump {

class ForkPages {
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

  void add_fork(const Heap& fork, const Inheritance& inheritance, const PageSharing& sharing);

  uint64_t forks() const { return forks_; }
  uint64_t page_size() const { return page_size_; }
  // Of all pages with inherited objects, also those that the forks have put their own objects on.
  uint64_t copied_bytes() const { return copied_pages_ * page_size_; }
  // By the pages that page_of() gives, which are numbered from 1. It is 0 for any other address.
  const BigVector<Page>& pages() const { return pages_; }
  uint32_t page_of(uint64_t address) const { return page_numbers_.find(address / page_size_); }

 private:
  FlatMap<uint32_t> page_numbers_;
  BigVector<Page> pages_{1};
  uint64_t page_size_ = 4096;
  uint64_t forks_ = 0;
  uint64_t copied_pages_ = 0;
};

}  // namespace gcdump
