// What types and the names of references mean to a Python programmer.
#pragma once

#include <mutex>
#include <string_view>
#include <vector>

#include "loader/heap.h"
#include "support/containers/flat_map.h"

namespace gcdump {

enum class Role : uint8_t {
  kBuiltin,   // any other built-in type
  kInstance,  // any other class, in Python or in an extension
  kDict,
  kCollection,
  kTuple,
  kCell,
  kFunction,
  kMethod,
  kFrame,
  kGenerator,
  kTraceback,
  kException,
  kTask,
  kClass,
  kModule,
};

enum class EdgeRole : uint8_t {
  kUnnamed,
  kAttribute,    // .parent
  kBuiltinLink,  // .__self__, .tb_frame, <stack>
  kClassLink,    // .__class__
  kNamespace,    // .__dict__
  kGlobals,      // .__globals__
  kClosure,      // .__closure__
  kOwnFrame,     // .gi_frame
  kVariable,     // local x, closure x
  kNamedKey,     // ['parent']
  kItem,         // [3], [*], <key>
};

EdgeRole role_of_name(std::string_view name);

class Vocabulary {
 public:
  explicit Vocabulary(const Heap& heap);

  const Heap& heap() const { return heap_; }
  Role type_role(TypeIndex type) const { return type_roles_[type]; }
  Role role(ObjectIndex object) const { return type_roles_[heap_.object(object).type]; }
  [[gnu::always_inline]] EdgeRole edge_role(EdgeIndex edge) const {
    const EdgeName name = heap_.edge_name(edge);
    return name.is_item() ? EdgeRole::kItem : name_roles_[name.string()];
  }
  // IPython's `Out`, or another of its names for the results in there, such as `_` and `_12`.
  bool is_cell_result(EdgeIndex edge) const {
    return !aliases_.empty() && aliases_[heap_.edge_name(edge).string()];
  }
  // The first type with the same name: classes made at run time often share one.
  TypeIndex canonical(TypeIndex type) const { return canonical_[type]; }

  // Whether the edge leads to a part of its source that Python code does not think of as an
  // object: an instance's dict, a closure's tuple, a cell, a generator's frame.
  bool enters_plumbing(EdgeIndex edge) const;
  // Where `object`'s first edge with this name leads, or kNoObject.
  ObjectIndex follow(ObjectIndex object, std::string_view name) const;

  // A function with this code, or kNoObject.
  ObjectIndex function_of(ObjectIndex code) const;

 private:
  const Heap& heap_;
  mutable std::once_flag functions_found_;
  mutable FlatMap<uint32_t> functions_;  // by code, plus one
  std::vector<Role> type_roles_;
  std::vector<TypeIndex> canonical_;
  std::vector<EdgeRole> name_roles_;
  std::vector<bool> aliases_;  // by name; empty outside IPython
};

constexpr bool is_container(Role role) {
  return role == Role::kDict || role == Role::kCollection || role == Role::kTuple;
}

constexpr bool has_label(Role role) {
  return role == Role::kFunction || role == Role::kFrame || role == Role::kGenerator ||
         role == Role::kClass || role == Role::kModule;
}

// A counted reference that the collector cannot use, because tp_traverse does not report it or is
// never called on its source.
inline bool is_hidden(const Heap& heap, ObjectIndex source, EdgeIndex edge) {
  return heap.is_unseen(edge) || !heap.is_tracked(source);
}

// The type written in C that decides how an object's references are reported.
inline const std::string& native_name(const TypeRecord& type) {
  return type.base.empty() || type.base == "object" ? type.name : type.base;
}

}  // namespace gcdump
