#include "loader/id_resolver.h"

#include <fmt/format.h>

#include <algorithm>

namespace gcdump {

namespace {

constexpr size_t kIdsAhead = 32;

}  // namespace

size_t IdResolver::define_all(std::span<const uint64_t> ids) {
  for (size_t at = 0; at < ids.size(); ++at) {
    if (at + kIdsAhead < ids.size()) positions_.prefetch_key(ids[at + kIdsAhead]);
    uint32_t& known = positions_[ids[at]];
    if (known != 0) return at;
    known = static_cast<uint32_t>(heap_.count() + at + 1);
  }
  return ids.size();
}

void IdResolver::add_targets(std::span<const uint64_t> ids) {
  std::copy(ids.begin(), ids.end(), target_ids_.extend(ids.size()));
}

void IdResolver::resolve() {
  reorder();
  for (size_t edge = 0; edge < target_ids_.size(); ++edge) {
    if (edge + kIdsAhead < target_ids_.size())
      positions_.prefetch_key(target_ids_[edge + kIdsAhead]);
    heap_.targets_[edge] |= index_of(target_ids_[edge]);
  }
  target_ids_ = {};
}

ObjectIndex IdResolver::index_of(uint64_t id) {
  uint32_t& position = positions_[id];
  if (position == 0) {
    if (heap_.count() >= kMaxObjects) {
      throw BadRecord(fmt::format("more objects than the limit of {}", kMaxObjects));
    }
    heap_.untracked_.push_back({.refcount = UINT32_MAX,
                                .type = Heap::kOutsideType,
                                .generation = static_cast<uint32_t>(Generation::kUntracked),
                                .first_edge = heap_.edge_count()});
    heap_.ids_.append({&id, 1});
    position = heap_.count();
  }
  return position - 1;
}

void IdResolver::reorder() {
  BigVector<Object> objects = std::exchange(heap_.untracked_, {});
  objects.push_back({.first_edge = heap_.edge_count()});
  const IdColumn ids = std::exchange(heap_.ids_, {});
  const BigVector<uint32_t> targets = std::exchange(heap_.targets_, {});
  const NameColumn names = std::exchange(heap_.names_, {});
  const BigVector<uint64_t> target_ids = std::exchange(target_ids_, {});

  BigVector<ObjectIndex> indexes(ids.size());  // by position
  for (const bool tracked : {true, false}) {
    for (size_t position = 0; position < ids.size(); ++position) {
      Object object = objects[position];
      if (object.in(Generation::kUntracked) == tracked) continue;
      const IndexRange edges{object.first_edge, objects[position + 1].first_edge};
      object.first_edge = heap_.edge_count();
      indexes[position] = heap_.count();
      heap_.ids_.append(std::array{ids[position]});
      tracked ? heap_.tracked_.push_back({{}, object}) : heap_.untracked_.push_back(object);
      for (const EdgeIndex edge : edges) {
        heap_.targets_.push_back(targets[edge]);
        heap_.names_.append(std::array{names[edge].bits});
        target_ids_.push_back(target_ids[edge]);
      }
    }
  }

  positions_.change_values([&](uint32_t position) { return indexes[position - 1] + 1; });
  for (Note& note : heap_.notes_) note.object = indexes[note.object];
  std::stable_partition(heap_.notes_.begin(), heap_.notes_.end(),
                        [&](const Note& note) { return heap_.is_tracked(note.object); });
  for (BorrowedEdge& borrowed : heap_.borrowed_) {
    const uint32_t place = borrowed.edge - objects[borrowed.source].first_edge;
    borrowed.source = indexes[borrowed.source];
    borrowed.edge = heap_.object(borrowed.source).first_edge + place;
  }
  std::stable_partition(heap_.borrowed_.begin(), heap_.borrowed_.end(),
                        [&](BorrowedEdge borrowed) { return heap_.is_tracked(borrowed.source); });
}

}  // namespace gcdump
