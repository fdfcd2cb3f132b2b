#include "analysis/explain/entries.h"

#include <fmt/ranges.h>
#include <algorithm>
#include <map>
#include "analysis/identity/stable_names.h"
#include "analysis/naming/readable_paths.h"

namespace gcdump {
namespace {

constexpr size_t kMostClues = 3;
constexpr size_t kMostFields = 32;
constexpr size_t kMostSampled = 16;
// A weak reference, a key and a place in a table.
constexpr uint64_t kLargestListingEntry = 400;

// The last instance on the way from the holder to the user's method, such as a periodic callback.
void add_carrier(const Finding& finding, Leads& leads) {
  const std::vector<Hop>& hops = finding.retention()->path_to_heaviest.hops;
  for (size_t at = hops.size(); at-- > finding.holder_hops + 1;) {
    if (!hops[at].follows(Link::kSelf) || hops[at - 1].type.role != Role::kInstance) continue;
    leads.carriers.emplace(last_part(hops[at - 1].type.name));
    return;
  }
}

}  // namespace

Entries::Entries(const PathPatterns& patterns, Suspects& suspects, std::span<const Sample> samples)
    : patterns_(patterns),
      vocabulary_(patterns.collected().vocabulary),
      heap_(vocabulary_.heap()),
      suspects_(suspects),
      samples_(samples) {
  for (const Weakref& weakref : heap_.weakrefs())
    referents_[weakref.weakref] = weakref.referent + 1;
}

ObjectIndex Entries::function_behind(ObjectIndex callable) const {
  if (vocabulary_.role(callable) == Role::kMethod) {
    callable =
        std::min(vocabulary_.follow(callable, ".__func__"), vocabulary_.follow(callable, ".func"));
  }
  return callable != kNoObject && vocabulary_.role(callable) == Role::kFunction ? callable
                                                                                : kNoObject;
}

// A dict reports a value just before its key.
bool Entries::value_holds_key(const ShortestPaths::Visit& entry) const {
  if (entry.parent == ShortestPaths::kNoParent) return false;
  const IndexRange edges = heap_.edges(patterns_.paths().visits()[entry.parent].object);
  if (entry.edge + 1 >= edges.to) return false;
  const ObjectIndex key = referent_of(heap_.target(entry.edge + 1));
  return key != kNoObject && leads_to(entry.object, key);
}

// In a few steps, as from a callback to what it holds.
bool Entries::leads_to(ObjectIndex from, ObjectIndex wanted) const {
  constexpr size_t kMostObjects = 200;
  std::vector<ObjectIndex> queue = {from};
  for (size_t at = 0; at < std::min(queue.size(), kMostObjects); ++at) {
    for (const EdgeIndex edge : heap_.edges(queue[at]).first(kMostFields)) {
      const Link link = vocabulary_.link(edge);
      const bool is_shared =
          link == Link::kGlobals || link == Link::kClass || link == Link::kBuiltins;
      if (heap_.target(edge) == wanted) return true;
      if (!is_shared) queue.push_back(heap_.target(edge));
    }
  }
  return false;
}

ObjectIndex Entries::container_of(size_t member) const {
  const auto& visits = patterns_.paths().visits();
  const ShortestPaths::Visit& visit = visits[samples_[member].entry];
  const bool is_inside = suspects_.amounts[suspects_.list[member].entry].count > 0 &&
                         visit.parent != ShortestPaths::kNoParent;
  return is_inside ? visits[visit.parent].object : visit.object;
}

// A dict keeps its entries in the order of insertion, so the last ones are the newest.
bool Entries::has_empty_default_values(ObjectIndex container) const {
  if (vocabulary_.family(container) != Family::kDefaultDict) return false;
  const auto is_item = [&](EdgeIndex edge) { return Reference{vocabulary_.kind(edge)}.is_item(); };
  const IndexRange edges = heap_.edges(container);
  size_t empty = 0;
  for (EdgeIndex edge = edges.to; edge-- > edges.from && empty < kMostSampled;) {
    if (!is_item(edge)) continue;
    const Family family = vocabulary_.family(heap_.target(edge));
    if (!is_dict(family) && family != Family::kList && family != Family::kSet &&
        family != Family::kDeque)
      return false;
    for (const EdgeIndex inner : heap_.edges(heap_.target(edge))) {
      if (is_item(inner)) return false;
    }
    ++empty;
  }
  return empty == kMostSampled;
}

void Entries::inspect(size_t member, RemedyFacts& facts, Leads& leads) {
  using Relation = TypicalEntry::Relation;
  Finding& finding = suspects_.list[member].finding;
  if (finding.instances < 2) return;
  const ShortestPaths::Visit& visit = patterns_.paths().visits()[samples_[member].entry];
  const ObjectIndex entry = visit.object;
  leads.entry = describe_object(vocabulary_, entry);
  TypicalEntry typical;
  const auto add_callback = [&](ObjectIndex callable, Relation relation) {
    const ObjectIndex function = function_behind(callable);
    if (function == kNoObject) return;
    const Hop hop = describe_object(vocabulary_, function);
    const bool is_own = is_own_code(hop.place.file);
    if (is_own) leads.callbacks.push_back(hop);
    if (relation == Relation::kIsCallback) facts.file_of_callbacks = hop.place.file;
    // Every thread and timer has some callbacks of the library's.
    if (is_own || finding.waiters() == nullptr) typical.clues.emplace_back(relation, hop);
    (function == callable ? facts.holds_closures : facts.holds_methods) = true;
  };
  const auto add_referent = [&](ObjectIndex weakref) {
    const ObjectIndex referent = referent_of(weakref);
    if (referent == kNoObject) return false;
    const Hop hop = describe_object(vocabulary_, referent);
    typical.clues.emplace_back(Relation::kRefersWeakly, hop);
    if (hop.is(Family::kFunction) && is_own_code(hop.place.file)) leads.callbacks.push_back(hop);
    facts.holds_own_referent |= leads_to(entry, referent);
    return true;
  };
  if (!add_referent(entry)) add_callback(entry, Relation::kIsCallback);
  // A library may have wrapped the user's callback in one of its own.
  if (function_behind(entry) != kNoObject) {
    const std::vector<Hop>& hops = finding.retention()->path_to_heaviest.hops;
    for (size_t at = finding.holder_hops; at < hops.size() && leads.callbacks.empty(); ++at) {
      if (hops[at].is(Family::kFunction) && is_own_code(hops[at].place.file))
        leads.callbacks.push_back(hops[at]);
    }
  }
  add_carrier(finding, leads);
  const bool has_fields =
      vocabulary_.role(entry) == Role::kInstance || vocabulary_.role(entry) == Role::kTuple;
  for (const ObjectIndex object : {entry, vocabulary_.follow(entry, ".__dict__")}) {
    if (object == kNoObject || !has_fields) continue;
    for (const EdgeIndex edge : heap_.edges(object).first(kMostFields)) {
      if (!add_referent(heap_.target(edge)))
        add_callback(heap_.target(edge), Relation::kHoldsCallback);
    }
  }
  facts.value_holds_key = value_holds_key(visit);
  facts.holds_own_callbacks = !leads.callbacks.empty();
  typical.clues.resize(std::min(typical.clues.size(), kMostClues));
  if (!typical.clues.empty()) finding.claims.push_back({Basis::kProved, std::move(typical)});
  leads.is_filled_by_lookups = has_empty_default_values(container_of(member));
  if (leads.is_filled_by_lookups)
    finding.claims.push_back({Basis::kGuessed, Circumstance::kEmptyDefaultValues});
}

// Some of the things in a suspect's container, if it may be bookkeeping.
Entries::Listed Entries::listed_by(size_t member) const {
  const Finding& finding = suspects_.list[member].finding;
  const ObjectIndex container = container_of(member);
  const IndexRange edges = heap_.edges(container);
  if (finding.kind() != Kind::kGrowth || !is_container(vocabulary_.role(container)) ||
      finding.bytes > kLargestListingEntry * edges.size())
    return {};
  Listed listed;
  for (size_t at = 0; at < edges.size(); at += (edges.size() / kMostSampled) | 1) {
    const ObjectIndex target = heap_.target(edges.from + at);
    if (referent_of(target) != kNoObject) {
      listed.objects.push_back(referent_of(target));
      listed.is_weak = true;
    } else if (heap_.is_tracked(target)) {
      listed.objects.push_back(target);
    }
  }
  return listed;
}

void Entries::find_listings() {
  std::vector<ObjectIndex> objects;
  std::vector<size_t> ends;
  std::vector<bool> is_weak;
  for (size_t member = 0; member < samples_.size(); ++member) {
    const Listed listed = listed_by(member);
    std::ranges::copy(listed.objects, std::back_inserter(objects));
    is_weak.push_back(listed.is_weak);
    ends.push_back(objects.size());
  }
  if (objects.empty()) return;
  const std::vector<ShortestPaths::Position> positions = patterns_.paths().positions_of(objects);
  for (size_t member = 0, begin = 0; member < samples_.size(); begin = ends[member++]) {
    std::map<uint32_t, size_t> votes;
    for (size_t at = begin; at < ends[member]; ++at)
      ++votes[suspects_.members[patterns_.at(positions[at])]];
    Finding& finding = suspects_.list[member].finding;
    for (const auto& [other, count] : votes) {
      if (other == kNoIndex || 2 * count < ends[member] - begin) continue;
      const Finding& cause = suspects_.list[other].finding;
      if (cause.bytes <= finding.bytes) continue;
      finding.retention()->lists_objects_of = cause.fingerprint;
      finding.retention()->lists_weakly = is_weak[member];
      break;
    }
  }
}

}  // namespace gcdump
