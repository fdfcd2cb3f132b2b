// The table of two levels in which an allocator looks up its record for a page.
//
// Copies inside wheels have no symbols, so the table is found by its shape: the record in a leaf's
// entry describes the very page that the entry stands for.
#pragma once

#include <optional>

#include "capture/walker/base/function_ref.h"
#include "capture/walker/base/mappings.h"

namespace gcdump::walker {

class PageTable {
 public:
  struct Shape {
    int page_bits;
    int leaf_bits;
    // The address that the record in this entry starts at, or 0 if the entry has no such record.
    Address (*start_of)(const Ranges& memory, Address entry, int page_bits);

    size_t page_size() const { return size_t{1} << page_bits; }
    size_t leaf_bytes() const { return size_t{kWord} << leaf_bits; }
    size_t root_bytes() const { return size_t{kWord} << (kAddressBits - page_bits - leaf_bits); }
  };

  // Looks for a table whose root lies in `holder`. Its leaves cannot lie in `taken`.
  static std::optional<PageTable> find(const Mappings& mappings, const Ranges& taken, Range holder,
                                       const Shape& shape);

  Address root() const { return root_.begin; }
  int page_bits() const { return shape_.page_bits; }
  void for_each_leaf(FunctionRef<void(Range)> visit) const;
  // Gives the entry of the first page of each record, in rising order of those pages.
  void for_each_record(FunctionRef<void(Address page, Address entry)> visit) const;

 private:
  PageTable(const Mappings& mappings, Range root, const Shape& shape)
      : mappings_(&mappings), root_(root), shape_(shape) {}

  const Mappings* mappings_;
  Range root_;
  Shape shape_;
};

}  // namespace gcdump::walker
