#include "analysis/savings/field_tree.h"

#include <algorithm>

namespace gcdump {
namespace {

constexpr uint64_t kFewestRecords = 200;

// A field is a number whose low bits say what the rest is.
enum class FieldTag : uint8_t { kAnyItem, kAnyKey, kNamed, kOfRecord };

constexpr uint32_t make_field(FieldTag tag, uint32_t detail = 0) {
  return detail << 2 | static_cast<uint32_t>(tag);
}

}  // namespace

FieldTree::FieldTree(const PathPatterns& patterns, std::vector<FieldGroup>& groups)
    : patterns_(patterns),
      visits_(patterns.paths().visits()),
      vocabulary_(patterns.collected().vocabulary),
      heap_(vocabulary_.heap()),
      groups_(groups),
      fields_(1),
      known_(visits_.size()) {
  groups_.resize(1);
}

bool FieldTree::is_namespace(Position position) const {
  return patterns_.all()[patterns_.at(position)].is_namespace &&
         visits_[position].parent != ShortestPaths::kNoParent;
}

FieldTree::Source FieldTree::source_at(Position position) {
  for (Position at = position; at != ShortestPaths::kNoParent && known_[at] == kNoGroup;
       at = visits_[at].parent)
    unknown_.push_back(at);
  for (; !unknown_.empty(); unknown_.pop_back()) {
    const Position at = unknown_.back();
    const ShortestPaths::Visit& visit = visits_[at];
    if (visit.parent == ShortestPaths::kNoParent) {
      const Source root{at, kNoObject, kNoEdge, ~uint64_t{patterns_.at(at)}, kNoGroup, true, false};
      known_[at] = find_group(root, make_field(FieldTag::kNamed), visit);
    } else if (is_namespace(at)) {
      known_[at] = known_[visit.parent];
    } else {
      known_[at] = group_of(known_source_at(visit.parent), visit.edge);
      FieldGroup& group = groups_[known_[at]];
      if (group.example.object == visit.object) group.pattern = patterns_.at(at);
    }
  }
  return known_source_at(position);
}

FieldTree::Source FieldTree::known_source_at(Position position) const {
  const bool is_dict_of_owner = is_namespace(position);
  const Position owner = is_dict_of_owner ? visits_[position].parent : position;
  const PatternIndex pattern = patterns_.at(owner);
  const Role role = vocabulary_.type_role(patterns_.all()[pattern].type);
  return {.owner = owner,
          .holder = visits_[position].object,
          .edge_to_namespace = is_dict_of_owner ? visits_[position].edge : kNoEdge,
          .key = uint64_t{pattern} << 32 | fields_[known_[owner]],
          .group = known_[owner],
          .has_variables = role != Role::kInstance && !is_container(role),
          .is_record = !is_dict_of_owner && is_record(patterns_, position)};
}

GroupIndex FieldTree::group_of(const Source& source, EdgeIndex edge) {
  return find_group(source, field_of(source, edge), {heap_.target(edge), source.owner, edge});
}

uint32_t FieldTree::field_of(const Source& source, EdgeIndex edge) {
  using enum FieldTag;
  if (vocabulary_.kind(edge) == Reference::Kind::kKey) return make_field(kAnyKey);
  if (source.edge_to_namespace != kNoEdge || !is_item_edge(vocabulary_, edge))
    return make_field(kNamed, heap_.edge_name(edge).string());
  if (!source.is_record) return make_field(kAnyItem);
  const uint32_t number = items_before(vocabulary_, source.holder, edge);
  if (!is_dict(vocabulary_.family(source.holder))) return make_field(kOfRecord, number);
  const std::vector<uint32_t>& shapes = keys_of(source.holder).shapes;
  return number < shapes.size() ? make_field(kOfRecord, shapes[number]) : make_field(kAnyItem);
}

GroupIndex FieldTree::find_group(const Source& source, uint32_t field,
                                 const ShortestPaths::Visit& visit) {
  const TypeIndex type = vocabulary_.canonical(heap_.object(visit.object).type);
  const uint64_t typed = uint64_t{field} << 32 | type;
  Shortcut& shortcut = shortcuts_[(source.key * 31 + typed) * 0x9e3779b97f4a7c15 >> 52];
  if (shortcut.source == source.key && shortcut.field == typed && shortcut.group != kNoGroup)
    return shortcut.group;
  GroupIndex& index = by_key_[mix_bits(source.key, typed)];
  if (index == kNoGroup) {
    index = static_cast<GroupIndex>(groups_.size());
    groups_.push_back({.example = visit,
                       .edge_to_namespace = source.edge_to_namespace,
                       .pattern = patterns_.at(source.owner),
                       .parent = source.group,
                       .type = type,
                       .is_variable = source.has_variables,
                       .are_keys = field == make_field(FieldTag::kAnyKey)});
    fields_.push_back(field);
  }
  shortcut = {source.key, typed, index};
  return index;
}

const FieldTree::Keys& FieldTree::keys_of(ObjectIndex dict) {
  if (std::exchange(keyed_dict_, dict) == dict) return keys_;
  find_str_keys(vocabulary_, dict, next_keys_);
  if (next_keys_ == keys_.objects) return keys_;
  std::swap(keys_.objects, next_keys_);
  keys_.shapes.clear();
  for (const ObjectIndex key : keys_.objects) {
    auto shape = static_cast<uint32_t>(std::min<uint64_t>(heap_.size(key), UINT16_MAX) << 8);
    while (std::ranges::count(keys_.shapes, shape) > 0) ++shape;
    keys_.shapes.push_back(shape);
  }
  return keys_;
}

bool is_record(const PathPatterns& patterns, ShortestPaths::Position position) {
  const Vocabulary& vocabulary = patterns.collected().vocabulary;
  const PathPattern& pattern = patterns.all()[patterns.at(position)];
  const uint64_t degree =
      vocabulary.heap().edges(patterns.paths().visits()[position].object).size();
  if (pattern.count < kFewestRecords || pattern.is_namespace) return false;
  const auto [name, family, role] = vocabulary.type(pattern.type);
  if (is_dict(family)) return degree <= 2 * FieldGroups::kMostFields;
  if ((family != Family::kTuple && family != Family::kList) || degree > FieldGroups::kMostFields)
    return false;
  return role == Role::kInstance ? family == Family::kTuple
                                 : pattern.items == uint64_t{pattern.count} * degree;
}

void find_str_keys(const Vocabulary& vocabulary, ObjectIndex dict, std::vector<ObjectIndex>& keys) {
  const Heap& heap = vocabulary.heap();
  keys.clear();
  size_t values = 0;
  for (const EdgeIndex edge : heap.edges(dict).first(2 * FieldGroups::kMostFields)) {
    values += is_item_edge(vocabulary, edge) ? 1 : 0;
    if (vocabulary.kind(edge) != Reference::Kind::kKey) continue;
    if (vocabulary.family(heap.target(edge)) != Family::kString) return keys.clear();
    keys.push_back(heap.target(edge));
  }
  if (keys.size() != values) keys.clear();
}

}  // namespace gcdump
