// One object, what it refers to and what refers to it: the data of `show` and `explore`.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "analysis/results/report.h"

namespace gcdump {

struct ObjectFacts {
  uint64_t id = 0;
  Hop object;                      // without a reference
  std::optional<uint64_t> length;  // of a container
  uint64_t bytes = 0;
  uint64_t native_bytes = 0;  // of those
  uint64_t retained = 0;
  uint64_t retained_objects = 0;
  // What it does not retain of the objects whose shortest paths go through it.
  uint64_t shared = 0;
};

// An entry, a field or a referrer of an object; or an object in some other list.
struct RelatedObject {
  // For an entry or a field, the reference to it. For a referrer, an expression that ends with its
  // reference. For others, an expression for the object.
  std::string name;
  std::string start_of_key;          // if the name is a position because the key is long
  std::optional<ObjectFacts> facts;  // a root is not an object
  Basis basis = Basis::kProved;
  bool is_held_elsewhere = false;  // an entry that would outlive its container
  uint64_t count = 1;              // of a referrer that stands for many alike
};

// Such as the entries that a report has no room for.
struct Remainder {
  uint64_t count = 0;
  uint64_t retained = 0;
};

// Where the steps of an expression were not understood quite as Python would understand them.
struct InexactSteps {
  bool took_key_as_position = false;
  bool guessed_key = false;
  bool matched_start_of_key = false;
};

struct ObjectReport {
  HeapFacts heap;
  std::string expression;  // as the user wrote it
  uint64_t matches = 1;
  InexactSteps inexact;

  ObjectFacts facts;
  std::string name;  // an expression for this object alone
  Path path;
  std::string_view verdict;

  std::vector<RelatedObject> entries;
  Remainder other_entries;
  Remainder plain_keys;       // strings and numbers, which are not listed
  bool lacks_keys = false;    // some entries have only a position
  std::string largest_entry;  // an expression, if there is more to see in it

  std::vector<RelatedObject> referrers;
  uint64_t references = 0;  // all that the dump has, of which `referrers` may leave some out
  uint64_t unexplained_references = 0;
  uint64_t weak_references = 0;
};

}  // namespace gcdump
