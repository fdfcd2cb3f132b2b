#include "analysis/retention/path_patterns.h"

#include <algorithm>

#include "support/stable_hash.h"

namespace gcdump {
namespace {

constexpr int kFurthestRepeat = 32;
// Such a leaf keeps its visit, since its refcount may be one that rises.
constexpr uint32_t kFewestOfShared = 3;
// A larger value has a pattern of its own, since a docstring that is added to can be a leak.
constexpr uint64_t kLargestCompiled = 8 << 10;
// In place of a name, since no reference has all of these bits.
constexpr uint32_t kAnyCompiled = UINT32_MAX;

}  // namespace

PathPatterns::PathPatterns(const CollectedHeap& collected, Detail detail,
                           ShortestPaths::Scope scope)
    : vocabulary_(collected.vocabulary),
      heap_(collected.heap),
      merges_compiled_(detail == Detail::kSummary),
      skips_leaves_(merges_compiled_ && heap_.allocations().empty() &&
                    heap_.stack_samples().empty()),
      by_key_(2 * heap_.notes().size()),  // about two for each function, class and code object
      paths_(collected, scope, this) {
  count_in_hand();
}

PathPatterns::PathPatterns(const CollectedHeap& collected, const ObjectSet& wanted)
    : vocabulary_(collected.vocabulary), heap_(collected.heap), paths_(collected, wanted, this) {}

std::vector<PathPatterns::TypeTraits> PathPatterns::traits_of_types(const Vocabulary& vocabulary) {
  constexpr std::string_view kConstants[] = {"code", "tuple", "str", "bytes", "int", "float"};
  std::vector<TypeTraits> traits;
  for (const TypeRecord& type : vocabulary.heap().types()) {
    traits.push_back({stable_hash(type.name), std::ranges::count(kConstants, type.name) > 0,
                      type.name == "function" || type.name == "code"});
  }
  return traits;
}

// Many functions on one path were made at run time, and their code may have been too. The tuples of
// a function are its defaults and its closure, which may hold anything.
inline bool PathPatterns::is_compiled(const PathPattern& holder, TypeIndex type,
                                      uint64_t size) const {
  if (!holder.is_compiled && !traits_[holder.type].leads_to_compiled) return false;
  if (!traits_[type].may_be_compiled || size > kLargestCompiled) return false;
  return holder.is_compiled || (holder.count == 1 && holder.module != PathPattern::kNoParent &&
                                (vocabulary_.type_role(holder.type) != Role::kFunction ||
                                 vocabulary_.type_role(type) != Role::kTuple));
}

[[gnu::flatten]] bool PathPatterns::admit(const ShortestPaths::Visit& visit,
                                          ShortestPaths::Position position) {
  const Object& object = heap_.object(visit.object);
  const TypeIndex type = vocabulary_.canonical(object.type);
  const uint64_t size = heap_.size(visit.object);
  PatternIndex index = 0;
  if (visit.parent == ShortestPaths::kNoParent) {
    index = pattern_of_start(visit, position, type);
  } else {
    PatternIndex parent = by_position_[visit.parent];
    // The way through native memory may differ between dumps, so what it holds hangs from its
    // owner.
    if (patterns_[parent].is_structure && patterns_[parent].parent != PathPattern::kNoParent)
      parent = patterns_[parent].parent;
    const bool compiled = is_compiled(patterns_[parent], type, size);
    const bool merges = compiled && merges_compiled_;
    if (merges) parent = parent_of_compiled(parent);
    const auto name_bits = [&] {
      const EdgeName name = heap_.edge_name(visit.edge);
      return name.is_item() ? kItemBit : name.bits;
    };
    const uint64_t from = uint64_t{parent} << 32 | (merges ? kAnyCompiled : name_bits());
    const uint64_t hash = (from + (uint64_t{type} << 16)) * 0x9e3779b97f4a7c15;
    Shortcut& shortcut = shortcuts_[hash >> (64 - kShortcutBits)];
    if (shortcut.to == 0 || shortcut.from != from || shortcut.type != type) {
      const PatternIndex to = merges ? pattern_of_compiled(parent, position, type)
                                     : pattern_after(parent, visit.edge, position, type, compiled);
      shortcut = {from, type, to + 1};
    }
    index = shortcut.to - 1;
  }
  PathPattern& pattern = patterns_[index];
  const uint32_t degree = heap_.edges(visit.object).size();
  ++pattern.count;
  pattern.bytes += size;
  if ((bytes_since_sample_ += size) >= bytes_per_sample_) [[unlikely]] {
    const uint64_t rest = bytes_since_sample_ % bytes_per_sample_;
    byte_samples_.push_back({visit, index, std::exchange(bytes_since_sample_, rest) - rest});
  }
  pattern.items += is_container(vocabulary_.type_role(type)) ? degree : 0;
  if (const uint64_t native = heap_.native_size(visit.object)) pattern.native_bytes += native;
  if (skips_leaves_ && degree == 0 && pattern.count > kFewestVisited &&
      pattern.start == Start::kRoot && object.refcount < kFewestOfShared &&
      !heap_.is_tracked(visit.object)) {
    return false;
  }
  by_position_.push_back(index);
  return true;
}

void PathPatterns::count_in_hand() {
  ObjectSet in_hand(heap_.count());
  for (const InHand& hand : heap_.in_hand()) in_hand.insert(hand.object);
  const BigVector<ShortestPaths::Visit>& visits = paths_.visits();
  // Those that no root leads to come last.
  const auto first = std::ranges::find_if(
      patterns_, [](const PathPattern& pattern) { return pattern.start != Start::kRoot; });
  if (first == patterns_.end()) return;
  for (ShortestPaths::Position position = first->first; position < visits.size(); ++position) {
    const ShortestPaths::Visit& visit = visits[position];
    PathPattern& pattern = patterns_[by_position_[position]];
    if (pattern.start == Start::kGarbage) continue;
    if (visit.parent != ShortestPaths::kNoParent) {
      // A cycle is entered anywhere, so a thread may point at a later member.
      if (pattern.start == Start::kOutside) in_hand.erase(visit.object);
      in_hand.insert_if(visit.object, in_hand.contains(visits[visit.parent].object));
    }
    if (!in_hand.contains(visit.object)) continue;
    ++pattern.count_in_hand;
    pattern.bytes_in_hand += heap_.size(visit.object);
  }
}

[[gnu::noinline]] PatternIndex PathPatterns::pattern_of_start(const ShortestPaths::Visit& visit,
                                                              ShortestPaths::Position position,
                                                              TypeIndex type) {
  uint64_t step = mix_bits(traits_[type].hash, static_cast<uint64_t>(visit.start()));
  std::string_view kind;
  if (visit.start() == Start::kRoot) {
    const RootRecord& root = heap_.roots()[visit.root()].record;
    step = mix_bits(step + stable_hash(root.name), stable_hash(root.label) + root.interpreter);
    kind = root.kind;
  }
  return add({.key = step,
              .step = step,
              .parent = PathPattern::kNoParent,
              .type = type,
              .first = position,
              .start = visit.start(),
              .is_structure = vocabulary_.type(type).family == Family::kNativeStructure,
              .is_namespace = kind == "modules",
              .by_interpreter = kind == "interpreter",
              .by_thread = kind == "frame" || kind == "thread"});
}

[[gnu::noinline]] PatternIndex PathPatterns::pattern_after(PatternIndex parent, EdgeIndex edge,
                                                           ShortestPaths::Position position,
                                                           TypeIndex type, bool is_compiled) {
  const PathPattern from = patterns_[parent];
  const Reference reference{vocabulary_.kind(edge), vocabulary_.link(edge)};
  // Without previews, a dump has only those keys that are names.
  const bool is_name = from.is_namespace || !heap_.header().previews;
  const bool item =
      reference.is_item() && !(reference.kind == Reference::Kind::kStringKey && is_name);
  const StringIndex name = item ? 0 : heap_.edge_name(edge).string();
  const uint64_t step = mix_bits(
      mix_bits(traits_[from.type].hash, stable_hash(heap_.strings()[name])), traits_[type].hash);
  const bool in_modules = from.parent == PathPattern::kNoParent && from.is_namespace;
  // One step alone, such as from a dict to a list, recurs in structures that have nothing in
  // common.
  PatternIndex found = parent;
  for (int depth = 0; depth < kFurthestRepeat && patterns_[found].parent != PathPattern::kNoParent;
       ++depth, found = patterns_[found].parent) {
    const PathPattern& earlier = patterns_[found];
    if (earlier.step == step && patterns_[earlier.parent].step == from.step) return found;
  }
  return add(
      {.key = mix_bits(from.key, step),
       .step = step,
       .parent = parent,
       .module = in_modules ? static_cast<PatternIndex>(patterns_.size()) : from.module,
       .type = type,
       .first = position,
       .start = from.start,
       .is_item = item || reference.has_no_syntax(),
       .is_structure = vocabulary_.type(type).family == Family::kNativeStructure,
       .is_namespace = reference.link == Link::kNamespace || reference.link == Link::kGlobals,
       .in_modules = in_modules,
       .by_interpreter = from.by_interpreter,
       .is_compiled = is_compiled});
}

PatternIndex PathPatterns::parent_of_compiled(PatternIndex holder) const {
  const PathPattern& from = patterns_[holder];
  if (vocabulary_.type_role(from.type) == Role::kFunction) return from.module;
  const bool is_inside_code = from.is_compiled && from.parent != from.module;
  return is_inside_code ? from.parent : holder;
}

[[gnu::noinline]] PatternIndex PathPatterns::pattern_of_compiled(PatternIndex parent,
                                                                 ShortestPaths::Position position,
                                                                 TypeIndex type) {
  has_merged_ = true;
  const uint64_t step = traits_[type].hash;
  return add({.key = mix_bits(patterns_[parent].key, step),
              .step = step,
              .parent = parent,
              .module = patterns_[parent].module,
              .type = type,
              .first = position,
              .start = Start::kRoot,
              .is_compiled = true});
}

PatternIndex PathPatterns::add(PathPattern pattern) {
  uint32_t& known = by_key_[pattern.key];
  if (known == 0) {
    patterns_.push_back(pattern);
    known = static_cast<uint32_t>(patterns_.size());
  }
  return known - 1;
}

}  // namespace gcdump
