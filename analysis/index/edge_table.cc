#include "analysis/index/edge_table.h"

#include "analysis/naming/item_positions.h"

namespace gcdump {

EdgeTable::EdgeTable(const Vocabulary& vocabulary)
    : vocabulary_(vocabulary), heap_(vocabulary.heap()) {
  uint32_t items = 0;
  for (const ObjectIndex object : heap_.defined()) {
    for (const EdgeIndex edge : heap_.edges(object)) {
      if (edge % kStride == 0) checkpoints_.push_back({object, items});
      items += is_item_edge(vocabulary_, edge) ? 1 : 0;
      if (vocabulary.link(edge) == Link::kNamespace && vocabulary.enters_plumbing(edge) &&
          namespaces_.find(heap_.target(edge)) == 0)
        namespaces_[heap_.target(edge)] = edge + 1;
    }
  }
  checkpoints_.push_back({heap_.defined_count(), items});
}

ObjectIndex EdgeTable::source_of(EdgeIndex edge) const {
  // The last object whose edges start at or before this one.
  ObjectIndex low = checkpoints_[edge / kStride].source;
  ObjectIndex high = checkpoints_[edge / kStride + 1].source;
  while (low < high) {
    const ObjectIndex middle = high - (high - low) / 2;
    if (heap_.object(middle).first_edge <= edge) {
      low = middle;
    } else {
      high = middle - 1;
    }
  }
  return low;
}

uint32_t EdgeTable::items_before(EdgeIndex edge) const {
  uint32_t items = checkpoints_[edge / kStride].items_before;
  for (EdgeIndex earlier = edge - edge % kStride; earlier < edge; ++earlier)
    items += is_item_edge(vocabulary_, earlier) ? 1 : 0;
  return items;
}

void EdgeTable::name_by_position(const Step& step, Reference& reference) const {
  if (reference.kind != Reference::Kind::kAnyItem && !reference.is_shortened_key()) return;
  const uint32_t position = items_before(step.edge) - items_before(heap_.edges(step.source).from);
  reference = item_at_position(position);
}

}  // namespace gcdump
