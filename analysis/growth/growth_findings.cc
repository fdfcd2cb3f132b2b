#include "analysis/growth/growth_findings.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <unordered_map>

#include "analysis/growth/growth_advice.h"
#include "analysis/naming/stable_names.h"
#include "analysis/naming/type_histogram.h"
#include "support/quantity.h"

namespace gcdump {
namespace {

// Below these, two dumps of an idle process differ too. Free lists and the interpreter's caches
// make strings, numbers and unowned objects the noisier.
constexpr int64_t kFewestInstances = 3;
constexpr int64_t kFewestBytes = 16 << 10;
constexpr int64_t kFewestOfNoisy = 10;
constexpr int64_t kFewestReferences = 30;
constexpr int64_t kFewestUnownedBytes = 64 << 10;
constexpr int64_t kFewestBytesInHand = 16 << 20;

// The interpreter's cache of attribute names fills up to about this size, and then stays.
constexpr int64_t kInterpreterCacheBytes = 512 << 10;

struct Change {
  int64_t count = 0;
  int64_t bytes = 0;

  void add(Change other) {
    count += other.count;
    bytes += other.bytes;
  }
};

Change size_of(const PathPattern& pattern) {
  return {static_cast<int64_t>(pattern.count), static_cast<int64_t>(pattern.bytes)};
}

// A place in the heap where growth starts: a container, or a pattern that grew below one that did
// not.
struct Site {
  PatternIndex entry = PathPattern::kNoParent;  // its heaviest topmost pattern
  std::map<TypeIndex, Change> types;
  bool imports = false;
  int64_t bytes_in_hand = 0;
};

class GrowthFinder {
 public:
  GrowthFinder(const PathPatterns& before, const PathPatterns& after)
      : patterns_(after.all()),
        paths_(after.paths()),
        vocabulary_(paths_.collected().vocabulary),
        heap_(paths_.collected().heap),
        held_by_new_threads_(references_of_new_threads(before.collected().heap, heap_)) {
    compare(before);
    find_sites();
  }

  std::vector<Finding> findings() const {
    std::vector<Finding> list;
    for (const auto& [pattern, site] : sites_) {
      if (auto finding = describe(site)) list.push_back(std::move(*finding));
    }
    return list;
  }

 private:
  struct Growth {
    Change own;
    int64_t items = 0;
    int64_t bytes_below = 0;  // its own included
    PatternIndex heaviest_child = PathPattern::kNoParent;
    PatternIndex site = PathPattern::kNoParent;
  };

  void compare(const PathPatterns& before) {
    growths_.resize(patterns_.size());
    for (const PathPattern& pattern : before.all()) {
      if (pattern.start == Start::kGarbage) continue;
      const Change size = size_of(pattern);
      by_type_[before.collected().heap.types()[pattern.type].name].add({-size.count, -size.bytes});
      total_bytes_ -= size.bytes;
    }
    for (PatternIndex index = static_cast<PatternIndex>(patterns_.size()); index-- > 0;) {
      const PathPattern& pattern = patterns_[index];
      if (pattern.start == Start::kGarbage || pattern.type == Heap::kOutsideType) continue;
      Growth& growth = growths_[index];
      growth.own = size_of(pattern);
      by_type_[heap_.types()[pattern.type].name].add(growth.own);
      total_bytes_ += growth.own.bytes;
      if (const PathPattern* earlier = before.find(pattern.key)) {
        growth.own.add({-size_of(*earlier).count, -size_of(*earlier).bytes});
        if (!pattern.is_namespace)
          growth.items = static_cast<int64_t>(pattern.items - earlier->items);
      }
      growth.bytes_below += growth.own.bytes;
      if (pattern.parent == PathPattern::kNoParent) continue;
      Growth& above = growths_[pattern.parent];
      above.bytes_below += growth.bytes_below;
      if (growth.own.count > 0 && is_heavier(index, above.heaviest_child))
        above.heaviest_child = index;
    }
  }

  bool is_heavier(PatternIndex pattern, PatternIndex other) const {
    return other == PathPattern::kNoParent ||
           std::tie(growths_[pattern].bytes_below, growths_[pattern].own.count) >
               std::tie(growths_[other].bytes_below, growths_[other].own.count);
  }

  void find_sites() {
    PatternIndex new_threads = PathPattern::kNoParent;
    for (PatternIndex index = 0; index < patterns_.size(); ++index) {
      const PathPattern& pattern = patterns_[index];
      Growth& growth = growths_[index];
      if (pattern.parent != PathPattern::kNoParent) growth.site = growths_[pattern.parent].site;
      PatternIndex site = growth.site;
      if (site == PathPattern::kNoParent && growth.own.count > 0) {
        site = pattern.is_item || pattern.in_modules ? pattern.parent : index;
        // Each variable of each frame of a new thread is a root, but they all grew for one reason.
        if (pattern.by_thread && held_by_new_threads_ > 0 && growth.own.count > 1)
          site = new_threads = std::min(new_threads, index);
        growth.site = site;
        Site& found = sites_[site];
        found.imports |= pattern.in_modules;
        if (is_heavier(index, found.entry)) found.entry = index;
      } else if (site == PathPattern::kNoParent && growth.own.count == 0 &&
                 (growth.own.bytes > 0 || growth.items > 0)) {
        site = index;  // a buffer or a container's table; this takes in nothing below it
      }
      if (site == PathPattern::kNoParent) continue;
      sites_[site].types[pattern.type].add(growth.own);
      sites_[site].bytes_in_hand += static_cast<int64_t>(pattern.bytes_in_hand);
    }
    // A cache's own table is a part of the cache's growth.
    for (auto found = sites_.begin(); found != sites_.end();) {
      auto& [pattern, site] = *found;
      const auto holder =
          patterns_[pattern].is_item ? sites_.find(patterns_[pattern].parent) : sites_.end();
      if (site.entry == PathPattern::kNoParent && holder != sites_.end()) {
        holder->second.types[patterns_[pattern].type].add(growths_[pattern].own);
        found = sites_.erase(found);
        continue;
      }
      if (site.entry == PathPattern::kNoParent) site.entry = pattern;
      ++found;
    }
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

  // A site that grew by more than the whole heap did has taken objects over from other holders, so
  // it is given no more of a type than the heap gained.
  std::vector<Tally> net_growth(const Site& site) const {
    int64_t gross = 0;
    for (const auto& [type, change] : site.types) gross += change.bytes;
    TypeHistogram tallies;
    for (auto [type, change] : site.types) {
      if (gross > total_bytes_ && type != Heap::kOutsideType) {
        const Change overall = by_type_.at(heap_.types()[type].name);
        change = {std::min(change.count, overall.count), std::min(change.bytes, overall.bytes)};
      }
      if (change.count < 0 || (change.count == 0 && change.bytes <= 0)) continue;
      tallies[type] = {.count = static_cast<uint64_t>(change.count),
                       .bytes = static_cast<uint64_t>(std::max<int64_t>(change.bytes, 0))};
    }
    return tallies.sorted(heap_);
  }

  // Negative if the objects only moved here from another holder.
  int64_t count_instances(const Site& site, PatternIndex shown) const {
    const TypeIndex type = patterns_[shown].type;
    const bool own_class = vocabulary_.type_role(type) == Role::kInstance;
    const int64_t here =
        own_class || site.imports ? site.types.at(type).count : growths_[shown].own.count;
    if (here == 0 || (!own_class && total_bytes_ >= growths_[shown].bytes_below / 2)) return here;
    const Change overall = by_type_.at(heap_.types()[type].name);
    return overall.count <= 0 ? -1 : std::min(here, overall.count);
  }

  // What a thread has in hand does not count, unless it is huge, as a list that is built without
  // end.
  bool is_notable(const Finding& finding, const Site& site, PatternIndex shown,
                  int64_t instances) const {
    const PathPattern& pattern = patterns_[shown];
    const int64_t bytes = static_cast<int64_t>(finding.bytes) - site.bytes_in_hand;
    // Before the subtraction, since the earlier dump may have had as many in hand.
    const bool more = instances > held_by_new_threads_;
    instances -= static_cast<int64_t>(pattern.count_in_hand);
    if (pattern.count_in_hand > 0 && finding.kind == Kind::kGrowth) {
      if (static_cast<int64_t>(finding.bytes) >= kFewestBytesInHand) return true;
      if (instances < kFewestOfNoisy) return false;
    }
    if (finding.kind == Kind::kUnowned) {
      return instances >= kFewestOfNoisy + held_by_new_threads_ ||
             (bytes >= kFewestUnownedBytes && more);
    }
    if (pattern.by_interpreter && (instances == 0 || heap_.types()[pattern.type].name == "str")) {
      return bytes >= kInterpreterCacheBytes;
    }
    const bool noisy = vocabulary_.type_role(pattern.type) == Role::kBuiltin;
    return instances >= (noisy ? kFewestOfNoisy : kFewestInstances) || bytes >= kFewestBytes ||
           (growths_[shown].own.count == 0 && growths_[shown].items >= kFewestReferences);
  }

  std::optional<Finding> describe(const Site& site) const {
    const PatternIndex first = site.imports ? site.entry : first_of_many(site.entry);
    const bool unowned = patterns_[first].parent == PathPattern::kNoParent &&
                         patterns_[first].start == Start::kOutside;
    const PatternIndex shown = unowned || site.imports ? first : most_telling(first);
    const TypeIndex type = patterns_[shown].type;
    const std::string& name = heap_.types()[type].name;

    Finding finding{.kind = unowned ? Kind::kUnowned : Kind::kGrowth, .startup = site.imports};
    set_contents(finding, net_growth(site));
    // A busy program may have fewer lists than before, but what the leaked ones hold is new.
    const bool holds_new = unowned && static_cast<int64_t>(finding.bytes) >= kFewestUnownedBytes;
    const int64_t instances = holds_new ? growths_[shown].own.count : count_instances(site, shown);
    if (instances < 0 || !is_notable(finding, site, shown, instances)) return std::nullopt;
    finding.instances = instances;
    finding.path = paths_.path_to(patterns_[shown].first);
    finding.example_id = heap_.id(paths_.visits()[patterns_[shown].first].object);
    unowned ? explain_unowned(finding, name) : explain_growth(finding, name, first);
    return finding;
  }

  void explain_unowned(Finding& finding, const std::string& type) const {
    identify(finding, type);
    // Without the references that tp_traverse omits, an ordinary holder may just be out of sight.
    finding.suspected = !heap_.header().unseen;
    finding.title = fmt::format("+{} {} that nothing refers to, with {}",
                                format_count(finding.instances), type, format_bytes(finding.bytes));
    finding.help =
        "their refcounts say that C code holds them, and no object shows it; look for a missing "
        "Py_DECREF in the extension or call that makes them, or for a cache kept in C";
  }

  void explain_growth(Finding& finding, const std::string& type, PatternIndex first) const {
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
    finding.holder = to_expression(hops, general_detail(heap_));
    identify(finding, fmt::format("{} {}", stable_holder(hops), type));
    const std::string size = format_bytes(finding.bytes);
    const int64_t items = growths_[first].items;
    const std::string change =
        finding.instances > 0
            ? fmt::format("+{} {} (+{})", format_count(finding.instances), type, size)
        : items > 0
            ? fmt::format("{} has {} (+{})", type, format_count(items, "more reference"), size)
            : fmt::format("{} grew by {}", type, size);
    finding.title = fmt::format("{}: {}", finding.holder, change);
    finding.help = help_for_growth(finding, pattern, held_by_new_threads_ > 0);
  }

  // A frame's label is qualified only from 3.11 on.
  std::string stable_holder(std::span<const Hop> hops) const {
    std::vector<Hop> copy(hops.begin(), hops.end());
    copy[0].label = copy[0].label.substr(copy[0].label.rfind('.') + 1);
    for (Hop& hop : copy) {
      if (hop.edge.starts_with('<')) hop.edge = stable_edge(hop.edge);
    }
    return to_expression(copy, general_detail(heap_));
  }

  const BigVector<PathPattern>& patterns_;
  const ShortestPaths& paths_;
  const Vocabulary& vocabulary_;
  const Heap& heap_;
  const int64_t held_by_new_threads_;
  std::vector<Growth> growths_;
  std::map<PatternIndex, Site> sites_;
  std::unordered_map<std::string_view, Change> by_type_;  // without garbage
  int64_t total_bytes_ = 0;
};

}  // namespace

std::vector<Finding> find_growth(const PathPatterns& before, const PathPatterns& after) {
  return GrowthFinder(before, after).findings();
}

}  // namespace gcdump
