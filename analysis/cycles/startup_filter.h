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
//
// A free-threaded build keeps no such order. There `gcdump run` makes each import's garbage the
// items of a list, which is garbage too.
class StartupFilter {
 public:
  explicit StartupFilter(const Vocabulary& vocabulary);

  bool made_by_startup(const UnreachableGraph& unreachable, IndexRange members,
                       bool is_hidden) const;
  // Such a list contains itself, but is no cycle of the program's.
  bool is_own_list(ObjectIndex object) const { return &heap_.type_of(object) == list_type_; }

 private:
  bool read_marks();
  void read_lists_of_garbage();
  void infer_from_modules(bool in_main_too);
  bool covers(ObjectIndex object) const;
  bool is_replaced_class(const UnreachableGraph& unreachable, IndexRange members,
                         bool is_hidden) const;

  const Vocabulary& vocabulary_;
  const Heap& heap_;
  std::vector<IndexRange> stretches_;  // sorted, apart from each other
  bool all_older_ = false;             // all that is not in generation 0 is from start-up
  bool has_lists_ = false;             // imports were marked, even if they left nothing to list
  const TypeRecord* list_type_ = nullptr;
  std::unordered_set<ObjectIndex> listed_;
  std::unordered_map<std::string_view, uint32_t> classes_by_label_;
  std::unordered_set<std::string_view> successors_;  // classes that are a module's global
};

}  // namespace gcdump
