// The type of an object: its name for display, and what it is, for every decision about it.
#pragma once

#include <cstdint>
#include <string_view>

namespace gcdump {

// The nearest base class that the analysis knows something about. A subclass of list is a kList,
// whatever it is called. naming/known_types.cc lists the classes.
enum class Family : uint8_t {
  kOther,
  kRoot,  // not an object, but the start of a path
  kNone,
  kNumber,
  kString,
  kBytes,
  kDict,
  kDefaultDict,
  kList,
  kSet,
  kDeque,
  kTuple,
  kMemoryView,
  kCell,
  kCode,
  kFunction,
  kMethod,
  kBuiltinFunction,
  kPartial,
  kLruCache,
  kFrame,
  kGenerator,
  kCoroutine,
  kTraceback,
  kException,
  kClass,
  kModule,
  kWeakref,
  kWeakKeyDict,
  kContext,
  kContextVariable,
  kContextNode,  // a node of the map in which a context stores its variables
  kTask,
  kFuture,
  kQueue,
  kTimerThread,
  kTimerHandle,
  kLogger,
  kLogManager,
  kMockCall,
  kTeeBuffer,
  kNumpyArray,
  kArrowData,
  kPandasData,
  kTensor,
  kTorchModule,
  kNativeStructure,     // not an object, but a part of the native memory of its owner
  kSharedNativeMemory,  // not an object, but native memory that several objects point to
};

// The part that an object plays on a path. It is coarser than the family, and a subclass of a
// container is a kInstance, because a programmer thinks of it as a class of their own.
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

struct Type {
  std::string_view name;  // interned
  Family family = Family::kOther;
  Role role = Role::kBuiltin;

  bool operator==(const Type& other) const { return name == other.name; }
};

constexpr bool is_container(Role role) {
  return role == Role::kDict || role == Role::kCollection || role == Role::kTuple;
}

constexpr bool is_dict(Family family) {
  return family == Family::kDict || family == Family::kDefaultDict;
}

// Whether each such object has a name of its own.
constexpr bool has_label(Role role) {
  return role == Role::kFunction || role == Role::kFrame || role == Role::kGenerator ||
         role == Role::kClass || role == Role::kModule;
}

}  // namespace gcdump
