#include "analysis/naming/vocabulary.h"

#include <unordered_map>

namespace gcdump {
namespace {

Role role_of_type(const TypeRecord& type) {
  static const std::unordered_map<std::string_view, Role> kRoles = {
      {"dict", Role::kDict},
      {"frozendict", Role::kDict},
      {"collections.OrderedDict", Role::kDict},
      {"collections.defaultdict", Role::kDict},
      {"list", Role::kCollection},
      {"set", Role::kCollection},
      {"frozenset", Role::kCollection},
      {"collections.deque", Role::kCollection},
      {"tuple", Role::kTuple},
      {"cell", Role::kCell},
      {"function", Role::kFunction},
      {"method", Role::kMethod},
      {"builtin_function_or_method", Role::kMethod},
      {"builtin_method", Role::kMethod},
      {"method-wrapper", Role::kMethod},
      {"functools.partial", Role::kMethod},
      {"functools._lru_cache_wrapper", Role::kMethod},
      {"frame", Role::kFrame},
      {"generator", Role::kGenerator},
      {"coroutine", Role::kGenerator},
      {"async_generator", Role::kGenerator},
      {"traceback", Role::kTraceback},
      {"exception", Role::kException},
      {"_asyncio.Task", Role::kTask},
      {"asyncio.tasks.Task", Role::kTask},
      {"type", Role::kClass},
      {"module", Role::kModule},
  };
  if (const auto exact = kRoles.find(type.name); exact != kRoles.end()) return exact->second;
  // A subclass of a container is the user's own class before it is a container.
  for (const std::string* ancestor : {&type.base, &type.family}) {
    const auto found = kRoles.find(*ancestor);
    if (found != kRoles.end() && !is_container(found->second)) return found->second;
  }
  if (type.family.empty() && type.base.empty() && type.name.ends_with("Error")) {
    return Role::kException;
  }
  const bool builtin = type.base.empty() && type.name.find('.') == std::string::npos;
  return builtin ? Role::kBuiltin : Role::kInstance;
}

}  // namespace

EdgeRole role_of_name(std::string_view name) {
  static const std::unordered_map<std::string_view, EdgeRole> kRoles = {
      {"", EdgeRole::kUnnamed},
      {".__class__", EdgeRole::kClassLink},
      {".__dict__", EdgeRole::kNamespace},
      {".__globals__", EdgeRole::kGlobals},
      {".f_globals", EdgeRole::kGlobals},
      {".__closure__", EdgeRole::kClosure},
      {".gi_frame", EdgeRole::kOwnFrame},
      {".cr_frame", EdgeRole::kOwnFrame},
      {".ag_frame", EdgeRole::kOwnFrame},
      {"<key>", EdgeRole::kItem},
  };
  if (const auto found = kRoles.find(name); found != kRoles.end()) return found->second;
  if (name.starts_with("local ") || name.starts_with("closure ")) return EdgeRole::kVariable;
  if (name.starts_with("['") && name.ends_with("']") && name.size() > 4) return EdgeRole::kNamedKey;
  if (name.starts_with('[')) return EdgeRole::kItem;
  const bool special = name.starts_with(".__") && name.ends_with("__");
  return special || name.starts_with('<') ? EdgeRole::kBuiltinLink : EdgeRole::kAttribute;
}

Vocabulary::Vocabulary(const Heap& heap) : heap_(heap) {
  std::unordered_map<std::string_view, TypeIndex> by_name;
  for (const TypeRecord& type : heap.types()) {
    canonical_.push_back(by_name.emplace(type.name, canonical_.size()).first->second);
    type_roles_.push_back(role_of_type(type));
  }
  name_roles_.reserve(heap.strings().size());
  for (StringIndex name = 0; name < heap.strings().size(); ++name) {
    name_roles_.push_back(role_of_name(heap.strings()[name]));
    if (heap.strings()[name] == "['_oh']") aliases_.resize(heap.strings().size());
  }
  for (StringIndex name = 0; name < aliases_.size(); ++name) {
    const std::string_view text = heap.strings()[name];
    aliases_[name] =
        text == "['_oh']" || text == "['Out']" ||
        (text.starts_with("['_") && text.find_first_not_of("_0123456789", 2) == text.size() - 2);
  }
}

bool Vocabulary::enters_plumbing(EdgeIndex edge) const {
  switch (edge_role(edge)) {
    case EdgeRole::kNamespace:
    case EdgeRole::kGlobals:
      return role(heap_.target(edge)) == Role::kDict;
    case EdgeRole::kClosure:
      return role(heap_.target(edge)) == Role::kTuple;
    case EdgeRole::kOwnFrame:
      return role(heap_.target(edge)) == Role::kFrame;
    case EdgeRole::kVariable:
      return role(heap_.target(edge)) == Role::kCell;
    default:
      return false;
  }
}

ObjectIndex Vocabulary::function_of(ObjectIndex code) const {
  std::call_once(functions_found_, [this] {
    for (const Note& note : heap_.notes()) {
      const ObjectIndex own =
          role(note.object) == Role::kFunction ? follow(note.object, ".__code__") : kNoObject;
      if (own != kNoObject) functions_[own] = note.object + 1;
    }
  });
  return functions_.find(code) - 1;
}

ObjectIndex Vocabulary::follow(ObjectIndex object, std::string_view name) const {
  if (object == kNoObject) return kNoObject;
  for (const EdgeIndex edge : heap_.edges(object)) {
    if (heap_.strings()[heap_.edge_name(edge).string()] == name) return heap_.target(edge);
  }
  return kNoObject;
}

}  // namespace gcdump
