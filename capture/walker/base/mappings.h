// The target's mappings, sorted into programs and anonymous memory, and which pages are resident.
#pragma once

#include "capture/walker/base/memory_map.h"
#include "capture/walker/base/shadow.h"

namespace gcdump::walker {

// The executable or a library.
struct Image {
  std::string_view name;
  std::string_view path;
  Range variables;
};

class Mappings {
 public:
  Mappings(const MemoryMap& map, Ranges readable) : map_(map), readable_(readable) {}

  void read();

  const MemoryMap& map() const { return map_; }
  const Ranges& readable() const { return readable_; }
  std::span<const Image> images() const { return images_.span(); }
  // Private and writable, with neighbours joined, and without the images' zeroed variables.
  Ranges anonymous() const { return Ranges(anonymous_.span()); }

  uint64_t resident_in(Range range) const;
  uint64_t resident_in(const MapEntry& entry) const {
    return entry.is_anonymous() || map_.estimated ? resident_in(entry.range) : entry.resident;
  }
  // The first resident address in the range, or its end.
  Address first_resident(Range range) const { return pages_.first(range); }
  // For memory that must have been written to, though it holds only zeros.
  void assume_resident(Range range);

  template <typename Take>
  void for_each_resident_page(Range range, Take take) const {
    while ((range.begin = first_resident(range)) != range.end) {
      const Address end = std::min(range.end, align_up(range.begin + 1, kPage));
      take(Range{std::exchange(range.begin, end), end});
    }
  }

  // Gives the address of each word on those pages of the range that have been written to.
  template <typename Take>
  void for_each_written_word(Range range, Take take) const {
    for_each_resident_page(range, [&](Range part) { for_each_word(readable_, part, take); });
  }

 private:
  void drop_unwritten_pages(const MapEntry& entry);
  void find_images();

  const MemoryMap& map_;
  const Ranges readable_;
  AddressBits<std::countr_zero(kPage)> pages_;
  PageVector<Image> images_;
  PageVector<Range> variables_;
  PageVector<Range> anonymous_;
};

}  // namespace gcdump::walker
