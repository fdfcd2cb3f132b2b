// Chains of references, put as a Python programmer would write them.
#pragma once

#include <span>
#include <string>

#include "analysis/naming/vocabulary.h"
#include "analysis/results/finding.h"

namespace gcdump {

struct Step {
  ObjectIndex source;
  EdgeIndex edge;
  bool cut = false;
};

// A hop with no edge yet.
Hop describe_object(const Heap& heap, ObjectIndex object);

// One hop for steps that all but the last enter plumbing: `.__dict__` and `['x']` give `.x`.
Hop fold_hop(const Vocabulary& vocabulary, std::span<const Step> steps);

// Folds plumbing and repeats, and shortens what is still too long to read.
Path fold_path(const Vocabulary& vocabulary, std::span<const Step> steps);

// Whether the path goes through the exception that ended a program under `run`, as after Ctrl-C.
bool is_through_ending(const Heap& heap, const Path& path);
// Such an exception still has the program's frames. A path through one starts at its variable.
Path from_ended_frame(const Heap& heap, Path path);

// An expression that stands for many objects has no indexes, nor keys but those that are names.
enum class Detail : uint8_t { kExact, kNamesOnly, kNoKeys };

inline Detail general_detail(const Heap& heap) {
  return heap.header().previews ? Detail::kNoKeys : Detail::kNamesOnly;
}

// Such as logging.Logger.manager.loggerDict, for the first hops of a path from a root.
std::string to_expression(std::span<const Hop> hops, Detail detail = Detail::kExact);

// With no name that is only inferred.
std::vector<Hop> as_proved(std::span<const Hop> hops);

// `[*]` for an index or a key, which differ between instances of one mistake.
std::string general_edge(std::string_view edge);

}  // namespace gcdump
