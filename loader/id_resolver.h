// Finishes a heap whose dump refers to objects by id and lists them in any order.
#pragma once

#include "loader/heap.h"
#include "support/containers/flat_map.h"

namespace gcdump {

// Until resolve(), the heap has every object in its untracked arena, in file order, and its
// targets hold only kUnseenBit.
class IdResolver {
 public:
  explicit IdResolver(Heap& heap) : heap_(heap) {}

  // For the objects that come next. Gives the place of the first id that is known, or ids.size().
  size_t define_all(std::span<const uint64_t> ids);
  void add_targets(std::span<const uint64_t> ids);

  // Moves tracked objects to their arena, and turns ids into indexes.
  void resolve();
  // After resolve(). An id that the dump does not define becomes an outside object.
  ObjectIndex index_of(uint64_t id);

 private:
  void reorder();

  Heap& heap_;
  FlatMap<uint32_t> positions_;  // plus one; in the file, and after reorder() in the heap
  BigVector<uint64_t> target_ids_;
};

}  // namespace gcdump
