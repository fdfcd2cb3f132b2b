// The tcmalloc of gperftools. Its page table leads to a record for each span: a slab, one large
// block, or free.
#include "capture/walker/allocators/page_table.h"
#include "capture/walker/allocators/readers.h"
#include "capture/walker/base/hash_map.h"

namespace gcdump::walker {
namespace {

// A span's record starts with the number of its first page.
constexpr int kSpanPages = 8;
constexpr int kSpanNext = 16;
constexpr int kSpanPrevious = 24;
constexpr int kSpanFreeList = 32;
constexpr int kSpanUsed = 40;
constexpr int kSpanClass = 42;
constexpr int kSpanLocation = 43;  // its two low bits are 0 for a span that is in use
constexpr int kSpanSize = 48;

constexpr size_t kMostClasses = 128;

Address start_of_span(const Ranges& memory, Address entry, int page_bits) {
  const Address span = word(entry);
  if (!is_pointer(span) || !memory.contains(span, kSpanSize)) return 0;
  const size_t pages = word(span + kSpanPages);
  const bool fits = pages != 0 && (pages | word(span)) >> (kAddressBits - page_bits) == 0;
  return fits ? word(span) << page_bits : 0;
}

// The size of each class. Class 0 stands for large blocks.
struct SizeTable {
  std::array<size_t, kMostClasses> sizes{};
  size_t count = 0;
};

std::optional<SizeTable> find_size_table(const Mappings& mappings, Range variables) {
  constexpr size_t kFewestClasses = 40;
  std::optional<SizeTable> found;
  const auto consider = [&](Address at) {
    const auto size = [&](size_t index) { return peek<uint32_t>(at + index * sizeof(uint32_t)); };
    if (found || at + kMostClasses * sizeof(uint32_t) > variables.end || size(0) != 0 ||
        (size(1) != 8 && size(1) != 16))
      return;
    SizeTable table{.count = 1};
    for (size_t& index = table.count;
         index < kMostClasses && size(index) > size(index - 1) && size(index) % kWord == 0; ++index)
      table.sizes[index] = size(index);
    if (table.count >= kFewestClasses) found = table;
  };
  attempt([&] {
    mappings.for_each_written_word(variables, [&](Address at) {
      consider(at);
      consider(at + sizeof(uint32_t));
    });
  });
  return found;
}

class TcmallocReader {
 public:
  TcmallocReader(const Mappings& mappings, const PageTable& table, const SizeTable& sizes,
                 SlabAllocator& allocator)
      : mappings_(mappings),
        table_(table),
        allocator_(allocator),
        sizes_(sizes.sizes),
        classes_(sizes.count) {}

  void read(Range variables) {
    table_.for_each_leaf([&](Range leaf, Address) { allocator_.add_bookkeeping(leaf); });
    for_each_span([&](Range memory, Address span) {
      allocator_.add_region(memory);
      if (!std::exchange(met_[span & -kPage], true))
        allocator_.add_bookkeeping({span & -kPage, align_up(span + 1, kPage)});
    });
    const auto read_all = [&](int /*only_layout*/) {
      for_each_span([&](Range memory, Address span) {
        allocator_.try_slab(memory, [&] { read_span(memory, span); });
      });
    };
    if (allocator_.read_slabs(std::array{0}, read_all) == nullptr) return;
    mappings_.for_each_written_word(variables, [&](Address at) {
      if (word(at) - 1 < classes_) attempt([&] { read_transfer_cache(at); });
      add_thread_cache(word(at));
    });
    read_thread_caches();
  }

 private:
  // The entries inside a span may still lead to records of the spans that it was joined from.
  void for_each_span(FunctionRef<void(Range, Address)> visit) const {
    Address end = 0;
    table_.for_each_record([&](Address page, Address entry) {
      if (page < end) return;
      const Address span = word(entry);
      end = page + (word(span + kSpanPages) << table_.shape().page_bits);
      visit({page, end}, span);
    });
  }

  void read_span(Range memory, Address span) {
    if (peek<uint8_t>(span + kSpanLocation) % 4 != 0) return;
    const size_t size_class = peek<uint8_t>(span + kSpanClass);
    if (size_class == 0) return allocator_.add_slab({memory.begin, memory.size(), 1});
    require(size_class < classes_);
    const size_t count = memory.size() / sizes_[size_class];
    allocator_.add_slab({memory.begin, sizes_[size_class], count});
    require(allocator_.free_list(word(span + kSpanFreeList)) + peek<uint16_t>(span + kSpanUsed) ==
            count);
  }

  void free_chain(Address block, size_t size_class) {
    while (allocator_.size_at(block) == sizes_[size_class] && allocator_.free_cached(block))
      block = word(block);
  }

  // Each class has a central list: its number, the heads of two lists of spans, two counters, and
  // the batches of free blocks that threads pass to each other.
  void read_transfer_cache(Address list) {
    constexpr size_t kBatches = 64;
    constexpr size_t kBatchSize = 2 * kWord;
    const Address batches = list + kWord + 2 * kSpanSize + 2 * kWord;
    for (const Address head : {list + kWord, list + kWord + kSpanSize}) {
      const Address next = word(head + kSpanNext);
      if (word(head) != 0 || !mappings_.readable().contains(next, kSpanSize) ||
          word(next + kSpanPrevious) != head)
        return;
    }
    const auto used = peek<uint32_t>(batches + kBatches * kBatchSize);
    require(used <= kBatches);
    for (size_t index = 0; index < used; ++index)
      free_chain(word(batches + index * kBatchSize), word(list));
  }

  // A thread's cache has a list for each class, which repeats the size of that class.
  static constexpr size_t kListSize = 32;
  static constexpr size_t kListBlockSize = 24;

  void add_thread_cache(Address cache) {
    if (!is_pointer(cache) || !mappings_.anonymous().contains(cache, classes_ * kListSize)) return;
    for (size_t index = 1; index < classes_; ++index) {
      if (peek<uint32_t>(cache + index * kListSize + kListBlockSize) != sizes_[index]) return;
    }
    if (!std::exchange(met_[cache + 1], true)) caches_.push_back(cache);
  }

  // The links to the other threads' caches come after the lists.
  void read_thread_caches() {
    constexpr size_t kLargestCache = (kMostClasses + 4) * kListSize;
    while (!caches_.empty()) {
      const Address cache = caches_.back();
      caches_.truncate(caches_.size() - 1);
      for (size_t index = 1; index < classes_; ++index)
        free_chain(word(cache + index * kListSize), index);
      const Range rest{cache + classes_ * kListSize, cache + kLargestCache};
      mappings_.for_each_written_word(rest, [&](Address at) { add_thread_cache(word(at)); });
      allocator_.add_bookkeeping({cache, rest.begin});
    }
  }

  const Mappings& mappings_;
  const PageTable& table_;
  SlabAllocator& allocator_;
  const std::array<size_t, kMostClasses> sizes_;
  const size_t classes_;
  HashMap<bool> met_;  // pages of records by their address, and caches by that plus one
  PageVector<Address> caches_;
};

}  // namespace

void read_tcmalloc(const Mappings& mappings, const Ranges& taken, SlabAllocators& found) {
  // The size of a page is an option of the build. The two levels divide the rest of 48 bits.
  constexpr PageTable::Shape kShapes[] = {{13, 18, 0, 17, start_of_span},
                                          {15, 17, 0, 16, start_of_span},
                                          {16, 16, 0, 16, start_of_span}};
  for (const Image& image : mappings.images()) {
    for (const PageTable::Shape& shape : kShapes) {
      const std::optional<PageTable> table =
          PageTable::find(mappings, taken, image.variables, shape);
      if (!table) continue;
      // Where addresses are low, other data may pass for a page table.
      const std::optional<SizeTable> sizes = find_size_table(mappings, image.variables);
      if (!sizes) break;
      TcmallocReader reader(mappings, *table, *sizes, found.add("tcmalloc", image.path));
      attempt([&] { reader.read(image.variables); });
      break;
    }
  }
}

}  // namespace gcdump::walker
