#include "analysis/savings/field_groups.h"

#include <algorithm>
#include <bit>

#include "analysis/savings/field_tree.h"
#include "analysis/savings/number_lists.h"
#include "formats/value_sample.h"

namespace gcdump {
namespace {

// One of the next `stride`, which is a power of two. Data often repeats in even steps, so it
// varies.
constexpr uint64_t pick_after(uint64_t first, uint32_t stride) {
  return first + (mix_bits(first) & (stride - 1));
}

class FieldGrouper {
 public:
  FieldGrouper(const PathPatterns& patterns, const ObjectSizes& sizes, Effort effort)
      : patterns_(patterns),
        visits_(patterns.paths().visits()),
        vocabulary_(patterns.collected().vocabulary),
        heap_(vocabulary_.heap()),
        sizes_(sizes),
        is_sampling_(effort == Effort::kSample),
        tree_(patterns, result_.groups),
        counted_(heap_.count()),
        is_listed_(heap_.count()) {
    for (const TypeRecord& type : heap_.types())
      is_value_.push_back(!type.heap_type && is_value_type(type.name) ? 1 : 0);
    index_listed_values();
    choose_strides();
  }

  FieldGroups group() && {
    std::vector<uint32_t> met(strides_.size());
    for (Position position = 0; position < visits_.size(); ++position) {
      const PatternIndex pattern = patterns_.at(position);
      const uint32_t stride = strides_[pattern];
      if (stride == 0) continue;
      const uint32_t number = met[pattern]++;
      if (number == pick_after(number & -stride, stride)) enter(position, stride);
    }
    if (is_sampling_) find_listed_values();
    return std::move(result_);
  }

 private:
  using Position = ShortestPaths::Position;

  void index_listed_values() {
    uint32_t value = 0;
    for (const EqualRecord& record : heap_.equal_values()) {
      const uint64_t* object = record.objects.data();
      for (const uint64_t count : record.counts) {
        ++value;
        for (const uint64_t* end = object + count; object != end; ++object) {
          is_listed_.insert(static_cast<ObjectIndex>(*object));
          value_numbers_[*object] = value;
        }
      }
    }
  }

  // One in so many is measured, and stands for them all. A heap may have thousands of patterns, so
  // those that are a small part of it get smaller samples.
  uint32_t stride_for(uint64_t count) const {
    constexpr uint64_t kSampleOfHeap = 128 << 10;
    constexpr uint64_t kSmallestSample = 64;
    constexpr uint64_t kLargestSample = 8 << 10;
    if (!is_sampling_ || count <= kSmallestSample) return 1;
    const uint64_t sample =
        std::clamp(count * kSampleOfHeap / heap_.count(), kSmallestSample, kLargestSample);
    return std::bit_floor(std::max<uint64_t>(count / sample, 1));
  }

  // Most patterns are the small tables of modules and classes, and get 0.
  void choose_strides() {
    constexpr uint64_t kLeastBytes = 32 << 10;
    const auto& all = patterns_.all();
    std::vector<uint64_t> bytes(all.size());
    strides_.resize(all.size());
    for (size_t index = all.size(); index-- > 0;) {
      const PathPattern& pattern = all[index];
      if (pattern.is_compiled) continue;
      const uint64_t own = pattern.bytes - pattern.native_bytes;
      bytes[index] += own;
      const bool is_root = pattern.parent == PathPattern::kNoParent;
      const bool is_plumbing = pattern.is_namespace && !is_root;
      if (!is_root) bytes[pattern.parent] += is_plumbing ? bytes[index] : own;
      // A leaf is measured with its holder, and a namespace with its owner.
      const bool is_leaf = is_value_[pattern.type] != 0 && pattern.items == 0;
      if (bytes[index] >= kLeastBytes && pattern.start == Start::kRoot && !is_leaf && !is_plumbing)
        strides_[index] = stride_for(pattern.count);
    }
  }

  void enter(Position position, uint64_t weight) {
    const ObjectIndex object = visits_[position].object;
    const bool is_leaf = heap_.edges(object).size() == 0;
    if (heap_.object(object).has(kOpaque)) return;
    FieldTree::Source source = tree_.source_at(position);
    if (is_leaf && visits_[position].parent != ShortestPaths::kNoParent) return;
    count(object, source.group, weight, source.is_record);
    count_leaves(source, weight);

    ObjectIndex dict = kNoObject;
    const TypeIndex type = result_.groups[source.group].type;
    if (is_container(vocabulary_.type_role(type))) return;
    for (const EdgeIndex edge : heap_.edges(object)) {
      if (vocabulary_.link(edge) != Link::kNamespace || !counted_.insert(heap_.target(edge)))
        continue;
      source.holder = dict = heap_.target(edge);
      source.edge_to_namespace = edge;
      source.is_record = false;
      count_leaves(source, weight);
    }
    if (vocabulary_.type_role(type) == Role::kInstance && !heap_.types()[type].base.empty())
      count_instance(object, dict, source.group, weight);
  }

  // Under sampling, a shared leaf would be counted for each of its holders, so it is left out.
  void count_leaves(const FieldTree::Source& source, uint64_t weight) {
    constexpr EdgeIndex kAhead = 16;
    const IndexRange edges = heap_.edges(source.holder);
    const uint32_t stride = stride_for(edges.size());
    for (uint64_t first = edges.from; first < edges.to; first += stride) {
      if (edges.to - first > kAhead) heap_.prefetch_object(heap_.target(first + kAhead));
      const uint64_t edge = pick_after(first, stride);
      if (edge >= edges.to) break;
      const ObjectIndex target = heap_.target(edge);
      if (target >= heap_.defined_count() || counted_.contains(target) ||
          heap_.edges(target).size() != 0 || vocabulary_.link(edge) == Link::kNamespace ||
          (is_sampling_ && heap_.object(target).refcount != 1))
        continue;
      counted_.insert(target);
      count(target, tree_.group_of(source, edge), weight * stride, false);
    }
  }

  void count(ObjectIndex object, GroupIndex index, uint64_t weight, bool is_record) {
    FieldGroup& group = result_.groups[index];
    const Object& record = heap_.object(object);
    const uint64_t bytes = sizes_.of(object);
    group.count += weight;
    group.bytes += weight * bytes;
    group.private_bytes += record.refcount == 1 ? weight * bytes : 0;
    if (is_value_[group.type] != 0 && (!is_sampling_ || record.refcount == 1)) {
      group.small_value_bytes += record.size < kLargeValue ? weight * bytes : 0;
      if (!is_sampling_ && is_listed_.contains(object)) add_listed_value(object, index);
    }
    const Type& type = vocabulary_.type(group.type);
    if ((is_container(type.role) || type.family == Family::kNumpyArray) && !record.has(kOpaque))
      measure_container(object, {weight, 0, weight * bytes, 0}, is_record, group);
  }

  void add_listed_value(ObjectIndex object, GroupIndex group) {
    result_.values.push_back({value_numbers_.find(object), group, object});
  }

  // The dump's sample of values is small already, so all of it is needed. Two passes in the order
  // of memory find their holders.
  void find_listed_values() {
    const auto is_wanted = [&](EdgeIndex edge) {
      return is_listed_.contains(heap_.target(edge)) &&
             heap_.object(heap_.target(edge)).refcount == 1;
    };
    ObjectSet holders(heap_.count());
    ObjectIndex holder = 0;
    for (EdgeIndex edge = 0; edge < heap_.edge_count(); ++edge) {
      if (!is_wanted(edge)) continue;
      holder = holder_of_edge(edge, holder);
      holders.insert(holder);
    }
    for (Position position = 0; position < visits_.size(); ++position) {
      if (!holders.contains(visits_[position].object)) continue;
      const FieldTree::Source source = tree_.source_at(position);
      for (const EdgeIndex edge : heap_.edges(source.holder)) {
        if (is_wanted(edge)) add_listed_value(heap_.target(edge), tree_.group_of(source, edge));
      }
    }
  }

  ObjectIndex holder_of_edge(EdgeIndex edge, ObjectIndex from) const {
    for (ObjectIndex end = heap_.defined_count(); end - from > 1;) {
      const ObjectIndex middle = from + (end - from) / 2;
      (heap_.object(middle).first_edge <= edge ? from : end) = middle;
    }
    return from;
  }

  // `whole` has the weight as its count.
  void measure_container(ObjectIndex object, Change whole, bool is_record, FieldGroup& group) {
    // An empty container that has a large table was in use, and is likely to be needed again.
    constexpr uint64_t kLargestUnused = 1024;
    const auto [name, family, role] = vocabulary_.type(group.type);
    const uint64_t weight = whole.count;
    const uint64_t items = items_before(vocabulary_, object, heap_.edges(object).to);
    whole.items = weight * items;
    group.items += whole.items;
    const bool is_mutable = role == Role::kDict || role == Role::kCollection;
    if (items == 0 && whole.before <= weight * kLargestUnused) {
      if (is_mutable && heap_.object(object).refcount == 1) group.empty.add(whole);
      return;
    }
    const bool has_str_keys =
        is_record && is_dict(family) && !tree_.keys_of(object).objects.empty();
    if (has_str_keys && name == "dict") count_record(tree_.keys_of(object), whole, group);
    const bool is_sequence =
        family == Family::kList || family == Family::kTuple || family == Family::kNumpyArray;
    if (is_sequence && count_numbers(vocabulary_, sizes_, object, whole, group)) return;
    if (!is_mutable || family == Family::kDeque) return;
    // Sets and dicts that only grow are up to twice as large as a copy would be.
    const double far_larger = family == Family::kList ? 1.5 : 2.2;
    // An OrderedDict has a node for each item, and a table of those.
    const uint64_t nodes = name == "collections.OrderedDict" ? 128 + 48 * items : 0;
    whole.after = weight * (sizes_.rebuilt(family, items, has_str_keys) + nodes);
    if (static_cast<double>(whole.before) >= far_larger * static_cast<double>(whole.after))
      group.spare.add(whole);
  }

  void count_record(const FieldTree::Keys& keys, const Change& whole, FieldGroup& group) const {
    constexpr uint64_t kFirstDicts = 32;
    group.records.add(whole);
    if (group.records.count <= kFirstDicts * whole.count)
      group.first_keys.insert(keys.objects.begin(), keys.objects.end());
    for (const ObjectIndex key : keys.objects)
      group.private_key_bytes += heap_.object(key).refcount == 1 ? whole.count * sizes_.of(key) : 0;
    if (keys.shapes == group.last_key_shapes || group.key_shapes.size() > FieldGroups::kMostFields)
      return;
    group.key_shapes.insert(keys.shapes.begin(), keys.shapes.end());
    group.last_key_shapes = keys.shapes;
  }

  void count_instance(ObjectIndex object, ObjectIndex dict, GroupIndex own, uint64_t weight) {
    InstanceGroup& instances = result_.instances[result_.groups[own].type];
    instances.count += weight;
    instances.bytes += weight * (sizes_.of_instance(object, dict != kNoObject) +
                                 (dict == kNoObject ? 0 : sizes_.of(dict)));
    if (result_.groups[own].count > result_.groups[instances.group].count) instances.group = own;
    std::vector<StringIndex>& names = instances.attributes;
    for (const ObjectIndex holder : {object, dict}) {
      for (const EdgeIndex edge : holder == kNoObject ? IndexRange{} : heap_.edges(holder)) {
        const StringIndex name = heap_.edge_name(edge).string();
        if (names.size() <= 2 * FieldGroups::kMostFields &&
            std::ranges::find(names, name) == names.end())
          names.push_back(name);
      }
    }
  }

  const PathPatterns& patterns_;
  const BigVector<ShortestPaths::Visit>& visits_;
  const Vocabulary& vocabulary_;
  const Heap& heap_;
  const ObjectSizes& sizes_;
  const bool is_sampling_;
  FieldGroups result_;
  FieldTree tree_;
  std::vector<uint8_t> is_value_;  // by type
  std::vector<uint32_t> strides_;  // by pattern; powers of two
  ObjectSet counted_;              // leaves and namespaces
  ObjectSet is_listed_;            // in the dump's `equal` records
  FlatMap<uint32_t> value_numbers_;
};

}  // namespace

FieldGroups group_by_field(const PathPatterns& patterns, const ObjectSizes& sizes, Effort effort) {
  return FieldGrouper(patterns, sizes, effort).group();
}

}  // namespace gcdump
