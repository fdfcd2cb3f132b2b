#include "loader/heap.h"

#include <fmt/format.h>

#include <algorithm>

namespace gcdump {

Note Heap::note(ObjectIndex index) const {
  const Note* found = std::partition_point(notes_.begin(), notes_.end(),
                                           [&](const Note& note) { return note.object < index; });
  return found != notes_.end() && found->object == index ? *found : Note{};
}

uint64_t Heap::interpreter_of(ObjectIndex index) const {
  const auto next = std::ranges::upper_bound(interpreters_, index, {}, &InterpreterRecord::first);
  return next != interpreters_.begin() && index - next[-1].first < next[-1].tracked ? next[-1].id
                                                                                    : 0;
}

uint64_t Heap::untouched_size(ObjectIndex index) const {
  const auto found =
      std::ranges::lower_bound(memory_.untouched, index, {}, &UntouchedRecord::object);
  if (found == memory_.untouched.end() || found->object != index) return 0;
  return std::min(found->bytes, size(index) - native_size(index));
}

const StructureRecord* Heap::structure(ObjectIndex index) const {
  const auto found =
      std::ranges::lower_bound(memory_.structures, index, {}, &StructureRecord::node);
  return found != memory_.structures.end() && found->node == index ? &*found : nullptr;
}

ObjectIndex Heap::find(uint64_t id) const {
  for (const ObjectIndex index : defined()) {
    if (ids_[index] == id) return index;
  }
  return kNoObject;
}

uint64_t Heap::large_size(ObjectIndex index) const { return large_sizes_.at(id(index)); }

bool Heap::is_borrowed(EdgeIndex edge) const {
  const BorrowedEdge* found = std::partition_point(
      borrowed_.begin(), borrowed_.end(), [&](BorrowedEdge entry) { return entry.edge < edge; });
  return found != borrowed_.end() && found->edge == edge;
}

std::string Heap::edge_text(EdgeIndex edge) const {
  const EdgeName name = names_[edge];
  return name.is_item() ? fmt::format("[{}]", name.item()) : std::string(strings_[name.shown()]);
}

void Heap::rename_module(std::string_view from, std::string_view to) {
  const auto is_in_module = [&](std::string_view name) {
    return name.substr(0, name.find('.')) == from;
  };
  for (TypeRecord& type : types_) {
    if (is_in_module(type.name)) type.name.replace(0, from.size(), to);
  }
  for (StringIndex index = 0; index < strings_.size(); ++index) {
    if (is_in_module(strings_[index]))
      strings_.replace(index, std::string(strings_[index]).replace(0, from.size(), to));
  }
}

void Heap::use_names_of_notebook() {
  if (notebook_.title.empty()) return;
  name_ = notebook_.title;
  std::unordered_map<std::string_view, StringIndex> names;  // by file
  for (const NotebookRecord::Cell& cell : notebook_.cells)
    names.emplace(cell.file, strings_.intern(cell.name));
  for (Note& note : notes_) {
    if (const auto found = names.find(strings_[note.file]); found != names.end())
      note.file = found->second;
  }
  const auto rename = [&](std::string& file) {
    if (const auto found = names.find(file); found != names.end()) file = strings_[found->second];
  };
  for (Root& root : roots_) rename(root.record.file);
  for (AllocatedRecord& record : allocations_) rename(record.file);
}

void Heap::link_generations() {
  for (GcList& list : *lists_) list.clear();
  for (TrackedObject& tracked : tracked_) {
    tracked.head._gc_prev = tracked.object.has(kFinalized) ? PyGC_Head::kFinalized : 0;
    (*lists_)[tracked.object.generation].append(&tracked.head);
  }
}

}  // namespace gcdump
