#include "analysis/savings/field_groups.h"

#include <algorithm>

#include "analysis/savings/number_lists.h"
#include "formats/value_sample.h"

namespace gcdump {
namespace {

constexpr uint64_t kFewestRecords = 200;

bool is_item_edge(const Vocabulary& vocabulary, EdgeIndex edge) {
  return Reference{vocabulary.kind(edge)}.is_item();
}

class FieldGrouper {
 public:
  FieldGrouper(const PathPatterns& patterns, const ObjectSizes& sizes)
      : patterns_(patterns),
        vocabulary_(patterns.collected().vocabulary),
        heap_(vocabulary_.heap()),
        sizes_(sizes),
        claimed_(heap_.count()),
        is_sampled_(heap_.count()),
        group_of_(heap_.count()) {
    result_.groups.resize(1);
    fields_.resize(1);
    for (const TypeRecord& type : heap_.types())
      is_value_.push_back(!type.heap_type && is_value_type(type.name) ? 1 : 0);
    index_sampled_values();
  }

  FieldGroups group() && {
    const std::vector<uint8_t> is_heavy = find_heavy_patterns();
    const auto& visits = patterns_.paths().visits();
    for (ShortestPaths::Position position = 0; position < visits.size(); ++position) {
      if (is_heavy[patterns_.at(position)] != 0) enter(position);
    }
    return std::move(result_);
  }

 private:
  // A field is a number whose low bits say what the rest is.
  enum Tag : uint8_t { kAnyItem, kAnyKey, kNamed, kOfRecord };
  static constexpr uint32_t field_of(Tag tag, uint32_t detail = 0) { return detail << 2 | tag; }

  // What the groups of an object's fields have in common.
  struct Source {
    ShortestPaths::Position position;
    uint64_t key;
    GroupIndex group;
    bool has_variables;
    EdgeIndex edge_to_namespace = kNoEdge;  // set while the fields are those in that dict
  };

  // The group that was last found for the same place among an object's references.
  struct Shortcut {
    uint64_t source = 0;
    uint32_t field = 0;
    TypeIndex type = 0;
    GroupIndex group = kNoGroup;
  };

  void index_sampled_values() {
    uint32_t value = 0;
    for (const EqualRecord& record : heap_.equal_values()) {
      const uint64_t* object = record.objects.data();
      for (const uint64_t count : record.counts) {
        ++value;
        for (const uint64_t* end = object + count; object != end; ++object) {
          is_sampled_.insert(static_cast<ObjectIndex>(*object));
          value_numbers_[*object] = value;
        }
      }
    }
  }

  // Most patterns are the small tables of modules and classes, where there is nothing to gain.
  std::vector<uint8_t> find_heavy_patterns() const {
    constexpr uint64_t kLeastBytes = 32 << 10;
    const auto& all = patterns_.all();
    std::vector<uint64_t> bytes(all.size());
    std::vector<uint8_t> is_heavy(all.size());
    for (size_t index = all.size(); index-- > 0;) {
      const PathPattern& pattern = all[index];
      const uint64_t own = pattern.bytes - pattern.native_bytes;
      bytes[index] += own;
      const bool is_plumbing = pattern.is_namespace && pattern.parent != PathPattern::kNoParent;
      if (pattern.parent != PathPattern::kNoParent)
        bytes[pattern.parent] += is_plumbing ? bytes[index] : own;
      // A leaf is measured with its holder, and a namespace with its owner.
      const bool is_leaf = is_value_[pattern.type] != 0 && pattern.items == 0;
      is_heavy[index] =
          bytes[index] >= kLeastBytes && pattern.start == Start::kRoot && !is_leaf && !is_plumbing;
    }
    return is_heavy;
  }

  void enter(ShortestPaths::Position position) {
    const ShortestPaths::Visit& visit = patterns_.paths().visits()[position];
    const ObjectIndex object = visit.object;
    const PatternIndex pattern = patterns_.at(position);
    if (heap_.object(object).has(kOpaque)) return;
    if (visit.parent == ShortestPaths::kNoParent)
      claim({position, mix_bits(pattern, UINT32_MAX), kNoGroup, true}, kNamed, visit, 0);
    const GroupIndex own = group_of_[object];
    if (result_.groups[own].example.object == object) result_.groups[own].pattern = pattern;

    const TypeIndex type = patterns_.all()[pattern].type;
    const Role role = vocabulary_.type_role(type);
    const bool is_instance = role == Role::kInstance;
    Source source{position, uint64_t{pattern} << 32 | fields_[own], own,
                  !is_instance && !is_container(role)};
    const bool has_fields = is_record(patterns_, position);
    keys_.clear();
    if (has_fields && is_dict(vocabulary_.type(type).family)) read_keys(object);
    if (own != kNoGroup) measure_container(object, result_.groups[own]);
    names_hash_ = 0;
    const EdgeIndex to_namespace = claim_fields(source, object, has_fields);
    const ObjectIndex dict = to_namespace == kNoEdge ? kNoObject : heap_.target(to_namespace);
    if (dict != kNoObject) {
      source.edge_to_namespace = to_namespace;
      claim_fields(source, dict, false);
    }
    if (is_instance && !heap_.types()[type].base.empty()) count_instance(object, dict, own, type);
  }

  // The dump does not have the keys' text, so their sizes tell them apart.
  void read_keys(ObjectIndex dict) {
    find_str_keys(vocabulary_, dict, keys_);
    if (keys_.empty() || keys_ == last_keys_) return;
    last_keys_ = keys_;
    shapes_.clear();
    for (const ObjectIndex key : keys_) {
      auto shape = static_cast<uint32_t>(std::min<uint64_t>(heap_.size(key), UINT16_MAX) << 8);
      while (std::ranges::find(shapes_, shape) != shapes_.end()) ++shape;
      shapes_.push_back(shape);
    }
  }

  // Returns the edge to the holder's __dict__, or kNoEdge.
  EdgeIndex claim_fields(const Source& source, ObjectIndex holder, bool has_fields) {
    const bool is_namespace = source.edge_to_namespace != kNoEdge;
    EdgeIndex to_namespace = kNoEdge;
    constexpr EdgeIndex kAhead = 16;
    const IndexRange edges = heap_.edges(holder);
    const bool is_indexed = has_fields && !is_dict(vocabulary_.family(holder));
    uint32_t item = 0;
    for (const EdgeIndex edge : edges) {
      if (edges.to - edge > kAhead) heap_.prefetch_object(heap_.target(edge + kAhead));
      const ObjectIndex target = heap_.target(edge);
      const Reference::Kind kind = vocabulary_.kind(edge);
      uint32_t field = field_of(kAnyItem);
      if (kind == Reference::Kind::kKey) {
        if (is_namespace) continue;
        field = field_of(kAnyKey);
      } else if (is_namespace || !Reference{kind}.is_item()) {
        // A function's globals are those of a module.
        if (vocabulary_.link(edge) == Link::kGlobals) continue;
        if (!is_namespace && vocabulary_.link(edge) == Link::kNamespace) {
          if (claimed_.insert(target)) to_namespace = edge;
          continue;
        }
        field = field_of(kNamed, heap_.edge_name(edge).string());
        names_hash_ = names_hash_ * 31 + field;
      } else if (is_indexed) {
        field = field_of(kOfRecord, item++);
      } else if (item < keys_.size()) {
        field = field_of(kOfRecord, shapes_[item++]);
      }
      if (claimed_.contains(target)) continue;
      const size_t place = field == field_of(kAnyItem) ? 0 : edge - edges.from;
      claim(source, field, {target, source.position, edge}, place);
    }
    return to_namespace;
  }

  [[gnu::always_inline]] void claim(const Source& source, uint32_t field,
                                    const ShortestPaths::Visit& visit, size_t place) {
    const ObjectIndex object = visit.object;
    if (object >= heap_.defined_count() || !claimed_.insert(object)) return;
    const Object& record = heap_.object(object);
    const TypeIndex type = vocabulary_.canonical(record.type);
    Shortcut& shortcut = shortcuts_[((source.key >> 32) * 16 + place) % shortcuts_.size()];
    if (shortcut.source != source.key || shortcut.field != field || shortcut.type != type ||
        shortcut.group == kNoGroup)
      shortcut = {source.key, field, type, find_group(source, field, visit, type)};
    FieldGroup& group = result_.groups[shortcut.group];
    const uint64_t bytes = sizes_.of(object);
    ++group.count;
    group.bytes += bytes;
    group.private_bytes += record.refcount == 1 ? bytes : 0;
    if (is_value_[type] != 0) {
      group.small_value_bytes += record.size < kLargeValue ? bytes : 0;
      if (is_sampled_.contains(object))
        result_.values.push_back({value_numbers_.find(object), shortcut.group, object});
      if (heap_.edges(object).size() == 0) return;
    } else if (is_empty(object)) {
      return count_empty(object, bytes, shortcut.group);
    }
    group_of_[object] = shortcut.group;
  }

  [[gnu::noinline]] GroupIndex find_group(const Source& source, uint32_t field,
                                          const ShortestPaths::Visit& visit, TypeIndex type) {
    GroupIndex& index = by_key_[mix_bits(source.key, uint64_t{field} << 32 | type)];
    if (index != kNoGroup) return index;
    result_.groups.push_back({.example = visit,
                              .edge_to_namespace = source.edge_to_namespace,
                              .pattern = patterns_.at(source.position),
                              .parent = source.group,
                              .type = type,
                              .is_variable = source.has_variables,
                              .are_keys = field == field_of(kAnyKey)});
    fields_.push_back(field);
    return index = static_cast<GroupIndex>(result_.groups.size() - 1);
  }

  bool is_plain_container(ObjectIndex object) const {
    const Role role = vocabulary_.role(object);
    return role == Role::kDict || role == Role::kCollection;
  }

  // A deque or a defaultdict refers to its class or its factory too.
  bool is_empty(ObjectIndex object) const {
    if (!is_plain_container(object) || heap_.object(object).has(kOpaque)) return false;
    const IndexRange edges = heap_.edges(object);
    return edges.size() == 0 || (edges.size() == 1 && !is_item_edge(vocabulary_, edges.from));
  }

  // One that has a large table was in use, and so is likely to be needed again.
  void count_empty(ObjectIndex object, uint64_t bytes, GroupIndex index) {
    constexpr uint64_t kLargestUnused = 1024;
    FieldGroup& group = result_.groups[index];
    if (bytes > kLargestUnused) {
      group_of_[object] = index;
    } else if (heap_.object(object).refcount == 1) {
      group.empty.add({1, 0, bytes, 0});
    }
  }

  void measure_container(ObjectIndex object, FieldGroup& group) {
    const Family family = vocabulary_.family(object);
    const bool is_array = family == Family::kNumpyArray;
    if (!is_container(vocabulary_.role(object)) && !is_array) return;
    uint64_t items = keys_.size();
    if (items == 0) {
      for (const EdgeIndex edge : heap_.edges(object)) items += is_item_edge(vocabulary_, edge);
    }
    group.items += items;
    const uint64_t bytes = sizes_.of(object);
    if (!keys_.empty() && heap_.type_of(object).name == "dict") count_record(bytes, group);
    const bool is_sequence = family == Family::kList || family == Family::kTuple || is_array;
    if (is_sequence && count_numbers(vocabulary_, sizes_, object, items, group)) return;
    if (family != Family::kList && family != Family::kSet && !is_dict(family)) return;
    // Sets and dicts that only grow are up to twice as large as a copy would be.
    const double far_larger = family == Family::kList ? 1.5 : 2.2;
    const uint64_t needed = sizes_.rebuilt(family, items, !keys_.empty());
    const uint64_t nodes = is_dict(family) ? bytes_of_order(object, items) : 0;
    if (static_cast<double>(bytes) >= far_larger * static_cast<double>(needed + nodes))
      group.spare.add({1, items, bytes, needed + nodes});
  }

  // An OrderedDict has a node for each item, and a table of those.
  uint64_t bytes_of_order(ObjectIndex dict, uint64_t items) const {
    return heap_.type_of(dict).name == "collections.OrderedDict" ? 128 + 48 * items : 0;
  }

  void count_record(uint64_t bytes, FieldGroup& group) {
    constexpr uint64_t kFirstDicts = 32;
    group.records.add({1, keys_.size(), bytes, 0});
    if (group.records.count <= kFirstDicts) group.first_keys.insert(keys_.begin(), keys_.end());
    for (const ObjectIndex key : keys_)
      group.private_key_bytes += heap_.object(key).refcount == 1 ? sizes_.of(key) : 0;
    if (shapes_ == group.last_key_shapes || group.key_shapes.size() > FieldGroups::kMostFields)
      return;
    group.key_shapes.insert(shapes_.begin(), shapes_.end());
    group.last_key_shapes = shapes_;
  }

  void count_instance(ObjectIndex object, ObjectIndex dict, GroupIndex own, TypeIndex type) {
    InstanceGroup& instances = result_.instances[type];
    ++instances.count;
    instances.bytes +=
        sizes_.of_instance(object, dict != kNoObject) + (dict == kNoObject ? 0 : sizes_.of(dict));
    if (result_.groups[own].count > result_.groups[instances.group].count) instances.group = own;
    if (std::exchange(instances.last_names, names_hash_) == names_hash_) return;
    std::vector<StringIndex>& names = instances.attributes;
    for (const ObjectIndex holder : {object, dict}) {
      for (const EdgeIndex edge : holder == kNoObject ? IndexRange{} : heap_.edges(holder)) {
        const StringIndex name = heap_.edge_name(edge).string();
        if (names.size() <= 2 * FieldGroups::kMostFields && std::ranges::count(names, name) == 0)
          names.push_back(name);
      }
    }
  }

  const PathPatterns& patterns_;
  const Vocabulary& vocabulary_;
  const Heap& heap_;
  const ObjectSizes& sizes_;
  FieldGroups result_;
  std::vector<uint8_t> is_value_;  // by type
  ObjectSet claimed_;
  ObjectSet is_sampled_;
  FlatMap<uint32_t> value_numbers_;
  BigVector<GroupIndex> group_of_;  // by object; leaves are left out
  std::vector<uint32_t> fields_;    // by group
  FlatMap<GroupIndex> by_key_;
  std::vector<Shortcut> shortcuts_{size_t{1} << 12};

  // Of the object that is being entered.
  uint64_t names_hash_ = 0;
  std::vector<ObjectIndex> keys_;
  std::vector<ObjectIndex> last_keys_;  // those that `shapes_` is for
  std::vector<uint32_t> shapes_;
};

}  // namespace

FieldGroups group_by_field(const PathPatterns& patterns, const ObjectSizes& sizes) {
  return FieldGrouper(patterns, sizes).group();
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
                                 : pattern.items == degree * pattern.count;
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
