// A chain of references, from a root to an object or once around a cycle.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "analysis/results/reference.h"
#include "analysis/results/type.h"

namespace gcdump {

// How something is known.
enum class Basis : uint8_t {
  kProved,    // it follows from the heap
  kObserved,  // it was seen in the running program
  kGuessed,
};

constexpr std::string_view name_of(Basis basis) {
  return basis == Basis::kProved ? "proved" : basis == Basis::kObserved ? "observed" : "guessed";
}

struct Place {
  std::string file;
  uint32_t line = 0;
};

// The way through native memory, from the object or the library that owns it.
struct NativeRoute {
  std::vector<std::string_view> classes;  // of the C++ objects on the way; interned
  uint64_t skipped = 0;                   // how many are left out of the middle of that list
  std::string library;                    // the path of the file that the memory belongs to
};

// An object, and the reference by which a path leaves it.
struct Hop {
  Type type;
  std::string label;  // the name of a function, frame, class or module; or a preview
  Reference reference;
  // Further steps that Python's syntax cannot hide, such as the `[*]` of `.__dict__[*]`.
  std::vector<Reference> inner;
  Place place;
  std::optional<NativeRoute> route;  // if the reference leads through native memory
  uint64_t interpreter = 0;          // 0 for the main one, or if it is not known
  Basis basis = Basis::kProved;      // guessed if a word in memory only looks like a reference
  bool cut = false;
  bool unseen = false;        // the collector does not see this reference
  bool inferred = false;      // the reference's name comes from the layout of a C type
  bool has_own_name = false;  // a module, or a class from the top level of a module
  bool finalizer = false;     // the object has a finalizer that has not run yet
  // The last `period` hops, including this one, occur `repeat` times in a row.
  uint64_t repeat = 1;
  uint32_t period = 1;
  uint64_t skipped = 0;  // how many hops are left out after this one, in a very long path

  bool is(Family family) const { return type.family == family; }
  bool is_module(std::string_view name) const { return is(Family::kModule) && label == name; }
  bool follows(Link link) const { return reference.link == link; }
};

struct Path {
  std::vector<Hop> hops;
  std::optional<Hop> end;  // where a path from a root arrives; a cycle has no end
  uint64_t length = 0;     // counts repeated and skipped hops too

  // The object that hop number `at` leaves, or the end. The path must have an end.
  const Hop& object_at(size_t at) const { return at < hops.size() ? hops[at] : *end; }
  // The first sub-interpreter on the way, or 0.
  uint64_t interpreter() const {
    for (const Hop& hop : hops) {
      if (hop.interpreter != 0) return hop.interpreter;
    }
    return end ? end->interpreter : 0;
  }
};

// The object of a hop, such as "dict" or "frame main".
std::string spell_object(const Hop& hop);
// The reference of a hop, such as ".parent".
std::string spell_reference(const Hop& hop);

// The first hops of a path from a root, such as `logging.Logger.manager.loggerDict`. Fingerprints
// depend on this spelling.
std::string to_expression(std::span<const Hop> hops);

// The hops before the first C field or native block, which is as far as Python code can follow a
// path.
std::span<const Hop> before_c_fields(std::span<const Hop> hops);

// For a path that stands for many objects. With `keep_names`, keys that are strings stay.
std::vector<Hop> without_keys(std::span<const Hop> hops, bool keep_names = false);

}  // namespace gcdump
