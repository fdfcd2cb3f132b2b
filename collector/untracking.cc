#include "collector/untracking.h"

namespace gcdump {
namespace {

class Untracking {
 public:
  Untracking(const Heap& heap, const Rules& rules) : heap_(heap), rules_(rules) {
    for (const TypeRecord& type : heap.types()) {
      const bool is_static_type = type.name == "type" || type.family == "type";
      shapes_.push_back(type.name == "tuple" && !type.heap_type  ? Shape::kTuple
                        : type.name == "dict" && !type.heap_type ? Shape::kDict
                        : type.gc && !is_static_type             ? Shape::kOtherContainer
                                                                 : Shape::kAtom);
    }
  }

  // Each is one pass in list order, so a tuple stays if it holds a later one.
  ObjectSet run(const std::function<bool(ObjectIndex)>& is_alive) && {
    if (rules_.marks_first) {
      // Marking meets a tuple before those inside it, which is mostly the reverse of their order.
      for (ObjectIndex object = heap_.tracked_count(); object-- > 0;) {
        if (shape_of(object) == Shape::kTuple && is_alive(object)) try_to_untrack(object);
      }
    }
    for (const ObjectIndex object : heap_.tracked()) {
      const Shape shape = shape_of(object);
      if ((shape == Shape::kTuple || (shape == Shape::kDict && rules_.untracks_dicts_too)) &&
          !(rules_.marks_first && is_alive(object)))
        try_to_untrack(object);
    }
    return std::move(untracked_);
  }

 private:
  enum class Shape : uint8_t { kAtom, kTuple, kDict, kOtherContainer };

  Shape shape_of(ObjectIndex object) const { return shapes_[heap_.object(object).type]; }

  // A dict that is untracked now may be tracked again.
  bool may_be_tracked(ObjectIndex item) const {
    if (item >= heap_.defined_count()) return true;
    if (heap_.is_tracked(item))
      return shape_of(item) != Shape::kTuple || !untracked_.contains(item);
    return shape_of(item) != Shape::kAtom && shape_of(item) != Shape::kTuple;
  }

  void try_to_untrack(ObjectIndex container) {
    const Object& object = heap_.object(container);
    const auto has_it = [&](Generation generation) { return object.in(generation); };
    if (object.refcount == 0 || std::ranges::none_of(rules_.untracks_in, has_it)) return;
    for (const EdgeIndex edge : heap_.edges(container)) {
      if (may_be_tracked(heap_.target(edge))) return;
    }
    untracked_.insert(container);
  }

  const Heap& heap_;
  const Rules& rules_;
  std::vector<Shape> shapes_;  // by type
  ObjectSet untracked_{heap_.tracked_count()};
};

}  // namespace

ObjectSet find_untracked(const Heap& heap, const Rules& rules,
                         const std::function<bool(ObjectIndex)>& is_alive) {
  return Untracking(heap, rules).run(is_alive);
}

}  // namespace gcdump
