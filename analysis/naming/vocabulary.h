// Reads a heap's types and references as typed values, so that no other code has to read names.
#pragma once

#include <string_view>
#include <unordered_map>
#include <vector>

#include "analysis/results/reference.h"
#include "analysis/results/type.h"
#include "loader/heap.h"
#include "support/containers/flat_map.h"
#include "support/lazy.h"

namespace gcdump {

class Vocabulary {
 public:
  explicit Vocabulary(const Heap& heap);

  const Heap& heap() const { return heap_; }

  const Type& type(TypeIndex index) const { return types_[index]; }
  const Type& type_of(ObjectIndex object) const { return types_[heap_.object(object).type]; }
  Family family(ObjectIndex object) const { return type_of(object).family; }
  Role type_role(TypeIndex type) const { return roles_[type]; }
  Role role(ObjectIndex object) const { return roles_[heap_.object(object).type]; }
  // Whether it is a node for a part of its owner's native memory. These come last in a dump.
  [[gnu::always_inline]] bool is_structure(ObjectIndex object) const {
    return object >= first_structure_ && family(object) == Family::kNativeStructure;
  }
  // The first type with the same name. Classes that are made at run time often share one.
  TypeIndex canonical(TypeIndex type) const { return canonical_[type]; }

  // The class with this qualified name, or kNoObject.
  ObjectIndex class_named(std::string_view name) const;
  // The qualified names of that class and of all its bases, as far as the dump has them.
  std::vector<std::string_view> ancestors_of(std::string_view name) const;

  // The name may be one that was only inferred. kind() and link() are quicker, and ignore those.
  Reference reference(EdgeIndex edge) const;
  [[gnu::always_inline]] Reference::Kind kind(EdgeIndex edge) const {
    const EdgeName name = heap_.edge_name(edge);
    return name.is_item() ? Reference::Kind::kItem : names_[name.string()].kind;
  }
  [[gnu::always_inline]] Link link(EdgeIndex edge) const {
    return names_[heap_.edge_name(edge).string()].link;
  }

  // Whether the edge leads to a part of its source that Python code does not think of as an
  // object: an instance's dict, a closure's tuple, a cell, a generator's frame, or native memory.
  bool enters_plumbing(EdgeIndex edge) const;

  // Where the first edge with this name in the dump leads, or kNoObject.
  ObjectIndex follow(ObjectIndex object, std::string_view name) const;
  // The value of an attribute, whether it is in a slot or in the object's __dict__; or kNoObject.
  ObjectIndex attribute(ObjectIndex object, std::string_view name) const;
  // A function that has this code, or kNoObject.
  ObjectIndex function_of(ObjectIndex code) const;

 private:
  struct Name {
    Reference::Kind kind;
    Link link;
  };

  const Heap& heap_;
  ObjectIndex first_structure_;
  std::vector<Name> names_;  // for each string
  std::vector<Type> types_;
  std::vector<Role> roles_;  // a compact copy, for the loops over the whole heap
  std::vector<TypeIndex> canonical_;
  std::unordered_map<std::string_view, ObjectIndex> classes_;
  mutable Lazy<FlatMap<uint32_t>> functions_;  // by code, plus one
};

// Whether the collector cannot use this counted reference, because tp_traverse does not report it
// or is never called on its source.
inline bool is_hidden(const Heap& heap, ObjectIndex source, EdgeIndex edge) {
  return heap.is_unseen(edge) || !heap.is_tracked(source);
}

// The type written in C that decides how an object's references are reported.
inline const std::string& native_name(const TypeRecord& type) {
  return type.base.empty() || type.base == "object" ? type.name : type.base;
}

}  // namespace gcdump
