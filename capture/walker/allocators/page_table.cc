#include "capture/walker/allocators/page_table.h"

#include "capture/walker/base/guard.h"

namespace gcdump::walker {
namespace {

// The first entry of the table that is not zero, or its end.
Address first_entry(const Mappings& mappings, Range table, size_t entry_size) {
  for (Address at = table.begin; at < table.end; at += entry_size) {
    if (at == table.begin || at % kPage == 0) at = mappings.first_resident({at, table.end});
    if (at < table.end && word(at) != 0) return at;
  }
  return table.end;
}

// The address bits above a leaf's own, going by the first of its records.
std::optional<size_t> place_of_leaf(const Mappings& mappings, Address leaf,
                                    const PageTable::Shape& shape) {
  constexpr int kMostStaleEntries = 16;
  Range rest{leaf, leaf + shape.leaf_bytes()};
  if (!is_pointer(leaf) || !mappings.anonymous().contains(leaf, rest.size())) return std::nullopt;
  for (int misses = 0; misses < kMostStaleEntries; ++misses, rest.begin += shape.entry_size) {
    if ((rest.begin = first_entry(mappings, rest, shape.entry_size)) == rest.end) break;
    const Address page =
        shape.start_of(mappings.readable(), rest.begin, shape.page_bits) >> shape.page_bits;
    if (page != 0 && leaf + page % (size_t{1} << shape.leaf_bits) * shape.entry_size == rest.begin)
      return page >> shape.leaf_bits;
  }
  return std::nullopt;
}

// The index in the root that would lead to this node.
std::optional<size_t> place_in_root(const Mappings& mappings, Address node,
                                    const PageTable::Shape& shape) {
  if (shape.middle_bits == 0) return place_of_leaf(mappings, node, shape);
  const Range middle{node, node + shape.middle_bytes()};
  if (!mappings.anonymous().contains(node, middle.size())) return std::nullopt;
  const Address at = first_entry(mappings, middle, kWord);
  const std::optional<size_t> place =
      at == middle.end ? std::nullopt : place_of_leaf(mappings, word(at), shape);
  if (!place || node + *place * kWord % middle.size() != at) return std::nullopt;
  return *place >> shape.middle_bits;
}

}  // namespace

std::optional<PageTable> PageTable::find(const Mappings& mappings, const Ranges& taken,
                                         Range holder, const Shape& shape) {
  std::optional<PageTable> table;
  if (holder.size() < shape.root_bytes()) return table;
  const auto consider = [&](Address at) {
    const Address node = word(at);
    // A root is mostly empty, unlike the other tables of pointers that a library has.
    if (table || !is_pointer(node) || is_within(node, holder) || at + 2 * kWord > holder.end ||
        (word(at + kWord) != 0 && at != holder.begin && word(at - kWord) != 0) ||
        taken.find(node) != nullptr)
      return;
    const std::optional<size_t> place = place_in_root(mappings, node, shape);
    if (!place || *place * kWord > at - holder.begin) return;
    const Address root = at - *place * kWord;
    if (shape.root_bytes() <= holder.end - root)
      table = PageTable(mappings, {root, root + shape.root_bytes()}, shape);
  };
  attempt([&] { mappings.for_each_written_word(holder, consider); });
  return table;
}

void PageTable::for_each_leaf(FunctionRef<void(Range, Address)> visit) const {
  const auto visit_leaf = [&](Address leaf, size_t place) {
    if (mappings_->anonymous().contains(leaf, shape_.leaf_bytes()))
      visit({leaf, leaf + shape_.leaf_bytes()}, place << shape_.leaf_bits);
  };
  mappings_->for_each_written_word(root_, [&](Address at) {
    const Address node = word(at);
    const size_t place = (at - root_.begin) / kWord;
    if (shape_.middle_bits == 0) return visit_leaf(node, place);
    if (node == 0) return;
    mappings_->for_each_written_word({node, node + shape_.middle_bytes()}, [&](Address inner) {
      visit_leaf(word(inner), (place << shape_.middle_bits) + (inner - node) / kWord);
    });
  });
}

void PageTable::for_each_record(FunctionRef<void(Address, Address)> visit) const {
  for_each_leaf([&](Range leaf, Address first_page) {
    mappings_->for_each_written_word(leaf, [&](Address entry) {
      if (word(entry) == 0 || (entry - leaf.begin) % shape_.entry_size != 0) return;
      const Address page = first_page + (entry - leaf.begin) / shape_.entry_size;
      const Address start = shape_.start_of(mappings_->readable(), entry, shape_.page_bits);
      if (start != 0 && start >> shape_.page_bits == page) visit(page << shape_.page_bits, entry);
    });
  });
}

}  // namespace gcdump::walker
