#include "analysis/growth.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <unordered_map>

#include "analysis/links.h"
#include "analysis/tallies.h"
#include "formats/quantity.h"

namespace gcdump {
namespace {

// Below these, two dumps of an idle process differ too. Free lists and the interpreter's caches
// make strings, numbers and unowned objects the noisier.
constexpr int64_t kFewestInstances = 3;
constexpr int64_t kFewestBytes = 16 << 10;
constexpr int64_t kFewestOfNoisy = 10;
constexpr int64_t kFewestUnownedBytes = 64 << 10;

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

Change size_of(const Route& route) {
  return {static_cast<int64_t>(route.count), static_cast<int64_t>(route.bytes)};
}

// A place in the heap where growth starts: a container, or a route that grew below one that did
// not.
struct Site {
  RouteIndex entry = Route::kNoParent;  // its heaviest topmost route
  std::map<TypeIndex, Change> types;
  bool imports = false;
};

class GrowthFinder {
 public:
  GrowthFinder(const Routes& before, const Routes& after)
      : routes_(after.all()),
        paths_(after.paths()),
        vocabulary_(paths_.survey().vocabulary),
        heap_(paths_.survey().heap) {
    compare(before);
    find_sites();
  }

  std::vector<Finding> findings() const {
    std::vector<Finding> list;
    for (const auto& [route, site] : sites_) {
      if (auto finding = describe(site)) list.push_back(std::move(*finding));
    }
    return list;
  }

 private:
  struct Growth {
    Change own;
    int64_t bytes_below = 0;  // its own included
    RouteIndex heaviest_child = Route::kNoParent;
    RouteIndex site = Route::kNoParent;
  };

  void compare(const Routes& before) {
    growths_.resize(routes_.size());
    for (const Route& route : before.all()) {
      if (route.start == Start::kGarbage) continue;
      const Change size = size_of(route);
      by_type_[before.paths().survey().heap.types()[route.type].name].add(
          {-size.count, -size.bytes});
      total_bytes_ -= size.bytes;
    }
    for (RouteIndex index = static_cast<RouteIndex>(routes_.size()); index-- > 0;) {
      const Route& route = routes_[index];
      if (route.start == Start::kGarbage || route.type == Heap::kOutsideType) continue;
      Growth& growth = growths_[index];
      growth.own = size_of(route);
      by_type_[heap_.types()[route.type].name].add(growth.own);
      total_bytes_ += growth.own.bytes;
      if (const Route* earlier = before.find(route.key)) {
        growth.own.add({-size_of(*earlier).count, -size_of(*earlier).bytes});
      }
      growth.bytes_below += growth.own.bytes;
      if (route.parent == Route::kNoParent) continue;
      Growth& above = growths_[route.parent];
      above.bytes_below += growth.bytes_below;
      if (growth.own.count > 0 && is_heavier(index, above.heaviest_child))
        above.heaviest_child = index;
    }
  }

  bool is_heavier(RouteIndex route, RouteIndex other) const {
    return other == Route::kNoParent ||
           std::tie(growths_[route].bytes_below, growths_[route].own.count) >
               std::tie(growths_[other].bytes_below, growths_[other].own.count);
  }

  void find_sites() {
    for (RouteIndex index = 0; index < routes_.size(); ++index) {
      const Route& route = routes_[index];
      Growth& growth = growths_[index];
      if (route.parent != Route::kNoParent) growth.site = growths_[route.parent].site;
      RouteIndex site = growth.site;
      if (site == Route::kNoParent && growth.own.count > 0) {
        site = growth.site = route.is_item || route.in_modules ? route.parent : index;
        Site& found = sites_[site];
        found.imports |= route.in_modules;
        if (is_heavier(index, found.entry)) found.entry = index;
      } else if (site == Route::kNoParent && growth.own.count == 0 && growth.own.bytes > 0) {
        site = index;  // a buffer or a container's table; this takes in nothing below it
      }
      if (site != Route::kNoParent) sites_[site].types[route.type].add(growth.own);
    }
    for (auto& [route, site] : sites_) {
      if (site.entry == Route::kNoParent) site.entry = route;
    }
  }

  // Below a holder that is itself new, the growth is in what it holds.
  RouteIndex first_of_many(RouteIndex entry) const {
    for (RouteIndex route = entry; route != Route::kNoParent;
         route = growths_[route].heaviest_child) {
      if (growths_[route].own.count > 1) return route;
      if (routes_[route].parent == Route::kNoParent && routes_[route].start == Start::kOutside &&
          !is_container(vocabulary_.type_role(routes_[route].type))) {
        break;
      }
    }
    return entry;
  }

  // The user's own class, if only containers stand before it; a cache's keys are tuples.
  RouteIndex most_telling(RouteIndex first) const {
    for (RouteIndex route = first; route != Route::kNoParent;
         route = growths_[route].heaviest_child) {
      const Role role = vocabulary_.type_role(routes_[route].type);
      if (role == Role::kInstance && growths_[route].own.count >= growths_[first].own.count)
        return route;
      if (!is_container(role)) break;
    }
    return first;
  }

  std::optional<Finding> describe(const Site& site) const {
    const RouteIndex first = site.imports ? site.entry : first_of_many(site.entry);
    const bool unowned =
        routes_[first].parent == Route::kNoParent && routes_[first].start == Start::kOutside;
    const RouteIndex shown = unowned || site.imports ? first : most_telling(first);
    const TypeIndex type = routes_[shown].type;
    const std::string& name = heap_.types()[type].name;

    Finding finding{.kind = unowned ? Kind::kUnowned : Kind::kGrowth, .startup = site.imports};
    TypeTallies tallies;
    for (const auto& [held, change] : site.types) {
      if (change.count < 0 || (change.count == 0 && change.bytes <= 0)) continue;
      tallies[held] = {.count = static_cast<uint64_t>(change.count),
                       .bytes = static_cast<uint64_t>(std::max<int64_t>(change.bytes, 0))};
    }
    set_contents(finding, tallies.sorted(heap_));

    // Objects that only moved from one holder to another are no growth.
    const auto bytes = static_cast<int64_t>(finding.bytes);
    const Change overall = by_type_.at(name);
    const bool own_class = vocabulary_.type_role(type) == Role::kInstance;
    int64_t instances =
        own_class || site.imports ? site.types.at(type).count : growths_[shown].own.count;
    if (own_class || total_bytes_ < bytes / 2) {
      if (overall.count <= 0 && overall.bytes < std::max<int64_t>(bytes / 2, 1))
        return std::nullopt;
      instances = std::min(instances, overall.count);
    }
    const bool noisy = unowned || vocabulary_.type_role(type) == Role::kBuiltin;
    if (instances < (noisy ? kFewestOfNoisy : kFewestInstances) &&
        bytes < (unowned ? kFewestUnownedBytes : kFewestBytes)) {
      return std::nullopt;
    }
    const bool cached = routes_[first].by_interpreter && (name == "str" || instances <= 0);
    if (cached && bytes < kInterpreterCacheBytes) return std::nullopt;
    finding.instances = std::max<int64_t>(instances, 0);
    finding.path = paths_.path_to(routes_[shown].first);
    finding.example_id = heap_.id(paths_.visits()[routes_[shown].first].object);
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

  void explain_growth(Finding& finding, const std::string& type, RouteIndex first) const {
    const Route& route = routes_[first];
    const bool in_container = growths_[first].own.count > 0 && (route.is_item || route.in_modules);
    const Path to_first = paths_.path_to(route.first);
    std::span<const Hop> hops = to_first.hops;
    if (in_container) hops = hops.first(hops.size() - 1);
    // A chain is held by its start.
    while (!in_container && hops.size() > 2 && hops.back().type == to_first.end->type) {
      hops = hops.first(hops.size() - 1);
    }
    finding.holder = to_expression(hops, true);
    identify(finding, fmt::format("{} {}", stable_holder(hops), type));
    finding.title =
        finding.instances == 0
            ? fmt::format("{}: {} grew by {}", finding.holder, type, format_bytes(finding.bytes))
            : fmt::format("{}: +{} {} (+{})", finding.holder, format_count(finding.instances), type,
                          format_bytes(finding.bytes));
    finding.help = help_for(finding, route);
  }

  // A frame's label is qualified only from 3.11 on.
  static std::string stable_holder(std::span<const Hop> hops) {
    std::vector<Hop> copy(hops.begin(), hops.end());
    copy[0].label = copy[0].label.substr(copy[0].label.rfind('.') + 1);
    return to_expression(copy, true);
  }

  std::string help_for(const Finding& finding, const Route& route) const {
    const auto passes = [&](std::string_view type) {
      return std::any_of(finding.path.hops.begin(), finding.path.hops.end(),
                         [&](const Hop& hop) { return hop.type == type; });
    };
    if (route.in_modules) return "modules were imported between the dumps";
    if (route.start == Start::kStranded) {
      return "no root leads to these, yet the collector leaves them; `gcdump analyze` on the later "
             "dump shows hidden cycles, and what gc.freeze() hides";
    }
    // Only a bounded cache visits its entries itself, rather than through its dict.
    if (passes("functools._lru_cache_wrapper") &&
        finding.holder.find("<cache>") == std::string::npos) {
      return "a cache keeps its arguments, `self` among them, and its results; this one stops "
             "growing at its maxsize";
    }
    if (passes("functools._lru_cache_wrapper")) {
      return "a cache keeps its arguments, `self` among them, and its results; give it a maxsize, "
             "or "
             "use functools.cached_property";
    }
    if (finding.path.end->type == "traceback") {
      return "each raise of the same exception object adds to its traceback; raise a new one";
    }
    if (passes("logging.Manager")) {
      return "loggers are never freed; use a fixed name, and put what varies in the message or in "
             "a "
             "LoggerAdapter";
    }
    return "remove entries when you are done with them, bound their number, or hold them weakly";
  }

  const BigVector<Route>& routes_;
  const RootPaths& paths_;
  const Vocabulary& vocabulary_;
  const Heap& heap_;
  std::vector<Growth> growths_;
  std::map<RouteIndex, Site> sites_;
  std::unordered_map<std::string_view, Change> by_type_;  // without garbage
  int64_t total_bytes_ = 0;
};

}  // namespace

std::vector<Finding> find_growth(const Routes& before, const Routes& after) {
  return GrowthFinder(before, after).findings();
}

}  // namespace gcdump
