// A list of objects or references that may have millions of rows. It is sorted only where it is
// read, so that the first rows come quickly.
#pragma once

#include <algorithm>
#include <tuple>

#include "analysis/results/object_report.h"
#include "loader/heap.h"

namespace gcdump {

class Listing {
 public:
  enum class Sort : uint8_t { kEntries, kReferrers, kObjects };

  struct Row {
    uint64_t rank;       // the highest comes first
    ObjectIndex object;  // kNoObject for a root
    uint32_t link;       // an edge, the number of a root, or kNoIndex
  };

  explicit Listing(Sort sort, ObjectIndex subject = kNoObject) : sort(sort), subject(subject) {}

  void add(const Row& row) { rows_.push_back(row); }
  size_t size() const { return rows_.size(); }
  // In no particular order.
  BigVector<Row>& rows() { return rows_; }

  const Row& operator[](size_t index) {
    if (index < sorted_from_ || index >= sorted_to_) sort_around(index);
    return rows_[index];
  }

  Sort sort;
  ObjectIndex subject;
  FlatMap<uint32_t> plumbing;  // the edge, plus one, that leads into a part of the subject
  Remainder plain_keys;
  bool lacks_keys = false;
  bool has_reversed_links = false;  // a list or a tuple reports its last item first

 private:
  void sort_around(size_t index) {
    const auto comes_first = [flip = has_reversed_links ? UINT32_MAX : 0](const Row& a,
                                                                          const Row& b) {
      return std::tuple(b.rank, a.link ^ flip, a.object) <
             std::tuple(a.rank, b.link ^ flip, b.object);
    };
    // The window doubles, so that reading the whole list takes no longer than one sort.
    const size_t reach =
        std::max<size_t>(2048, index == sorted_to_ ? 2 * (sorted_to_ - sorted_from_) : 0);
    const size_t from = index - std::min<size_t>(index, 2048);
    const size_t to = std::min(index + reach, size());
    // The rows on each side of the last window are already on the right side of it.
    Row* const low = rows_.begin() + (from >= sorted_from_ ? sorted_from_ : 0);
    Row* const high = to <= sorted_to_ ? rows_.begin() + sorted_to_ : rows_.end();
    if (from > 0) std::nth_element(low, rows_.begin() + from, high, comes_first);
    std::nth_element(rows_.begin() + from, rows_.begin() + to, high, comes_first);
    std::sort(rows_.begin() + from, rows_.begin() + to, comes_first);
    sorted_from_ = from;
    sorted_to_ = to;
  }

  BigVector<Row> rows_;
  size_t sorted_from_ = 0;
  size_t sorted_to_ = 0;
};

}  // namespace gcdump
