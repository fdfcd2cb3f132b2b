#include "analysis/naming/module_graph.h"

#include <set>

namespace gcdump {
namespace {

template <class Key>
ModuleGraph::Index module_under(const std::unordered_map<Key, ModuleGraph::Index>& modules,
                                Key key) {
  const auto found = modules.find(key);
  return found == modules.end() ? kNoIndex : found->second;
}

}  // namespace

ModuleGraph::ModuleGraph(const Vocabulary& vocabulary) : vocabulary_(vocabulary) {
  const Heap& heap = vocabulary.heap();
  for (const Root& root : heap.roots()) {
    if (root.record.kind != "modules") continue;
    for (const EdgeIndex edge : heap.edges(root.object)) add(heap.target(edge));
  }
  for (const Note& note : heap.notes()) add(note.object);
  for (Module& module : modules_) {
    const ObjectIndex globals = vocabulary.follow(module.object, ".__dict__");
    std::set<Index> used;
    for (const EdgeIndex edge : globals == kNoObject ? IndexRange{} : heap.edges(globals))
      used.insert(definer_of(heap.target(edge)));
    used.erase(kNoIndex);
    module.uses.assign(used.begin(), used.end());
  }
}

void ModuleGraph::add(ObjectIndex object) {
  const auto index = static_cast<Index>(modules_.size());
  if (vocabulary_.role(object) != Role::kModule || !by_object_.emplace(object, index).second)
    return;
  const Heap& heap = vocabulary_.heap();
  const Note note = heap.note(object);
  const Module& module =
      modules_.emplace_back(Module{object, heap.strings()[note.label], heap.strings()[note.file]});
  by_name_.emplace(module.name, index);
  if (!module.file.empty()) by_file_.emplace(module.file, index);
}

ModuleGraph::Index ModuleGraph::named(std::string_view name) const {
  return module_under(by_name_, name);
}

ModuleGraph::Index ModuleGraph::with_file(std::string_view file) const {
  return module_under(by_file_, file);
}

ModuleGraph::Index ModuleGraph::definer_of(ObjectIndex object) const {
  const Heap& heap = vocabulary_.heap();
  const Role role = vocabulary_.role(object);
  if (role == Role::kModule) return module_under(by_object_, object);
  if (role == Role::kFunction) return with_file(heap.strings()[heap.note(object).file]);
  if (role != Role::kClass) return kNoIndex;
  const std::string_view name = heap.label(object);
  return named(name.substr(0, name.rfind('.')));
}

}  // namespace gcdump
