#include "analysis/growth/growth_findings.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <unordered_map>

#include "analysis/identity/fingerprint.h"
#include "analysis/naming/type_histogram.h"

namespace gcdump {
namespace {

// Below these, two dumps of an idle process differ too. Free lists and the interpreter's caches
// make strings, numbers and unowned objects the noisier.
constexpr int64_t kFewestInstances = 3;
constexpr int64_t kFewestBytes = 16 << 10;
constexpr int64_t kFewestOfNoisy = 10;
constexpr int64_t kFewestReferences = 30;
constexpr int64_t kFewestUnownedBytes = 64 << 10;
// Libraries keep caches and pools, and the owner of a block may differ from one dump to the next.
constexpr int64_t kFewestNativeBytes = 256 << 10;
// Where a count has not risen, this much shows that more has happened than a move.
constexpr int64_t kFewestBytesAlone = 256 << 10;
constexpr int64_t kFewestBytesInRss = 4 << 20;
constexpr int64_t kFewestBytesInHand = 16 << 20;

// The interpreter's cache of attribute names fills up to about this size, and then stays.
constexpr int64_t kInterpreterCacheBytes = 512 << 10;

constexpr PatternIndex kKeysAhead = 16;

// Owned or not. Nothing unless both dumps know.
std::optional<int64_t> growth_of_native_memory(const HeapFacts& before, const Heap& after) {
  if (!before.has_ledger || !after.memory().ledger) return std::nullopt;
  const auto total = [](const MemoryLedger& ledger) {
    return static_cast<int64_t>(ledger.native_owned + ledger.native_other);
  };
  return total(after.memory().ledger->figures) - total(before.memory);
}

// The owner of a block may differ from one dump to the next. So one or two objects are believed to
// have gained much only if the process has gained that, beyond what the many new objects own.
bool is_native_growth_real(Amount change, bool has_new_owners, std::optional<int64_t> unexplained) {
  if (!unexplained) return false;
  if (change.native_bytes < kFewestNativeBytes) return has_new_owners;
  return (has_new_owners && change.count >= kFewestInstances) ||
         *unexplained >= change.native_bytes / 2;
}

// The bytes decide, since a few large strings may have come while more small ones went.
Amount at_most(Amount change, Amount overall) {
  const int64_t bytes = std::min(change.bytes, overall.bytes);
  int64_t count = std::min(change.count, overall.count);
  if (bytes > 0 && bytes >= change.bytes / 2) {
    const double kept = static_cast<double>(bytes) / static_cast<double>(change.bytes);
    count = std::max<int64_t>(count, std::llround(static_cast<double>(change.count) * kept));
  }
  return {count, bytes, std::min(change.native_bytes, overall.native_bytes)};
}

// A place in the heap where growth starts: a container, or a pattern that grew below one that did
// not.
struct Source {
  PatternIndex entry = PathPattern::kNoParent;  // its heaviest topmost pattern
  std::map<TypeIndex, Amount> types;
  bool imports = false;
  int64_t bytes_in_hand = 0;

  // Without native memory.
  int64_t own_bytes() const {
    int64_t bytes = 0;
    for (const auto& [type, change] : types) bytes += change.bytes - change.native_bytes;
    return bytes;
  }
};

class GrowthFinder {
 public:
  GrowthFinder(const HeapSummary& before, const PathPatterns& after)
      : patterns_(after.all()),
        paths_(after.paths()),
        vocabulary_(paths_.collected().vocabulary),
        heap_(paths_.collected().heap),
        held_by_new_threads_(references_of_new_threads(before.totals, HeapTotals(after))) {
    compare(before);
    find_sources();
  }

  Suspects suspects() const {
    Suspects suspects;
    std::map<PatternIndex, uint32_t> places;
    for (const auto& [pattern, source] : sources_) {
      std::optional<Suspect> suspect = describe(source);
      if (!suspect) continue;
      places[pattern] = suspects.list.size();
      suspects.list.push_back(std::move(*suspect));
    }
    suspects.amounts.reserve(growths_.size());
    suspects.members.reserve(growths_.size());
    for (const PatternChange& growth : growths_) {
      const auto place = places.find(growth.counts_towards);
      suspects.amounts.push_back(growth.own);
      suspects.members.push_back(place == places.end() ? kNoIndex : place->second);
    }
    return suspects;
  }

 private:
  struct PatternChange {
    Amount own;
    Amount in_hand;  // what threads have in hand now, less what has been taken out of `own`
    int64_t items = 0;
    // Its own included. Without native memory, since fingerprints depend on which pattern is
    // heaviest.
    int64_t bytes_below = 0;
    PatternIndex heaviest_child = PathPattern::kNoParent;
    PatternIndex source = PathPattern::kNoParent;  // which those below it inherit
    PatternIndex counts_towards = PathPattern::kNoParent;
  };

  void compare(const HeapSummary& before) {
    growths_.resize(patterns_.size());
    const std::optional<int64_t> native_growth = growth_of_native_memory(before.facts, heap_);
    // Only with ledgers, since a portable dump raises RSS by itself.
    if (native_growth) {
      rss_growth_ =
          static_cast<int64_t>(paths_.collected().facts().memory.rss - before.facts.memory.rss) -
          *native_growth;
    }
    for (const auto& [name, total] : before.totals.types) {
      by_type_[name].add(total.alive, -1);
      total_bytes_ -= total.alive.bytes - total.alive.native_bytes;
    }
    std::optional<int64_t> unexplained = native_growth;
    if (unexplained) *unexplained -= native_bytes_of_many_new_objects(before);
    const std::vector<bool> is_huge = find_huge_in_hand();
    std::vector<Amount> by_index(heap_.types().size());
    for (PatternIndex index = static_cast<PatternIndex>(patterns_.size()); index-- > 0;) {
      const PathPattern& pattern = patterns_[index];
      if (pattern.start == Start::kGarbage || pattern.type == Heap::kOutsideType) continue;
      PatternChange& growth = growths_[index];
      growth.own = amount_of(pattern);
      by_index[pattern.type].add(growth.own);
      total_bytes_ += growth.own.bytes - growth.own.native_bytes;
      growth.in_hand = amount_in_hand(pattern);
      if (index >= kKeysAhead) before.prefetch_key(patterns_[index - kKeysAhead].key);
      const HeapSummary::Pattern* earlier = before.find(pattern.key);
      if (!is_huge[index]) leave_out_hands(index, earlier == nullptr ? Amount{} : earlier->in_hand);
      if (earlier != nullptr) {
        growth.own.add(earlier->amount, -1);
        if (!pattern.is_namespace)
          growth.items = static_cast<int64_t>(pattern.items - earlier->items);
      }
      if (growth.own.count < 0 && growth.own.bytes >= kFewestBytesAlone) growth.own.count = 0;
      if (!is_native_growth_real(growth.own, has_new_owners(index, before), unexplained))
        growth.own.add({0, growth.own.native_bytes, growth.own.native_bytes}, -1);
      growth.bytes_below += growth.own.bytes - growth.own.native_bytes;
      if (pattern.parent == PathPattern::kNoParent) continue;
      PatternChange& above = growths_[pattern.parent];
      above.bytes_below += growth.bytes_below;
      if (growth.own.count > 0 && is_heavier(index, above.heaviest_child))
        above.heaviest_child = index;
    }
    for (TypeIndex type = 0; type < by_index.size(); ++type)
      by_type_[heap_.types()[type].name].add(by_index[type]);
  }

  int64_t native_bytes_of_many_new_objects(const HeapSummary& before) const {
    int64_t bytes = 0;
    for (const PathPattern& pattern : patterns_) {
      if (pattern.native_bytes == 0) continue;
      Amount change = amount_of(pattern);
      if (const HeapSummary::Pattern* earlier = before.find(pattern.key))
        change.add(earlier->amount, -1);
      if (change.count >= kFewestInstances) bytes += std::max<int64_t>(change.native_bytes, 0);
    }
    return bytes;
  }

  // A node for shared native memory is not an owner. One also appears when old blocks change hands.
  bool has_new_owners(PatternIndex index, const HeapSummary& before) const {
    const PathPattern& pattern = patterns_[index];
    if (growths_[index].own.count <= 0) return false;
    if (vocabulary_.type(pattern.type).family != Family::kSharedNativeMemory ||
        pattern.parent == PathPattern::kNoParent)
      return true;
    const HeapSummary::Pattern* sharers = before.find(patterns_[pattern.parent].key);
    return sharers == nullptr || amount_of(patterns_[pattern.parent]).count > sharers->amount.count;
  }

  // The patterns that hang from a start below which threads have much in hand.
  std::vector<bool> find_huge_in_hand() const {
    std::unordered_map<PatternIndex, int64_t> below;
    for (PatternIndex index = static_cast<PatternIndex>(patterns_.size()); index-- > 0;) {
      const PathPattern& pattern = patterns_[index];
      if (pattern.bytes_in_hand == 0) continue;
      const int64_t bytes = below[index] += amount_in_hand(pattern).bytes;
      if (pattern.parent != PathPattern::kNoParent) below[pattern.parent] += bytes;
    }
    std::vector<bool> is_huge(patterns_.size());
    for (PatternIndex index = 0; index < patterns_.size(); ++index) {
      const PathPattern& pattern = patterns_[index];
      if (pattern.parent != PathPattern::kNoParent) {
        is_huge[index] = is_huge[pattern.parent];
      } else if (pattern.bytes_in_hand != 0) {
        is_huge[index] = below[index] >= kFewestBytesInHand;
      }
    }
    return is_huge;
  }

  // A leak's figures must not depend on what the threads were doing at the two moments. But a stale
  // word may put a lasting object in hand only once, so a fall in what is in hand counts only where
  // the objects hold something new.
  void leave_out_hands(PatternIndex index, Amount earlier) {
    PatternChange& growth = growths_[index];
    const bool holds_new = patterns_[index].parent == PathPattern::kNoParent &&
                           growth.heaviest_child != PathPattern::kNoParent;
    Amount change = growth.in_hand;
    change.add(earlier, -1);
    if (change.count < 0 && !holds_new) return;
    // A few are as likely to be leaked objects that stale words point at.
    if (std::abs(change.count) < kFewestOfNoisy) return;
    growth.own.add(change, -1);
    growth.in_hand = holds_new ? Amount{} : earlier;
  }

  bool is_heavier(PatternIndex pattern, PatternIndex other) const {
    return other == PathPattern::kNoParent ||
           std::tie(growths_[pattern].bytes_below, growths_[pattern].own.count) >
               std::tie(growths_[other].bytes_below, growths_[other].own.count);
  }

  void find_sources() {
    PatternIndex new_threads = PathPattern::kNoParent;
    for (PatternIndex index = 0; index < patterns_.size(); ++index) {
      const PathPattern& pattern = patterns_[index];
      PatternChange& growth = growths_[index];
      if (pattern.parent != PathPattern::kNoParent) growth.source = growths_[pattern.parent].source;
      PatternIndex source = growth.source;
      // These come with an import, or else have only been reached in another way.
      if (pattern.is_compiled && source == PathPattern::kNoParent) continue;
      if (source == PathPattern::kNoParent && growth.own.count > 0) {
        source = pattern.is_item || pattern.in_modules ? pattern.parent : index;
        // Each variable of each frame of a new thread is a root, but they all grew for one reason.
        if (pattern.by_thread && held_by_new_threads_ > 0 && growth.own.count > 1)
          source = new_threads = std::min(new_threads, index);
        growth.source = source;
        Source& found = sources_[source];
        found.imports |= pattern.in_modules;
        if (is_heavier(index, found.entry)) found.entry = index;
      } else if (source == PathPattern::kNoParent && growth.own.count == 0 &&
                 (growth.own.bytes > 0 || growth.items > 0)) {
        source = index;  // a buffer or a container's table; this takes in nothing below it
      }
      if (source == PathPattern::kNoParent) continue;
      growth.counts_towards = source;
      Amount counted = growth.own;
      // Such as the base of a tensor that is a view. The program sees only the outer one.
      if (is_held_through_native_memory(index) && patterns_[pattern.parent].type == pattern.type &&
          (source != pattern.parent || is_minor_part_of_native_growth(index)))
        counted.count = 0;
      sources_[source].types[pattern.type].add(counted);
      sources_[source].bytes_in_hand += growth.in_hand.bytes;
    }
    // A cache's own table is a part of the cache's growth.
    for (auto found = sources_.begin(); found != sources_.end();) {
      auto& [pattern, source] = *found;
      const auto holder =
          patterns_[pattern].is_item ? sources_.find(patterns_[pattern].parent) : sources_.end();
      if (source.entry == PathPattern::kNoParent && holder != sources_.end()) {
        holder->second.types[patterns_[pattern].type].add(growths_[pattern].own);
        growths_[pattern].counts_towards = holder->first;
        found = sources_.erase(found);
        continue;
      }
      if (source.entry == PathPattern::kNoParent || is_minor_part_of_native_growth(source.entry))
        source.entry = pattern;
      ++found;
    }
  }

  bool is_held_through_native_memory(PatternIndex index) const {
    const ShortestPaths::Visit& visit = paths_.visits()[patterns_[index].first];
    return visit.parent != ShortestPaths::kNoParent &&
           vocabulary_.is_structure(paths_.visits()[visit.parent].object);
  }

  // Such as the Python objects of the tensors that a growing autograd graph has saved.
  bool is_minor_part_of_native_growth(PatternIndex entry) const {
    if (!is_held_through_native_memory(entry)) return false;
    const PatternChange& growth = growths_[entry];
    return growths_[patterns_[entry].parent].own.native_bytes >
           growth.bytes_below + growth.own.native_bytes;
  }

  // Below a holder that is itself new, the growth is in what it holds.
  PatternIndex first_of_many(PatternIndex entry) const {
    if (growths_[entry].own.count <= 0) return entry;
    for (PatternIndex pattern = entry; pattern != PathPattern::kNoParent;
         pattern = growths_[pattern].heaviest_child) {
      if (growths_[pattern].own.count > 1) return pattern;
      if (patterns_[pattern].parent == PathPattern::kNoParent &&
          patterns_[pattern].start == Start::kOutside &&
          !is_container(vocabulary_.type_role(patterns_[pattern].type))) {
        break;
      }
    }
    return entry;
  }

  // The user's own class, if only containers stand before it; a cache's keys are tuples.
  PatternIndex most_telling(PatternIndex first) const {
    if (growths_[first].own.count <= 0) return first;
    for (PatternIndex pattern = first; pattern != PathPattern::kNoParent;
         pattern = growths_[pattern].heaviest_child) {
      const Role role = vocabulary_.type_role(patterns_[pattern].type);
      if (role == Role::kInstance && growths_[pattern].own.count >= growths_[first].own.count)
        return pattern;
      if (!is_container(role)) break;
    }
    return first;
  }

  // A source that grew by more than the whole heap did has taken objects over from other holders,
  // so it is given no more of a type than the heap gained.
  std::vector<Tally> net_growth(const Source& source) const {
    const bool is_capped = source.own_bytes() > total_bytes_ && !shows_in_rss(source);
    TypeHistogram tallies;
    for (auto [type, change] : source.types) {
      if (is_capped && type != Heap::kOutsideType) {
        change = at_most(change, by_type_.at(heap_.types()[type].name));
      }
      if (change.count < 0 || (change.count == 0 && change.bytes <= 0)) continue;
      tallies[type] = change.to_tally();
    }
    return tallies.sorted(vocabulary_);
  }

  // A move takes no memory, so these are new, whatever has been freed elsewhere.
  bool shows_in_rss(const Source& source) const {
    const int64_t bytes = source.own_bytes();
    return bytes >= kFewestBytesInRss &&
           rss_growth_ >= bytes / 2 + std::max<int64_t>(total_bytes_, 0);
  }

  // Negative if the objects only moved here from another holder.
  int64_t count_instances(const Source& source, PatternIndex shown) const {
    const TypeIndex type = patterns_[shown].type;
    const bool own_class = vocabulary_.type_role(type) == Role::kInstance;
    const int64_t here =
        own_class || source.imports ? source.types.at(type).count : growths_[shown].own.count;
    if (here == 0 || shows_in_rss(source) ||
        (!own_class && total_bytes_ >= growths_[shown].bytes_below / 2))
      return here;
    const Amount overall = by_type_.at(heap_.types()[type].name);
    if (overall.count > 0) return std::min(here, overall.count);
    return has_new_bytes(source) ? here : -1;
  }

  // Objects that have moved, or have taken the place of others, may still hold what is new.
  bool has_new_bytes(const Source& source) const {
    int64_t gross = 0;
    int64_t net = 0;
    for (const auto& [type, change] : source.types) {
      if (type == Heap::kOutsideType || change.bytes <= 0) continue;
      gross += change.bytes;
      net += std::clamp<int64_t>(by_type_.at(heap_.types()[type].name).bytes, 0, change.bytes);
    }
    return net >= std::max(kFewestBytesAlone, gross / 8);
  }

  // What a thread has in hand does not count, unless it is huge, as a list that is built without
  // end.
  bool is_notable(const Finding& finding, const Source& source, PatternIndex shown,
                  int64_t instances) const {
    const PathPattern& pattern = patterns_[shown];
    const int64_t bytes = static_cast<int64_t>(finding.bytes) - source.bytes_in_hand;
    // Before the subtraction, since the earlier dump may have had as many in hand.
    const bool more = instances > held_by_new_threads_;
    instances -= growths_[shown].in_hand.count;
    if (pattern.count_in_hand > 0 && finding.kind() == Kind::kGrowth) {
      if (static_cast<int64_t>(finding.bytes) >= kFewestBytesInHand || bytes >= kFewestUnownedBytes)
        return true;
      if (instances < kFewestOfNoisy) return false;
    }
    if (finding.kind() == Kind::kUnowned) {
      return instances >= kFewestOfNoisy + held_by_new_threads_ ||
             (bytes >= kFewestUnownedBytes && more);
    }
    if (pattern.by_interpreter &&
        (instances == 0 || vocabulary_.type(pattern.type).family == Family::kString)) {
      return bytes >= kInterpreterCacheBytes;
    }
    const bool noisy = vocabulary_.type_role(pattern.type) == Role::kBuiltin;
    return instances >= (noisy ? kFewestOfNoisy : kFewestInstances) || bytes >= kFewestBytes ||
           (growths_[shown].own.count == 0 && growths_[shown].items >= kFewestReferences);
  }

  // An immortal object starts a path of its own when only unreachable objects refer to it. Its
  // refcount says nothing about C code, so it is unowned only if no reference at all led to it.
  bool are_referred_to_immortals(PatternIndex index) const {
    const PathPattern& pattern = patterns_[index];
    const auto& visits = paths_.visits();
    int64_t others = 0;
    uint64_t seen = 0;
    for (size_t at = pattern.first; at < visits.size() && seen < pattern.count; ++at) {
      const Object& object = heap_.object(visits[at].object);
      if (visits[at].parent != ShortestPaths::kNoParent ||
          vocabulary_.canonical(object.type) != pattern.type)
        continue;
      ++seen;
      others += !object.is_immortal() || object.has(kStray) ? 1 : 0;
    }
    return 2 * others < growths_[index].own.count;
  }

  std::optional<Suspect> describe(const Source& source) const {
    const PatternIndex first = source.imports ? source.entry : first_of_many(source.entry);
    const bool unowned = patterns_[first].parent == PathPattern::kNoParent &&
                         patterns_[first].start == Start::kOutside;
    if (unowned && are_referred_to_immortals(first)) return std::nullopt;
    const PatternIndex shown = unowned || source.imports ? first : most_telling(first);
    Finding finding{.details = unowned ? Details(Unowned()) : Details(Growth()),
                    .is_change = true,
                    .startup = source.imports};
    set_contents(finding, net_growth(source));
    // A busy program may have fewer lists than before, but what the leaked ones hold is new.
    const bool holds_new = unowned && static_cast<int64_t>(finding.bytes) >= kFewestUnownedBytes;
    const int64_t instances =
        holds_new ? growths_[shown].own.count : count_instances(source, shown);
    if (instances < 0 || !is_notable(finding, source, shown, instances)) return std::nullopt;
    finding.instances = instances;
    const Type& type = vocabulary_.type(patterns_[shown].type);
    finding.retention()->entries = {type, finding.instances};
    if (source.own_bytes() >= 2 * static_cast<int64_t>(finding.bytes) + kFewestBytesAlone)
      finding.claims.push_back(
          {Basis::kProved, GrossGrowth{static_cast<uint64_t>(source.own_bytes())}});
    finding.path = paths_.path_to(patterns_[shown].first);
    finding.example_id = heap_.id(paths_.visits()[patterns_[shown].first].object);
    if (unowned) {
      identify(finding, std::string(type.name));
      // A dump without the references that tp_traverse omits may simply not show an ordinary
      // holder.
      if (!heap_.header().unseen) finding.basis = Basis::kGuessed;
    } else {
      find_holder(finding, first);
      std::get<Growth>(finding.details).added_references =
          std::max<int64_t>(growths_[first].items, 0);
      identify(finding, identity_of_growth(finding.holder, type));
    }
    return Suspect{std::move(finding), first};
  }

  void find_holder(Finding& finding, PatternIndex first) const {
    const PathPattern& pattern = patterns_[first];
    const bool in_container =
        growths_[first].own.count > 0 && (pattern.is_item || pattern.in_modules);
    const Path to_first = paths_.path_to(pattern.first);
    std::span<const Hop> hops = to_first.hops;
    // A variable and its cell are one hop, which has to stay.
    if (in_container && hops.size() > 1) hops = hops.first(hops.size() - 1);
    // A chain is held by its start.
    while (!in_container && hops.size() > 2 && hops.back().type == to_first.end->type) {
      hops = hops.first(hops.size() - 1);
    }
    finding.holder = generalized(heap_, hops);
    finding.holder_hops = hops.size();
  }

  const BigVector<PathPattern>& patterns_;
  const ShortestPaths& paths_;
  const Vocabulary& vocabulary_;
  const Heap& heap_;
  const int64_t held_by_new_threads_;
  std::vector<PatternChange> growths_;
  std::map<PatternIndex, Source> sources_;
  std::unordered_map<std::string_view, Amount> by_type_;  // without garbage
  int64_t rss_growth_ = 0;                                // without native memory
  int64_t total_bytes_ = 0;                               // of Python's own
};

}  // namespace

Suspects find_growth(const HeapSummary& before, const PathPatterns& after) {
  return GrowthFinder(before, after).suspects();
}

}  // namespace gcdump
