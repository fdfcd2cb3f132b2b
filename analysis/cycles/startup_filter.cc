#include "analysis/cycles/startup_filter.h"

#include <algorithm>

namespace gcdump {
namespace {

constexpr std::string_view kBegin = "gcdump.ImportBegin";
constexpr std::string_view kEnd = "gcdump.ImportEnd";
constexpr std::string_view kList = "gcdump.ImportGarbage";

bool is_top_level(std::string_view label) {
  return !label.empty() && label.find('<') == std::string_view::npos;
}

ObjectIndex first_of_interpreter(const Heap& heap, ObjectIndex object) {
  const auto record =
      std::ranges::find(heap.interpreters(), heap.interpreter_of(object), &InterpreterRecord::id);
  return record == heap.interpreters().end() ? 0 : static_cast<ObjectIndex>(record->first);
}

std::vector<ObjectIndex> imported_modules(const Vocabulary& vocabulary) {
  const Heap& heap = vocabulary.heap();
  std::vector<ObjectIndex> modules;
  for (const Root& root : heap.roots()) {
    if (root.record.kind != "modules") continue;
    for (const EdgeIndex edge : heap.edges(root.object)) {
      if (vocabulary.role(heap.target(edge)) == Role::kModule) modules.push_back(heap.target(edge));
    }
  }
  return modules;
}

}  // namespace

StartupFilter::StartupFilter(const Vocabulary& vocabulary)
    : vocabulary_(vocabulary), heap_(vocabulary.heap()) {
  if (heap_.header().free_threaded) {
    read_lists_of_garbage();
  } else {
    const bool has_marks = read_marks();
    infer_from_modules(/*in_main_too=*/!has_marks);
  }
  for (const ObjectIndex module : imported_modules(vocabulary)) {
    const ObjectIndex globals = vocabulary.follow(module, ".__dict__");
    if (globals == kNoObject) continue;
    for (const EdgeIndex edge : heap_.edges(globals)) {
      if (vocabulary.role(heap_.target(edge)) == Role::kClass)
        successors_.insert(heap_.label(heap_.target(edge)));
    }
  }
  for (const Note& note : heap_.notes()) {
    if (vocabulary.role(note.object) == Role::kClass)
      ++classes_by_label_[heap_.strings()[note.label]];
  }
}

bool StartupFilter::read_marks() {
  std::vector<int8_t> marks(heap_.types().size());
  for (size_t type = 0; type < marks.size(); ++type) {
    const std::string& name = heap_.types()[type].name;
    marks[type] = name == kBegin ? 1 : name == kEnd ? -1 : 0;
  }
  if (std::all_of(marks.begin(), marks.end(), [](int8_t mark) { return mark == 0; })) return false;

  bool any_old = false;
  bool any_young = false;
  int depth = 0;
  ObjectIndex start = 0;
  for (const ObjectIndex index : heap_.tracked()) {
    const Object& object = heap_.object(index);
    if (marks[object.type] == 0) continue;
    if (!object.in(Generation::kYoung)) {
      any_old = true;
      continue;
    }
    if (marks[object.type] > 0) {
      if (depth++ == 0) start = index;
    } else if (!any_young) {
      stretches_.push_back({0, index});
      all_older_ = true;
    } else if (depth > 0 && --depth == 0) {
      stretches_.push_back({start, index});
    }
    any_young = true;
  }
  // Once a collection has run, the older lists hold the program's objects too.
  all_older_ = all_older_ && !any_old;
  return true;
}

void StartupFilter::read_lists_of_garbage() {
  has_lists_ = std::ranges::count(heap_.types(), kEnd, &TypeRecord::name) > 0;
  const auto type = std::ranges::find(heap_.types(), kList, &TypeRecord::name);
  if (type == heap_.types().end()) return;
  list_type_ = &*type;
  for (const ObjectIndex object : heap_.tracked()) {
    if (!is_own_list(object)) continue;
    for (const EdgeIndex edge : heap_.edges(object)) listed_.insert(heap_.target(edge));
  }
}

// Only the main interpreter has marks.
void StartupFilter::infer_from_modules(bool in_main_too) {
  const auto is_young = [&](ObjectIndex object) {
    return heap_.object(object).in(Generation::kYoung);
  };
  std::vector<IndexRange> found;
  for (const ObjectIndex module : imported_modules(vocabulary_)) {
    const std::string_view name = heap_.label(module);
    if (name == "__main__" || (!in_main_too && heap_.interpreter_of(module) == 0)) continue;
    const ObjectIndex globals = vocabulary_.follow(module, ".__dict__");
    const ObjectIndex spec = vocabulary_.follow(globals, "['__spec__']");
    if (spec == kNoObject || !heap_.is_tracked(spec)) continue;
    IndexRange stretch{is_young(spec) ? spec : first_of_interpreter(heap_, spec), 0};
    for (const EdgeIndex edge : heap_.edges(globals)) {
      const ObjectIndex value = heap_.target(edge);
      if (!is_young(value)) continue;
      const std::string_view label = heap_.label(value);
      const bool own = vocabulary_.role(value) == Role::kClass
                           ? label.substr(0, label.rfind('.')) == name
                           : vocabulary_.follow(value, ".__globals__") == globals;
      if (own && is_top_level(label)) stretch.to = std::max(stretch.to, value);
    }
    if (stretch.to > stretch.from) found.push_back(stretch);
  }
  std::sort(found.begin(), found.end(), [](IndexRange a, IndexRange b) { return a.from < b.from; });
  for (const IndexRange stretch : found) {
    if (stretches_.empty() || stretch.from > stretches_.back().to) stretches_.push_back(stretch);
    stretches_.back().to = std::max(stretches_.back().to, stretch.to);
  }
}

bool StartupFilter::covers(ObjectIndex object) const {
  if (heap_.header().free_threaded) return listed_.contains(object);
  if (!heap_.object(object).in(Generation::kYoung))
    return all_older_ && heap_.interpreter_of(object) == 0;
  const auto stretch = std::partition_point(stretches_.begin(), stretches_.end(),
                                            [&](IndexRange range) { return range.to <= object; });
  return stretch != stretches_.end() && stretch->contains(object);
}

// A class from the top level of a module that has at most one namesake was replaced as the module
// ran: by a decorator such as dataclass(slots=True), or by its twin in C. In generation 0 or in the
// script, only a successor in the module's globals shows that.
bool StartupFilter::is_replaced_class(const UnreachableGraph& unreachable, IndexRange members,
                                      bool is_hidden) const {
  // Where imports cannot be inferred, the class may have a singleton too.
  const bool allows_instance = heap_.header().free_threaded && !is_hidden;
  bool found = false;
  bool has_instance = false;
  bool lacks_successor = false;
  for (const Node node : members) {
    const ObjectIndex object = unreachable.object(node);
    const Role role = vocabulary_.role(object);
    if ((role == Role::kInstance && !allows_instance) || role == Role::kFrame) return false;
    has_instance |= role == Role::kInstance;
    if (role != Role::kClass) continue;
    const std::string_view label = heap_.label(object);
    if (!is_top_level(label) || classes_by_label_.at(label) > 2) return false;
    const bool old_import = !has_lists_ && !heap_.object(object).in(Generation::kYoung) &&
                            !label.starts_with("__main__.");
    if (!old_import && !successors_.contains(label)) return false;
    lacks_successor |= !successors_.contains(label);
    found = true;
  }
  return found && !(has_instance && lacks_successor);
}

bool StartupFilter::made_by_startup(const UnreachableGraph& unreachable, IndexRange members,
                                    bool is_hidden) const {
  bool any_tracked = false;
  for (const Node node : members) {
    const ObjectIndex object = unreachable.object(node);
    if (!heap_.is_tracked(object)) continue;
    if (!covers(object)) return is_replaced_class(unreachable, members, is_hidden);
    any_tracked = true;
  }
  return any_tracked;
}

}  // namespace gcdump
