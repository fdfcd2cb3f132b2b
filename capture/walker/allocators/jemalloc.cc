// jemalloc 5. Its page table leads to a record for each extent: a slab, one large block, or free.
#include <bit>

#include "capture/walker/allocators/page_table.h"
#include "capture/walker/allocators/readers.h"
#include "capture/walker/base/hash_map.h"

namespace gcdump::walker {
namespace {

// A record starts with a word of bit fields. A slab's bitmap has a 1 for each free block.
constexpr int kExtentAddress = 8;
constexpr int kExtentSize = 16;
constexpr int kExtentBitmap = 64;
constexpr int kSlabBit = 12;
constexpr int kClassBits = 8;

// An entry of the page table has the size class above the record's address, and flags below it.
// Where addresses may have 57 bits, as in Debian 13's build, those have a second word instead.
constexpr int kEntryClassShift = 48;
constexpr size_t kWideEntry = 2 * kWord;

Address record_in(Address entry) {
  return word(entry) & ((Address{1} << kEntryClassShift) - 1) & -Address{64};
}

struct ExtentLayout {
  int state_shift;
  int class_shift;   // the state ends here, and the number of free blocks follows the class
  int quantum_bits;  // the smallest step between size classes, which is an option of the build
  int class_shift_in_wide_entry;
};
// From 5.3, and before it.
constexpr std::array<ExtentLayout, 4> kExtentLayouts{
    {{17, 20, 4, 5}, {17, 20, 3, 5}, {16, 18, 4, 0}, {16, 18, 3, 0}}};

constexpr uint64_t bits_of(uint64_t value, int shift, int count) {
  return value >> shift & ((uint64_t{1} << count) - 1);
}

Address start_of_extent(const Ranges& memory, Address entry, int page_bits) {
  const Address record = record_in(entry);
  if (word(entry) >> kEntryClassShift >> kClassBits != 0 || !memory.contains(record, kExtentBitmap))
    return 0;
  const size_t size = word(record + kExtentSize) >> page_bits << page_bits;
  const Address start = word(record + kExtentAddress);
  return size != 0 && (size | start) >> kAddressBits == 0 && start % 64 == 0 ? start : 0;
}

// After the classes below one quantum, each doubling of the size has four classes.
size_t size_of_class(size_t index, int quantum_bits) {
  const size_t tiny_classes = quantum_bits - 3;
  if (index < tiny_classes) return size_t{kWord} << index;
  const size_t group = (index - tiny_classes) / 4;
  const size_t step = (index - tiny_classes) % 4 + 1;
  return group == 0 ? step << quantum_bits : (4 + step) << (group - 1) << quantum_bits;
}

constexpr size_t kMetadataAlignment = 2 << 20;

// Metadata comes in aligned blocks. Each starts with its size, a link, and a record of the part
// that is still unused, which reaches to its end. Empty if the address is in no such block.
Range metadata_around(const Mappings& mappings, Address address) {
  constexpr size_t kLargest = 256 << 20;
  constexpr int kUnusedPart = 2 * kWord;
  for (Address block = address & -kMetadataAlignment;
       address - block < kLargest && mappings.anonymous().contains(block, kPage);
       block -= kMetadataAlignment) {
    if (mappings.resident_in(Range{block, block + kWord}) == 0) continue;
    const Range range{block, block + word(block)};
    const Address unused = block + kUnusedPart;
    if (is_within(address, range) && range.size() % kMetadataAlignment == 0 &&
        word(unused + kExtentAddress) + word(unused + kExtentSize) == range.end)
      return range;
  }
  return {};
}

// Other data may pass for a page table, but would not lie in jemalloc's metadata.
bool is_in_metadata(const Mappings& mappings, const PageTable& table) {
  bool is_inside = false;
  attempt([&] {
    table.for_each_leaf([&](Range leaf, Address) {
      is_inside |= metadata_around(mappings, leaf.begin).size() > 0;
    });
  });
  return is_inside;
}

class JemallocReader {
 public:
  JemallocReader(const Mappings& mappings, const PageTable& table, SlabAllocator& allocator)
      : mappings_(mappings), table_(table), allocator_(allocator) {}

  void read(Range variables) {
    table_.for_each_leaf([&](Range leaf, Address) { add_metadata_around(leaf.begin); });
    table_.for_each_record([&](Address page, Address entry) {
      allocator_.add_region(extent_of(page, entry));
      add_metadata_around(record_in(entry));
    });
    const ExtentLayout* layout = allocator_.read_slabs(kExtentLayouts, [&](const auto& tried) {
      table_.for_each_record([&](Address page, Address entry) {
        const Range extent = extent_of(page, entry);
        allocator_.try_slab(extent, [&] { read_extent(extent, entry, tried); });
      });
    });
    if (layout != nullptr) read_thread_caches(variables, layout->class_shift == 20);
  }

 private:
  Range extent_of(Address page, Address entry) const {
    const size_t size = word(record_in(entry) + kExtentSize);
    return {page, page + (size >> table_.shape().page_bits << table_.shape().page_bits)};
  }

  void read_extent(Range extent, Address entry, const ExtentLayout& layout) {
    constexpr size_t kLeastClassOfFree = 200;
    const Address record = record_in(entry);
    const uint64_t bits = word(record);
    const size_t size_class = bits_of(bits, layout.class_shift, kClassBits);
    const bool is_slab = bits_of(bits, kSlabBit, 1) != 0;
    if (bits_of(bits, layout.state_shift, layout.class_shift - layout.state_shift) != 0)
      return require(size_class >= kLeastClassOfFree);
    // An extent is active for a moment before it gets a class, and after it has lost it.
    const bool is_wide = table_.shape().entry_size == kWideEntry;
    const uint64_t flags = is_wide ? peek<uint32_t>(entry + kWord) : word(entry);
    require(size_class ==
                flags >> (is_wide ? layout.class_shift_in_wide_entry : kEntryClassShift) &&
            is_slab == (flags & 1));
    if (size_class >= kLeastClassOfFree) return;
    const size_t size = size_of_class(size_class, layout.quantum_bits);
    if (!is_slab) {
      // A large block starts at a random place in an extra page. From 5.3.1 its class is rounded
      // up.
      const Address start = word(record + kExtentAddress);
      require(2 * extent.size() > size);
      return allocator_.add_slab({start, std::min(size, extent.end - start), 1});
    }
    const size_t count = extent.size() / size;
    require(count * size == extent.size());
    allocator_.add_slab({extent.begin, size, count});
    size_t free = 0;
    for (size_t first = 0; first < count; first += 64) {
      for (uint64_t set = word(record + kExtentBitmap + first / 8); set != 0; set &= set - 1) {
        require(first + std::countr_zero(set) < count);
        allocator_.free_block(first + std::countr_zero(set));
        ++free;
      }
    }
    require(free == bits_of(bits, layout.class_shift + kClassBits, table_.shape().page_bits - 2));
  }

  void add_metadata_around(Address address) {
    if (std::exchange(met_[address & -kMetadataAlignment], true)) return;
    if (const Range block = metadata_around(mappings_, address); block.size() > 0)
      allocator_.add_bookkeeping(block);
  }

  // The caches are in each thread's data. A variable points at one thread's, and they form a ring.
  void read_thread_caches(Range variables, bool has_stack_heads) {
    constexpr size_t kThreadDataSize = 8 << 10;
    const auto add_candidate = [&](Address at) {
      const Address data = word(at);
      if (is_pointer(data) && mappings_.anonymous().find(data) != nullptr &&
          allocator_.size_at(data) == 0 && !std::exchange(met_[data + 1], true))
        pending_.push_back(data);
    };
    mappings_.for_each_written_word(variables, add_candidate);
    while (!pending_.empty()) {
      const Range data{pending_.back(), pending_.back() + kThreadDataSize};
      pending_.truncate(pending_.size() - 1);
      bool has_cache = false;
      attempt([&] {
        mappings_.for_each_written_word(data, [&](Address at) {
          if (is_pointer(word(at)) && mappings_.readable().contains(at - 2 * kWord, 5 * kWord))
            has_cache |= free_stack(has_stack_heads ? stack_from_head(at) : stack_from_end(at));
        });
        if (has_cache) mappings_.for_each_written_word(data, add_candidate);
      });
    }
  }

  // From 5.3 a bin has the head of its stack and a counter, and then the low 16 bits of three
  // places in the stack: its low-water mark, and where it would be full and empty.
  static Range stack_from_head(Address bin) {
    const Address head = word(bin);
    const auto distance = [&](int index) -> uint16_t {
      return peek<uint16_t>(bin + 2 * kWord + index * sizeof(uint16_t)) - head;
    };
    const uint16_t low_water = distance(0);
    const uint16_t room = -distance(1);
    const uint16_t cached = distance(2);
    const bool fits = low_water <= cached && (low_water | room | cached) % kWord == 0 &&
                      room + cached <= UINT16_MAX;
    return {head, head + (fits ? cached : 0)};
  }

  // Before that it has the low-water mark, the count and a counter, and then the end of its stack.
  static Range stack_from_end(Address field) {
    constexpr int32_t kMostCached = 1 << 13;
    const auto low_water = peek<int32_t>(field - 2 * kWord);
    const auto count = peek<int32_t>(field - 2 * kWord + sizeof low_water);
    const bool fits = low_water >= -1 && low_water <= count && count >= 0 && count < kMostCached;
    return {word(field) - (fits ? count * size_t{kWord} : 0), word(field)};
  }

  // Whether this is a bin's stack: all its entries are blocks of one size.
  bool free_stack(Range stack) {
    if (stack.size() == 0 || !mappings_.anonymous().contains(stack.begin, stack.size()))
      return false;
    const size_t size = allocator_.size_at(word(stack.begin));
    for (Address at = stack.begin; at < stack.end; at += kWord) {
      const size_t other = allocator_.size_at(word(at));
      if (other == 0 || (other != size && size < kPage)) return false;
    }
    for (Address at = stack.begin; at < stack.end; at += kWord) allocator_.free_cached(word(at));
    allocator_.reserve_block(stack.begin);
    return true;
  }

  const Mappings& mappings_;
  const PageTable& table_;
  SlabAllocator& allocator_;
  HashMap<bool> met_;  // blocks of metadata by their address, and threads' data by that plus one
  PageVector<Address> pending_;
};

}  // namespace

void read_jemalloc(const Mappings& mappings, const Ranges& taken, SlabAllocators& found) {
  // The sizes of a page and of an address are options of the build.
  constexpr PageTable::Shape kShapes[] = {{12, 18, 0, 18, start_of_extent},
                                          {14, 17, 0, 17, start_of_extent},
                                          {16, 16, 0, 16, start_of_extent},
                                          {12, 15, 15, 15, start_of_extent, kWideEntry}};
  for (const Image& image : mappings.images()) {
    for (const PageTable::Shape& shape : kShapes) {
      const std::optional<PageTable> table =
          PageTable::find(mappings, taken, image.variables, shape);
      if (!table || !is_in_metadata(mappings, *table)) continue;
      JemallocReader reader(mappings, *table, found.add("jemalloc", image.path));
      attempt([&] { reader.read(image.variables); });
      break;
    }
  }
}

}  // namespace gcdump::walker
