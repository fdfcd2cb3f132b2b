// Tells garbage that start-up and imports made from the program's own.
#pragma once

#include <unordered_map>
#include <unordered_set>
#include <vector>

#include "analysis/cycles/unreachable_graph.h"

namespace gcdump {

// Generation 0 lists objects in the order that they were made, so an import is a stretch of it.
// `gcdump run` marks those stretches. In other dumps they are inferred: an import starts by making
// a ModuleSpec, and lasts at least until the module's last function or class.
class StartupFilter {
 public:
  explicit StartupFilter(const Vocabulary& vocabulary);

  bool made_by_startup(const UnreachableGraph& unreachable, IndexRange members) const;

 private:
  bool read_marks();
  void infer_from_modules();
  bool covers(ObjectIndex object) const;
  bool is_replaced_class(const UnreachableGraph& unreachable, IndexRange members) const;

  const Vocabulary& vocabulary_;
  const Heap& heap_;
  std::vector<IndexRange> stretches_;  // sorted, apart from each other
  bool all_older_ = false;             // all that is not in generation 0 is from start-up
  std::unordered_map<std::string_view, uint32_t> classes_by_label_;
  std::unordered_set<std::string_view> successors_;  // classes that are a module's global
};

}  // namespace gcdump
