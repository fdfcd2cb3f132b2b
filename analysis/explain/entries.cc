#include "analysis/explain/entries.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <algorithm>
#include <map>
#include "analysis/naming/readable_paths.h"
#include "support/quantity.h"

namespace gcdump {
namespace {

constexpr size_t kMostClues = 3;
constexpr size_t kMostFields = 32;
constexpr size_t kMostSampled = 16;
// A weak reference, a key and a place in a table.
constexpr uint64_t kLargestMirrorEntry = 400;

bool is_filled_by_own_code(const Finding& finding) {
  return std::ranges::any_of(finding.sites, [](const Site& site) {
    return site.is_own() && site.is_certain && site.role == Site::Role::kKeeps;
  });
}

// The last instance on the way from the holder to the user's method, such as a periodic callback.
void add_carrier(const Finding& finding, Leads& leads) {
  const std::vector<Hop>& hops = finding.weight->path.hops;
  for (size_t at = hops.size(); at-- > finding.holder_hops + 1;) {
    const std::string& type = hops[at - 1].type;
    if (hops[at].edge != ".__self__" || type.find('.') == std::string::npos) continue;
    leads.carriers.insert(type.substr(type.rfind('.') + 1));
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
      const EdgeRole role = vocabulary_.edge_role(edge);
      const bool is_shared =
          role == EdgeRole::kGlobals || role == EdgeRole::kClassLink ||
          (role == EdgeRole::kBuiltinLink && heap_.edge_text(edge).ends_with("builtins__"));
      if (heap_.target(edge) == wanted) return true;
      if (!is_shared) queue.push_back(heap_.target(edge));
    }
  }
  return false;
}

void Entries::add_clues(size_t member, Shapes& shapes, Leads& leads) {
  Finding& finding = suspects_.list[member].finding;
  if (finding.instances < 2) return;
  const ShortestPaths::Visit& visit = patterns_.paths().visits()[samples_[member].entry];
  const ObjectIndex entry = visit.object;
  leads.entry = describe_object(heap_, entry);
  std::vector<std::string> clues;
  const auto add_callback = [&](ObjectIndex callable, std::string_view verb) {
    const ObjectIndex function = function_behind(callable);
    if (function == kNoObject) return false;
    const Hop hop = describe_object(heap_, function);
    const bool is_own = is_own_code(hop.place.file);
    if (is_own) leads.callbacks.push_back(hop);
    // Every thread and timer has some of the library's.
    if (is_own || !shapes.contains("waiting"))
      clues.push_back(fmt::format("{} {}", verb, hop.label));
    if (shapes.contains("piles tuple") && function == callable) shapes.insert("piles closures");
    if (shapes.contains("piles tuple") && function != callable) shapes.insert("piles method");
    return true;
  };
  const auto add_referent = [&](ObjectIndex weakref) {
    const ObjectIndex referent = referent_of(weakref);
    if (referent == kNoObject) return false;
    const Hop hop = describe_object(heap_, referent);
    clues.push_back("refers weakly to " + hop.subject());
    if (vocabulary_.role(referent) == Role::kFunction && is_own_code(hop.place.file))
      leads.callbacks.push_back(hop);
    if (leads_to(entry, referent)) shapes.insert("holds-referent");
    return true;
  };
  if (!add_referent(entry)) add_callback(entry, "is");
  // A library may have wrapped the user's callback in one of its own.
  if (leads.callbacks.empty() && function_behind(entry) != kNoObject && finding.weight) {
    const std::vector<Hop>& hops = finding.weight->path.hops;
    for (size_t at = finding.holder_hops; at < hops.size() && leads.callbacks.empty(); ++at) {
      if (hops[at].type == "function" && is_own_code(hops[at].place.file))
        leads.callbacks.push_back(hops[at]);
    }
  }
  if (finding.weight) add_carrier(finding, leads);
  if (value_holds_key(visit)) shapes.insert("value-holds-key");
  const bool has_fields =
      vocabulary_.role(entry) == Role::kInstance || vocabulary_.role(entry) == Role::kTuple;
  for (const ObjectIndex object : {entry, vocabulary_.follow(entry, ".__dict__")}) {
    if (object == kNoObject || !has_fields) continue;
    for (const EdgeIndex edge : heap_.edges(object).first(kMostFields)) {
      if (!add_referent(heap_.target(edge))) add_callback(heap_.target(edge), "holds the callback");
    }
  }
  clues.resize(std::min(clues.size(), kMostClues));
  if (!clues.empty())
    finding.notes.push_back(fmt::format("a typical entry {}", fmt::join(clues, ", and ")));
}

// Some of the things in a suspect's container, if it may be bookkeeping.
Entries::Listed Entries::listed_by(size_t member) const {
  const auto& [finding, entry] = suspects_.list[member];
  const auto& visits = patterns_.paths().visits();
  const ShortestPaths::Visit& visit = visits[samples_[member].entry];
  const bool is_inside =
      suspects_.amounts[entry].count > 0 && visit.parent != ShortestPaths::kNoParent;
  const ObjectIndex container = is_inside ? visits[visit.parent].object : visit.object;
  const IndexRange edges = heap_.edges(container);
  if (finding.kind != Kind::kGrowth || !is_container(vocabulary_.role(container)) ||
      finding.bytes > kLargestMirrorEntry * edges.size())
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

void Entries::find_mirrors() {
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
      Finding& cause = suspects_.list[other].finding;
      if (cause.bytes <= finding.bytes || !finding.mirror_of.empty()) continue;
      if (!is_weak[member] && is_filled_by_own_code(finding)) {
        cause.notes.push_back(finding.holder + " holds them too, and has to let go as well");
        continue;
      }
      finding.mirror_of = cause.mirror_of.empty() ? cause.fingerprint : cause.mirror_of;
      // Enough to make the cause's share differ from its title.
      if (finding.bytes >= cause.bytes / 10) {
        cause.notes.push_back(fmt::format("with {} in {}, which only lists them",
                                          format_bytes(finding.bytes), finding.holder));
      }
    }
  }
}

}  // namespace gcdump
