// An allocator that cuts its memory into slabs of equal blocks, and gives the blocks no headers.
//
// jemalloc, tcmalloc and mimalloc all work this way. A reader for each fills in one of these for
// every copy that it finds in the process.
#pragma once

#include <array>

#include "capture/walker/allocators/allocator.h"
#include "capture/walker/base/guard.h"
#include "capture/walker/base/mappings.h"

namespace gcdump::walker {

// A large block is a slab with a count of 1.
struct Slab {
  Address begin;
  size_t block_size;
  size_t count;
  size_t first_bit = 0;

  Range range() const { return {begin, begin + block_size * count}; }
};

class SlabAllocator final : public Allocator {
 public:
  std::string_view name() const override { return name_; }
  std::string_view library() const override { return library_; }
  std::span<const Range> regions() const override { return regions_.span(); }
  void for_each_chunk(FunctionRef<void(const Chunk&)> visit) const override;
  size_t size_at(Address contents) const override;
  std::span<const Range> delayed() const override { return delayed_.span(); }
  void for_each_slab(FunctionRef<void(Range, uint64_t free)> visit) const override;
  // Empty if it is free.
  Range block_around(Address address) const;

  // False for a version whose layout is not known. Only its regions can then be relied on.
  bool is_readable() const { return is_readable_; }

  // The rest is for the readers.
  void identify(std::string_view name, std::string_view library);
  void add_region(Range range) { regions_.push_back(range); }
  void add_bookkeeping(Range range) { bookkeeping_.push_back(range); }

  // Finds the layout that fits. `read_all(layout)` has to call try_slab() for each slab.
  template <typename Layouts, typename ReadAll>
  const typename Layouts::value_type* read_slabs(const Layouts& layouts, ReadAll read_all) {
    // Under a wrong layout all may seem to be free, so one that finds nothing is the last choice.
    const typename Layouts::value_type* empty = nullptr;
    for (const size_t tolerance : {size_t{0}, kMostDamaged}) {
      for (const auto& layout : layouts) {
        forget_slabs(tolerance);
        if (!succeeds([&] { read_all(layout); }) || !accept_slabs()) continue;
        if (!slabs_.empty()) return &layout;
        if (empty == nullptr) empty = &layout;
      }
    }
    forget_slabs(0);
    is_readable_ = empty != nullptr;
    return empty;
  }
  // If `read` gives up, the memory counts as damaged. A thread may have been changing it.
  void try_slab(Range memory, FunctionRef<void()> read);
  void add_slab(Slab slab);
  // These two are about the slab that was added last. The second gives the length of the list.
  void free_block(size_t index) { set_free(slabs_.back(), index); }
  size_t free_list(Address first);

  // Once the slabs have been read: for a block in a thread's cache. False if it is not in use.
  bool free_cached(Address block);
  // The same, for a block that waits until no other thread can be reading it.
  void free_delayed(Address block);
  // The same: takes the block that has this address in it for one of the allocator's own.
  void reserve_block(Address inside);
  // Comes after all regions have been added.
  void finish(const Ranges& taken);

 private:
  static constexpr size_t kMostDamaged = 64;

  void forget_slabs(size_t tolerance);
  bool accept_slabs();
  const Slab* slab_at(Address address) const;
  bool is_free(const Slab& slab, size_t index) const;
  void set_free(const Slab& slab, size_t index);

  std::string_view name_;
  std::string_view library_;
  bool is_readable_ = false;
  size_t tolerance_ = 0;
  PageVector<Range> regions_;
  PageVector<Range> bookkeeping_;
  PageVector<Range> damaged_;
  PageVector<Range> delayed_;
  PageVector<Slab> slabs_;
  PageVector<uint64_t> free_bits_;
};

// The copies that a process has. Each wheel may bring its own.
class SlabAllocators {
 public:
  SlabAllocator& add(std::string_view name, std::string_view library) {
    require(count_ < all_.size());
    all_[count_].identify(name, library);
    return all_[count_++];
  }
  std::span<SlabAllocator> all() { return std::span(all_).first(count_); }
  std::span<const SlabAllocator> all() const { return std::span(all_).first(count_); }

 private:
  std::array<SlabAllocator, 24> all_;
  size_t count_ = 0;
};

}  // namespace gcdump::walker
