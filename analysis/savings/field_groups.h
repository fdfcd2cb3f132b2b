// Sorts the live objects into groups that one line of code could change, and measures each group.
//
// A group is the objects of one type in one field: an attribute of a class, a key or an index that
// many small containers have, a variable, or the items of the containers of another group. Each
// object is in one group at most, so no two savings count the same bytes.
#pragma once

#include <map>
#include <set>
#include <vector>

#include "analysis/retention/path_patterns.h"
#include "analysis/savings/object_sizes.h"

namespace gcdump {

using GroupIndex = uint32_t;
inline constexpr GroupIndex kNoGroup = 0;

// Some of a group's objects, with their resident bytes now and after a change.
struct Change {
  uint64_t count = 0;
  uint64_t items = 0;
  uint64_t before = 0;
  uint64_t after = 0;

  void add(const Change& more) {
    count += more.count;
    items += more.items;
    before += more.before;
    after += more.after;
  }
  uint64_t saving() const { return before - std::min(before, after); }
};

struct FieldGroup {
  ShortestPaths::Visit example{kNoObject};
  // Set if the edge of the example starts in the __dict__ of its parent.
  EdgeIndex edge_to_namespace = kNoEdge;
  PatternIndex pattern = 0;  // of the example, or else of what holds it
  GroupIndex parent = kNoGroup;
  TypeIndex type = 0;
  bool is_variable = false;  // it is unrelated to the other groups of its parent
  bool are_keys = false;
  uint64_t count = 0;
  uint64_t bytes = 0;
  uint64_t items = 0;
  uint64_t private_bytes = 0;      // of the objects that have no other holder
  uint64_t small_value_bytes = 0;  // of those that the dump's sample of values stands for

  Change empty;
  Change spare;
  Change boxed;  // its items are numbers
  uint64_t items_of_boxed = 0;
  bool has_floats = false;
  bool has_ints = false;
  bool has_long_ints = false;
  bool is_nested = false;

  Change records;  // small dicts with str keys; `after` is not set
  uint64_t private_key_bytes = 0;
  std::set<uint32_t> key_shapes;
  std::vector<uint32_t> last_key_shapes;
  std::set<ObjectIndex> first_keys;  // of the first few dicts
};

// The instances of a class that is written in Python.
struct InstanceGroup {
  GroupIndex group = kNoGroup;  // where most of them are
  uint64_t count = 0;
  uint64_t bytes = 0;                   // with their dicts
  std::vector<StringIndex> attributes;  // the names of references, in the order of their first use
};

// An object that the dump's `equal` records list.
struct SampledValue {
  uint32_t value;
  GroupIndex group;
  ObjectIndex object;
};

struct FieldGroups {
  static constexpr size_t kMostFields = 64;

  std::vector<FieldGroup> groups;  // each after its parent; the first is a stand-in for kNoGroup
  std::map<TypeIndex, InstanceGroup> instances;
  std::vector<SampledValue> values;
};

// A sample takes a fraction of the time on a large heap, and its figures are off by a few percent.
enum class Effort : uint8_t { kEveryObject, kSample };

FieldGroups group_by_field(const PathPatterns& patterns, const ObjectSizes& sizes, Effort effort);

}  // namespace gcdump
