#include "analysis/cycles/reference_kinds.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <tuple>

namespace gcdump {
namespace {

constexpr size_t kDeepestPlumbing = 3;

// A cycle is named after the reference with the highest rank, so fingerprints depend on this.
Rank rank_of(const Hop& hop) {
  const Reference& reference = hop.reference;
  const Role source = hop.type.role;
  if (hop.inner.empty()) {
    if (hop.follows(Link::kTraceback) || hop.follows(Link::kEarlierException))
      return Rank::kResettable;
    const bool is_special =
        reference.kind == Reference::Kind::kCell
            ? reference.name == "__class__"
            : reference.kind == Reference::Kind::kGlobal && reference.name.starts_with("__");
    if (is_special || reference.link != Link::kNone) return Rank::kBuiltin;
    if (reference.is_variable()) return Rank::kVariable;
    if (reference.is_item_or_key()) return source == Role::kTuple ? Rank::kPlumbing : Rank::kItem;
    if (reference.kind == Reference::Kind::kUnnamed && source == Role::kInstance)
      return Rank::kItem;
    if (reference.has_no_syntax()) return Rank::kBuiltin;
  }
  if (hop.follows(Link::kNamespace)) return Rank::kItem;
  const bool has_attributes = source == Role::kInstance || source == Role::kException ||
                              source == Role::kClass || source == Role::kModule ||
                              source == Role::kFunction;
  if (!has_attributes || hop.unseen || reference.is_attribute("args")) return Rank::kBuiltin;
  return is_named_like_back_pointer(reference) ? Rank::kBackPointer : Rank::kAttribute;
}

bool is_stored_state(Role target) {
  return target == Role::kException || target == Role::kTraceback || target == Role::kFrame ||
         target == Role::kMethod || target == Role::kFunction || target == Role::kGenerator ||
         target == Role::kTask;
}

bool is_private_to_library(const Vocabulary& vocabulary, ObjectIndex object,
                           const Reference& reference) {
  if (!reference.is_attribute() || !reference.name.starts_with('_')) return false;
  const ObjectIndex type = vocabulary.follow(object, ".__class__");
  const ObjectIndex attributes = vocabulary.follow(type, ".__dict__");
  const Heap& heap = vocabulary.heap();
  // Of an older class, a young dump has only the file.
  if (const std::string_view file = heap.strings()[heap.note(type).file]; attributes == kNoObject)
    return file.ends_with(".py") && is_library(file);
  return is_library(heap.strings()[heap.note(vocabulary.follow(attributes, "['__init__']")).file]);
}

}  // namespace

ReferenceKinds::ReferenceKinds(const CollectedHeap& collected, const UnreachableGraph& unreachable)
    : vocabulary_(collected.vocabulary),
      unreachable_(unreachable),
      entries_(unreachable.graph().node_count()),
      by_arc_(unreachable.graph().arc_count()) {
  for (const Node node : unreachable.graph().nodes()) {
    const ObjectIndex object = unreachable.object(node);
    traits_.push_back(
        {vocabulary_.role(object), collected.heap.object(object).in(Generation::kYoung)});
  }
  // Cells and globals have several holders. A closure names a cell better than a frame does, and
  // a module its globals better than a function does.
  const auto merit = [&](Node source, Arc arc) {
    const bool names_well = vocabulary_.link(unreachable.edge(arc)) == Link::kNamespace ||
                            vocabulary_.role(unreachable.object(source)) == Role::kTuple;
    return names_well ? 1 : 0;
  };
  for (const uint32_t component : unreachable.components()) {
    unreachable.for_each_inner_arc(unreachable.members(component), [&](Node source, Arc arc) {
      if (!vocabulary_.enters_plumbing(unreachable.edge(arc))) return;
      Entry& entry = entries_[unreachable.graph().target(arc)];
      if (!entry.exists || merit(source, arc) > merit(entry.source, entry.arc)) {
        entry = {source, true, arc};
      }
    });
    unreachable.for_each_inner_arc(unreachable.members(component), [&](Node source, Arc arc) {
      prefetch(&traits_[unreachable.graph().target_ahead_of(arc)]);
      const RankedKind ranked = classify(source, arc);
      by_arc_[arc] = ranked.kind * kRanks + static_cast<uint32_t>(ranked.rank);
    });
  }
}

void ReferenceKinds::add_steps_from_owner(Node node, std::vector<Step>& steps) const {
  for (size_t depth = 0; depth < kDeepestPlumbing && entries_[node].exists; ++depth) {
    steps.push_back(unreachable_.step(entries_[node].source, entries_[node].arc));
    node = entries_[node].source;
  }
}

RankedKind ReferenceKinds::classify(Node source, Arc arc) {
  const Heap& heap = vocabulary_.heap();
  std::array<Step, kDeepestPlumbing + 1> steps{};
  size_t first = kDeepestPlumbing;
  steps[first] = unreachable_.step(source, arc);
  Node holder = source;
  for (; first > 0 && entries_[holder].exists; holder = entries_[holder].source) {
    steps[--first] = unreachable_.step(entries_[holder].source, entries_[holder].arc);
  }

  const ObjectIndex object = unreachable_.object(holder);
  uint64_t shape = heap.object(object).type;
  if (has_label(vocabulary_.role(object))) {
    const Note note = heap.note(object);
    shape = mix_bits(shape, uint64_t{note.label} << 32 | note.file);
    // Before 3.11, methods of one name differ only in their lines.
    if (vocabulary_.role(object) == Role::kFrame) shape = mix_bits(shape, note.line);
  }
  for (size_t at = first; at < steps.size(); ++at) {
    const EdgeName name = heap.edge_name(steps[at].edge);
    shape = mix_bits(shape, name.is_item() ? kItemBit : name.bits);
  }
  uint32_t known = by_shape_.find(shape);
  if (known == 0) {
    known = intern(std::span(steps).subspan(first), has_runtime_class(holder)) + 1;
    by_shape_[shape] = known;
  }

  RankedKind ranked{known - 1, kinds_[known - 1].rank};
  const Node target = unreachable_.graph().target(arc);
  if (vocabulary_.enters_plumbing(unreachable_.edge(arc))) {
    ranked.rank = Rank::kPlumbing;
  } else if (ranked.rank >= Rank::kAttribute) {
    const Role holder_role = traits_[holder].role;
    const Role target_role = traits_[target].role;
    if (target_role == Role::kException && kinds_[ranked.kind].private_to_library) {
      ranked.rank =
          Rank::kItem;  // a future must keep its exception; its owner need not keep the future
    } else if (is_stored_state(target_role) && holder_role != Role::kClass &&
               holder_role != Role::kModule) {
      ranked.rank = Rank::kStored;
    }
    ReferenceKind& kind = kinds_[ranked.kind];
    const bool young = traits_[holder].young && traits_[target].young;
    // A free-threaded build has only the objects of one size in order, so others count alike.
    const Heap& heap = vocabulary_.heap();
    const bool is_unordered =
        heap.header().free_threaded && heap.object(unreachable_.object(holder)).type !=
                                           heap.object(unreachable_.object(target)).type;
    (young ? kind.young_votes : kind.old_votes) +=
        (target <= holder || is_unordered) && !is_container(target_role) ? 1 : -1;
  }
  return ranked;
}

RankedKind ReferenceKinds::by_age(RankedKind ranked) const {
  const ReferenceKind& kind = kinds_[ranked.kind];
  const bool to_older = (kind.young_votes != 0 ? kind.young_votes : kind.old_votes) > 0;
  if (ranked.rank == Rank::kAttribute && to_older) ranked.rank = Rank::kToOlder;
  return ranked;
}

bool ReferenceKinds::precedes(RankedKind a, RankedKind b) const {
  if (a.rank != b.rank) return a.rank > b.rank;
  const ReferenceKind& left = kinds_[a.kind];
  const ReferenceKind& right = kinds_[b.kind];
  return a.kind != b.kind && std::tie(left.former_identity, left.hop.type.name) <
                                 std::tie(right.former_identity, right.hop.type.name);
}

bool ReferenceKinds::formerly_preceded(RankedKind a, RankedKind b) const {
  const auto rank = [&](RankedKind ranked) {
    const ReferenceKind& kind = kinds_[ranked.kind];
    const bool was_lowered =
        kind.private_to_library && ranked.rank == Rank::kItem && kind.rank > Rank::kItem;
    return was_lowered ? Rank::kStored : ranked.rank;
  };
  if (rank(a) != rank(b)) return rank(a) > rank(b);
  return a.kind != b.kind &&
         kinds_[a.kind].former_young_identity < kinds_[b.kind].former_young_identity;
}

bool ReferenceKinds::has_runtime_class(Node node) const {
  const Role role = vocabulary_.role(unreachable_.object(node));
  if (role == Role::kClass || role == Role::kModule) return true;
  for (const Arc arc : unreachable_.graph().arcs(node)) {
    if (vocabulary_.link(unreachable_.edge(arc)) == Link::kClass) return true;
  }
  return false;
}

KindIndex ReferenceKinds::intern(std::span<const Step> steps, bool numbered_class) {
  const Role role = vocabulary_.role(steps.front().source);
  Hop hop = fold_hop(vocabulary_, steps);
  if (!has_label(role)) hop.label.clear();
  hop.reference = hop.reference.without_key();
  Hop stable = without_inferred_name(hop);
  stable.reference = without_offset(stable.reference);
  const ObjectIndex source = steps.front().source;
  const auto name_with = [&](std::string_view subject, std::string_view edge) {
    return fmt::format("{} {}", numbered_class ? without_serial(subject) : subject, edge);
  };
  const std::string edge = spell_reference(stable);
  const auto own_name = [&](Spelling spelling) {
    return name_with(stable_subject(vocabulary_, source, spelling), edge);
  };
  const auto [entry, added] = by_name_.emplace(own_name(Spelling::kFormer), kinds_.size());
  if (added) {
    const bool instance = role == Role::kInstance || role == Role::kException;
    const std::string_view founder = instance ? founding_class(vocabulary_, source) : "";
    kinds_.push_back(
        {.hop = hop,
         .identity = name_with(instance ? without_generated_parts(founder)
                                        : stable_subject(vocabulary_, source, Spelling::kCurrent),
                               without_generated_parts(edge)),
         .former_identity = instance ? name_with(founder, edge) : entry->first,
         .former_young_identity = own_name(Spelling::kFormerYoung),
         .rank = rank_of(stable),
         .private_to_library = is_private_to_library(vocabulary_, source, stable.reference)});
  }
  return entry->second;
}

}  // namespace gcdump
