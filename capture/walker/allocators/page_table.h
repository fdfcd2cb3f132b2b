// The radix tree in which an allocator looks up its record for a page.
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
    // How the bits of an address are divided, from the lowest up. Most have no middle level.
    int page_bits;
    int leaf_bits;
    int middle_bits;
    int root_bits;
    // Where the memory starts that the entry at this address leads to; or 0.
    Address (*start_of)(const Ranges& memory, Address entry, int page_bits);
    size_t entry_size = kWord;

    size_t leaf_bytes() const { return entry_size << leaf_bits; }
    size_t middle_bytes() const { return size_t{kWord} << middle_bits; }
    size_t root_bytes() const { return size_t{kWord} << root_bits; }
  };

  // Looks for a table whose root lies in `holder`. Its leaves cannot lie in `taken`.
  static std::optional<PageTable> find(const Mappings& mappings, const Ranges& taken, Range holder,
                                       const Shape& shape);

  Address root() const { return root_.begin; }
  const Shape& shape() const { return shape_; }
  void for_each_leaf(FunctionRef<void(Range leaf, Address first_page)> visit) const;
  // Gives the address of the entry for the first page of each record, in rising order of those
  // pages.
  void for_each_record(FunctionRef<void(Address page, Address entry)> visit) const;

 private:
  PageTable(const Mappings& mappings, Range root, const Shape& shape)
      : mappings_(&mappings), root_(root), shape_(shape) {}

  const Mappings* mappings_;
  Range root_;
  Shape shape_;
};

}  // namespace gcdump::walker
