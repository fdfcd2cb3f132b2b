#include "analysis/naming/vocabulary.h"

#include <fmt/format.h>

#include "analysis/naming/known_types.h"
#include "support/interned.h"

#include <algorithm>

namespace gcdump {

Vocabulary::Vocabulary(const Heap& heap)
    : heap_(heap),
      first_structure_(heap.memory().structures.empty()
                           ? kNoObject
                           : static_cast<ObjectIndex>(heap.memory().structures[0].node)) {
  names_.reserve(heap.strings().size());
  for (StringIndex name = 0; name < heap.strings().size(); ++name) {
    const Reference reference = Reference::parse(heap.strings()[name]);
    names_.push_back({reference.kind, reference.link});
  }
  // The roles tell which objects are classes, and the classes then give the families.
  std::unordered_map<std::string_view, TypeIndex> by_name;
  for (const TypeRecord& record : heap.types()) {
    canonical_.push_back(by_name.emplace(record.name, canonical_.size()).first->second);
    roles_.push_back(role_of(record));
  }
  for (const Note& note : heap.notes()) {
    if (role(note.object) == Role::kClass)
      classes_.emplace(heap.strings()[note.label], note.object);
  }
  for (const TypeRecord& record : heap.types()) {
    const TypeIndex index = types_.size();
    types_.push_back(
        {intern(record.name), family_of(record, ancestors_of(record.name)), roles_[index]});
  }
}

ObjectIndex Vocabulary::class_named(std::string_view name) const {
  const auto found = classes_.find(name);
  return found == classes_.end() ? kNoObject : found->second;
}

std::vector<std::string_view> Vocabulary::ancestors_of(std::string_view name) const {
  constexpr uint32_t kMostAncestors = 64;
  std::vector<std::string_view> names;
  const ObjectIndex order = follow(class_named(name), ".__mro__");
  if (order == kNoObject) return names;
  for (const EdgeIndex edge : heap_.edges(order).first(kMostAncestors))
    names.push_back(heap_.label(heap_.target(edge)));
  // A tuple reports its items from the last to the first.
  if (!names.empty() && names.front() != name) std::ranges::reverse(names);
  return names;
}

Reference Vocabulary::reference(EdgeIndex edge) const {
  const std::string text = heap_.edge_text(edge);
  Reference reference = Reference::parse(text);
  reference.name = intern(reference.name);
  return reference;
}

bool Vocabulary::enters_plumbing(EdgeIndex edge) const {
  switch (link(edge)) {
    case Link::kNamespace:
    case Link::kGlobals:
      return role(heap_.target(edge)) == Role::kDict;
    case Link::kClosure:
      return role(heap_.target(edge)) == Role::kTuple;
    case Link::kOwnFrame:
      return role(heap_.target(edge)) == Role::kFrame;
    case Link::kNativeMemory:
      return is_structure(heap_.target(edge));
    default:
      return Reference{kind(edge)}.is_variable() && role(heap_.target(edge)) == Role::kCell;
  }
}

ObjectIndex Vocabulary::follow(ObjectIndex object, std::string_view name) const {
  if (object == kNoObject) return kNoObject;
  for (const EdgeIndex edge : heap_.edges(object)) {
    if (heap_.strings()[heap_.edge_name(edge).string()] == name) return heap_.target(edge);
  }
  return kNoObject;
}

ObjectIndex Vocabulary::attribute(ObjectIndex object, std::string_view name) const {
  const ObjectIndex in_slot = follow(object, fmt::format(".{}", name));
  return in_slot != kNoObject ? in_slot
                              : follow(follow(object, ".__dict__"), fmt::format("['{}']", name));
}

ObjectIndex Vocabulary::function_of(ObjectIndex code) const {
  const auto find_functions = [this] {
    FlatMap<uint32_t> functions;
    for (const Note& note : heap_.notes()) {
      const ObjectIndex own =
          role(note.object) == Role::kFunction ? follow(note.object, ".__code__") : kNoObject;
      if (own != kNoObject) functions[own] = note.object + 1;
    }
    return functions;
  };
  return functions_.get_from(find_functions).find(code) - 1;
}

}  // namespace gcdump
