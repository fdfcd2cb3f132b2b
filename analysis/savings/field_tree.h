// Finds the group that an object belongs to, from the last steps of its shortest path.
#pragma once

#include "analysis/naming/item_positions.h"
#include "analysis/savings/field_groups.h"

namespace gcdump {

class FieldTree {
 public:
  using Position = ShortestPaths::Position;

  // What the groups of one object's fields have in common.
  struct Source {
    Position owner;
    ObjectIndex holder;  // the owner, or its __dict__
    EdgeIndex edge_to_namespace;
    uint64_t key;
    GroupIndex group;
    bool has_variables;
    bool is_record;
  };

  // New groups are added to `groups`.
  FieldTree(const PathPatterns& patterns, std::vector<FieldGroup>& groups);

  // For a __dict__, that is its owner's with the dict as the holder.
  Source source_at(Position position);
  GroupIndex group_of(const Source& source, EdgeIndex edge);

  // The keys of a record that is a dict, and what tells each from the others. The dump does not
  // have their text, so that is their size. The result holds until the next call of any function
  // here.
  struct Keys {
    std::vector<ObjectIndex> objects;
    std::vector<uint32_t> shapes;
  };
  const Keys& keys_of(ObjectIndex dict);

 private:
  // The group that was last found for a field.
  struct Shortcut {
    uint64_t source = 0;
    uint64_t field = 0;
    GroupIndex group = kNoGroup;
  };

  bool is_namespace(Position position) const;
  Source known_source_at(Position position) const;
  uint32_t field_of(const Source& source, EdgeIndex edge);
  GroupIndex find_group(const Source& source, uint32_t field, const ShortestPaths::Visit& visit);

  const PathPatterns& patterns_;
  const BigVector<ShortestPaths::Visit>& visits_;
  const Vocabulary& vocabulary_;
  const Heap& heap_;
  std::vector<FieldGroup>& groups_;
  std::vector<uint32_t> fields_;  // by group
  BigVector<GroupIndex> known_;   // by position
  FlatMap<GroupIndex> by_key_;
  std::vector<Shortcut> shortcuts_{size_t{1} << 12};
  std::vector<Position> unknown_;
  ObjectIndex keyed_dict_ = kNoObject;
  Keys keys_;
  std::vector<ObjectIndex> next_keys_;
};

// Whether the container is one of many like it, whose keys or indexes work as the names of fields.
bool is_record(const PathPatterns& patterns, ShortestPaths::Position position);

// In the order of their values. Empty unless it is a small dict whose keys are all strings.
void find_str_keys(const Vocabulary& vocabulary, ObjectIndex dict, std::vector<ObjectIndex>& keys);

}  // namespace gcdump
