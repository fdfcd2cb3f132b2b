#include "capture/walker/allocators/page_table.h"

#include "capture/walker/base/guard.h"

namespace gcdump::walker {
namespace {

// The place in the root that a leaf must have, going by the first of its records.
std::optional<size_t> place_of_leaf(const Mappings& mappings, Range leaf,
                                    const PageTable::Shape& shape) {
  constexpr int kMostStaleEntries = 16;
  int misses = 0;
  for (Address at = leaf.begin; misses < kMostStaleEntries; at += kWord) {
    if (at == leaf.begin || at % kPage == 0) at = mappings.first_resident({at, leaf.end});
    if (at >= leaf.end) break;
    if (word(at) == 0) continue;
    const Address page =
        shape.start_of(mappings.readable(), word(at), shape.page_bits) >> shape.page_bits;
    if (page != 0 && leaf.begin + page % (size_t{1} << shape.leaf_bits) * kWord == at)
      return page >> shape.leaf_bits;
    ++misses;
  }
  return std::nullopt;
}

}  // namespace

std::optional<PageTable> PageTable::find(const Mappings& mappings, const Ranges& taken,
                                         Range holder, const Shape& shape) {
  std::optional<PageTable> table;
  const auto consider = [&](Address at) {
    const Range leaf{word(at), word(at) + shape.leaf_bytes()};
    // A root is mostly empty, unlike the other tables of pointers that a library has.
    if (table || !is_pointer(leaf.begin) || is_within(leaf.begin, holder) ||
        (at != holder.begin && word(at - kWord) != 0) || taken.find(leaf.begin) != nullptr ||
        !mappings.anonymous().contains(leaf.begin, leaf.size()))
      return;
    const std::optional<size_t> place = place_of_leaf(mappings, leaf, shape);
    if (!place || *place * kWord > at - holder.begin) return;
    const Address root = at - *place * kWord;
    table = PageTable(mappings, {root, std::min(holder.end, root + shape.root_bytes())}, shape);
  };
  attempt([&] { mappings.for_each_written_word(holder, consider); });
  return table;
}

void PageTable::for_each_leaf(FunctionRef<void(Range)> visit) const {
  mappings_->for_each_written_word(root_, [&](Address at) {
    if (mappings_->anonymous().contains(word(at), shape_.leaf_bytes()))
      visit({word(at), word(at) + shape_.leaf_bytes()});
  });
}

void PageTable::for_each_record(FunctionRef<void(Address, Address)> visit) const {
  mappings_->for_each_written_word(root_, [&](Address at) {
    const Range leaf{word(at), word(at) + shape_.leaf_bytes()};
    if (!mappings_->anonymous().contains(leaf.begin, leaf.size())) return;
    const Address first_page = (at - root_.begin) / kWord << shape_.leaf_bits;
    mappings_->for_each_written_word(leaf, [&](Address entry) {
      if (word(entry) == 0) return;
      const Address page = first_page + (entry - leaf.begin) / kWord;
      const Address start = shape_.start_of(mappings_->readable(), word(entry), shape_.page_bits);
      if (start != 0 && start >> shape_.page_bits == page)
        visit(page << shape_.page_bits, word(entry));
    });
  });
}

}  // namespace gcdump::walker
