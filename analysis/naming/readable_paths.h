// Turns chains of edges in a heap into paths that read the way a Python programmer thinks of them.
#pragma once

#include <span>

#include "analysis/naming/vocabulary.h"
#include "analysis/results/path.h"

namespace gcdump {

struct Step {
  ObjectIndex source;
  EdgeIndex edge;
  bool cut = false;
};

inline constexpr size_t kMostStepsInHop = 4;

// A hop that has no reference yet.
Hop describe_object(const Vocabulary& vocabulary, ObjectIndex object);

// For a node that stands for a native structure.
NativeRoute route_to(const Heap& heap, ObjectIndex node);

// One hop for several steps, of which all but the last enter plumbing. For example, `.__dict__`
// followed by `['x']` becomes `.x`.
Hop fold_hop(const Vocabulary& vocabulary, std::span<const Step> steps);

// Folds plumbing and repeats, and shortens a path that is still too long to read.
Path fold_path(const Vocabulary& vocabulary, std::span<const Step> steps);

// Empty for any other object.
std::vector<std::string_view> fields_of_named_tuple(const Vocabulary& vocabulary,
                                                    ObjectIndex tuple);
// `.name` for an item of a named tuple, and otherwise the reference itself.
Reference by_field_name(const Vocabulary& vocabulary, ObjectIndex source, const Reference& item);

// Whether the hop is sys.last_value or one of its relatives.
bool is_last_exception(const Hop& hop);

// Whether the path goes through the exception that ended a program under `run`, as after Ctrl-C.
bool is_through_ending(const Heap& heap, const Path& path);

// That exception still has the program's frames, so a path through it can start at a variable.
Path from_ended_frame(const Heap& heap, Path path);

// The hops as they stand for many objects. In a dump without previews, every key is a name.
inline std::vector<Hop> generalized(const Heap& heap, std::span<const Hop> hops) {
  return without_keys(hops, !heap.header().previews);
}

}  // namespace gcdump
