// The references of one object after another, as they are gathered for a block.
//
// What tp_traverse visits comes first and decides the verdicts. Then the object's fields claim
// those references, each with its name. A field can only name a reference to the very object that
// it holds, so a misread layout gives no name rather than a wrong one.
#pragma once

#include <cstdint>

#include "capture/walker/base/hash_map.h"
#include "capture/walker/base/memory.h"
#include "capture/walker/tables/names.h"
#include "formats/dump_writer.h"

namespace gcdump::walker {

// Until a block is resolved, an edge's target is an address.
using dump_writer::Edge;

// What a field means if tp_traverse did not visit it.
enum class Hold : uint8_t {
  kCounted,   // an unseen reference: the field certainly owns a count
  kUncertain  // nothing that is proved
};

class References {
 public:
  // A tp_traverse that visits more than `most_visits` is taken to be in a loop.
  explicit References(size_t most_visits) : most_visits_(most_visits) {}

  PageVector<Edge>& edges() { return edges_; }

  void start_object() {
    start_ = visited_end_ = cursor_ = lowest_ = edges_.size();
    unnamed_ = 0;
  }
  void traverse(Address function, Address object);

  size_t degree() const { return edges_.size() - start_; }
  size_t unnamed() const { return unnamed_; }

  // Whether the field's reference is now among the edges.
  bool claim(Address target, Name name, Hold hold = Hold::kCounted) {
    if (target == 0) return true;
    if (unnamed_ != 0) {
      const bool next = cursor_ != visited_end_ && is_open(cursor_, target);
      const size_t index = next ? cursor_ : search(target);
      if (index != visited_end_) {
        edges_[index].name = name;
        cursor_ = index + 1;
        --unnamed_;
        return true;
      }
    }
    if (hold == Hold::kCounted) edges_.push_back({target, name, EdgeKind::kUnseen});
    return hold == Hold::kCounted;
  }

  // Like an uncertain claim, for a reference that tp_traverse visits though it holds no count.
  void claim_borrowed(Address target, Name name) {
    if (target != 0 && claim(target, name, Hold::kUncertain)) {
      edges_[cursor_ - 1].kind = EdgeKind::kBorrowed;
    }
  }

  // The next visited reference that nothing has claimed. There must be one.
  Address first_unnamed() {
    while (edges_[lowest_].name != 0) ++lowest_;
    return edges_[lowest_].target;
  }

  // Names the visited references that nothing has claimed, in order: `name_of(0)` and so on.
  template <typename NameOf>
  void name_rest(NameOf name_of) {
    for (size_t index = start_, count = 0; unnamed_ != 0; ++index) {
      if (edges_[index].name != 0) continue;
      edges_[index].name = name_of(count++);
      --unnamed_;
    }
  }

  void drop_all();
  void drop_claims();

  // Makes every edge of the object one that can be claimed anew.
  void reopen();

 private:
  bool is_open(size_t index, Address target) const {
    return edges_[index].target == target && edges_[index].name == 0;
  }
  size_t search(Address target);
  size_t search_index(Address target);
  void end_visits();
  static int visit(Address target, References* self);

  PageVector<Edge> edges_;
  size_t most_visits_;
  size_t start_ = 0;
  size_t visited_end_ = 0;
  size_t cursor_ = 0;  // fields mostly come in the order of the visits
  size_t lowest_ = 0;  // all before it are named
  size_t unnamed_ = 0;

  // For a large object whose fields come out of order: chains of the edges to each target.
  bool indexed_ = false;
  HashMap<uint32_t> first_;
  PageVector<uint32_t> next_;
};

}  // namespace gcdump::walker
