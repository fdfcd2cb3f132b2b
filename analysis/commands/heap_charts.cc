#include "analysis/commands/heap_charts.h"

#include <algorithm>
#include <cstdlib>
#include <map>
#include <memory>
#include <tuple>
#include <unordered_map>

#include "analysis/commands/top.h"
#include "analysis/liveness/parallel.h"
#include "analysis/retention/flame_graph.h"

namespace gcdump {
namespace {

constexpr size_t kMostBars = 3000;
constexpr size_t kMostTypes = 600;
constexpr size_t kMostHoldings = 3;

// What is kept of one heap's dominator tree.
struct Chart {
  Chart(const DominatorTree& tree, const Routes& routes) : routes(routes) {
    auto totals = in_background([&] { return total_by_type(routes.survey(), tree); });
    flame = std::make_unique<Flame>(tree, routes);
    types = totals.get();
  }

  const Routes& routes;
  std::unique_ptr<Flame> flame;
  std::vector<TypeTotals> types;
};

// Thousands of paths may all run down one long chain. Their steps share a budget, which keeps the
// time linear in the heap.
class PathBudget {
 public:
  explicit PathBudget(const RootPaths& paths)
      : paths_(paths), steps_left_(2 * paths.visits().size() + (size_t{1} << 20)) {}

  Path path_to(RootPaths::Position position) {
    constexpr size_t kFreeSteps = 100;
    size_t steps = 0;
    for (auto at = position; at != RootPaths::kNoParent; at = paths_.visits()[at].parent) {
      if (++steps > steps_left_ + kFreeSteps) return {};
    }
    steps_left_ -= std::min(steps, steps_left_);
    return paths_.path_to(position);
  }

 private:
  const RootPaths& paths_;
  size_t steps_left_;
};

bool is_reachable(Start start) { return start == Start::kRoot || start == Start::kOutside; }

// Keeps the bars that are largest or changed most, and folds their other siblings into one.
class FlamePruner {
 public:
  FlamePruner(const Chart& now, const Chart* then)
      : now_(now), then_(then), bars_(now.flame->bars()) {
    const BigVector<uint64_t> weights = weigh();
    const uint64_t least = least_weight(weights);
    for (Flame::BarIndex bar = 0; bar < bars_.size(); ++bar) {
      const Flame::BarIndex parent = bars_[bar].parent;
      if (parent == Flame::kNoParent ? weights[bar] > 0 : weights[bar] >= least) {
        families_[parent].kept.push_back(bar);
      } else if (parent != Flame::kNoParent && weights[parent] >= least) {
        FlameBar& rest = families_[parent].rest;
        ++rest.count;
        rest.retained += bars_[bar].retained;
        rest.change += change(bar);
      }
    }
  }

  std::vector<FlameBar> list(PathBudget& budget) {
    add_children(Flame::kNoParent, 0);
    const auto positions = now_.routes.paths().positions_of(examples_);
    auto position = positions.begin();
    for (FlameBar& bar : listed_) {
      if (bar.kind != FlameBar::Kind::kObjects) continue;
      const RootPaths::Position at = *position++;
      if (!is_reachable(now_.routes.all()[now_.routes.at(at)].start)) continue;
      bar.expression =
          to_expression(budget.path_to(at).hops, bar.count > 1 ? Detail::kNoKeys : Detail::kExact);
    }
    return std::move(listed_);
  }

 private:
  struct Family {
    std::vector<Flame::BarIndex> kept;
    FlameBar rest{FlameBar::Kind::kRest};
  };

  int64_t change(Flame::BarIndex bar) const {
    if (then_ == nullptr) return 0;
    return static_cast<int64_t>(bars_[bar].retained - then_->flame->retained(bars_[bar].key));
  }

  // No bar weighs more than its parent.
  BigVector<uint64_t> weigh() const {
    constexpr uint64_t kWeightOfChange = 16;
    BigVector<uint64_t> weights(bars_.size());
    for (auto bar = static_cast<Flame::BarIndex>(bars_.size()); bar-- > 0;) {
      const uint64_t own = bars_[bar].retained + kWeightOfChange * std::llabs(change(bar));
      weights[bar] = std::max(weights[bar], own);
      const Flame::BarIndex parent = bars_[bar].parent;
      if (parent != Flame::kNoParent) weights[parent] = std::max(weights[parent], weights[bar]);
    }
    return weights;
  }

  static uint64_t least_weight(const BigVector<uint64_t>& weights) {
    if (weights.size() <= kMostBars) return 1;
    BigVector<uint64_t> ranked(weights.size());
    std::copy(weights.begin(), weights.end(), ranked.begin());
    std::nth_element(ranked.begin(), &ranked[kMostBars], ranked.end(), std::greater());
    return ranked[kMostBars] + 1;
  }

  // Recurses no deeper than a Flame may be.
  void add_children(Flame::BarIndex parent, uint32_t depth) {
    Family& family = families_[parent];
    std::stable_sort(family.kept.begin(), family.kept.end(),
                     [&](auto a, auto b) { return bars_[a].retained > bars_[b].retained; });
    for (const Flame::BarIndex bar : family.kept) {
      listed_.push_back(describe(bar));
      add_children(bar, depth + 1);
    }
    family.rest.depth = depth;
    if (family.rest.retained > 0) listed_.push_back(family.rest);
  }

  FlameBar describe(Flame::BarIndex index) {
    const Flame::Bar& bar = bars_[index];
    FlameBar shown{.kind = FlameBar::Kind::kSection,
                   .depth = bar.depth,
                   .count = bar.count,
                   .retained = bar.retained,
                   .change = change(index)};
    if (bar.parent == Flame::kNoParent) {
      shown.subject = kSectionNames[index];
      return shown;
    }
    const Heap& heap = now_.routes.survey().heap;
    const Hop hop{.type = heap.types()[bar.type].name,
                  .label = std::string(heap.strings()[bar.label])};
    shown.kind = FlameBar::Kind::kObjects;
    shown.edge = now_.flame->edge(bar);
    shown.subject = hop.subject();
    if (!hop.label.empty()) shown.type = hop.type;
    examples_.push_back(bar.example);
    return shown;
  }

  const Chart& now_;
  const Chart* then_;
  const BigVector<Flame::Bar>& bars_;
  std::map<Flame::BarIndex, Family> families_;
  std::vector<FlameBar> listed_;
  std::vector<ObjectIndex> examples_;  // one for each listed bar of objects
};

// Objects of one type that are held in one way.
struct Group {
  RouteIndex route;
  uint64_t count;
  uint64_t bytes;
  int64_t count_change;
};

// As for `why`, instances that are held by others of their class go with the outermost. All that no
// root leads to make one group.
BigVector<Group> group_routes(const Routes& routes, const Routes* before) {
  constexpr int kFurthestOuter = 32;
  const BigVector<Route>& all = routes.all();
  const Vocabulary& vocabulary = routes.survey().vocabulary;
  BigVector<Group> groups(all.size());
  std::unordered_map<TypeIndex, RouteIndex> unreachable;
  for (RouteIndex index = 0; index < all.size(); ++index) {
    const Route& route = all[index];
    RouteIndex leader = index;
    if (!is_reachable(route.start)) {
      leader = unreachable.emplace(route.type, index).first->second;
    } else if (vocabulary.type_role(route.type) == Role::kInstance) {
      RouteIndex outer = route.parent;
      for (int steps = 0; outer != Route::kNoParent && leader == index && steps < kFurthestOuter;
           ++steps, outer = all[outer].parent) {
        if (all[outer].type == route.type) leader = groups[outer].route;
      }
    }
    groups[index].route = leader;
    groups[leader].count += route.count;
    groups[leader].bytes += route.bytes;
    if (before == nullptr) continue;
    const Route* earlier = before->find(route.key);
    groups[leader].count_change +=
        static_cast<int64_t>(route.count - (earlier == nullptr ? 0 : earlier->count));
  }
  return groups;
}

void add_holdings(std::vector<TypeOverview>& types, const Chart& now, const Chart* then,
                  PathBudget& budget) {
  const BigVector<Route>& routes = now.routes.all();
  const Heap& heap = now.routes.survey().heap;
  std::unordered_map<TypeIndex, std::vector<Group>> largest;
  for (const Group& group : group_routes(now.routes, then == nullptr ? nullptr : &then->routes)) {
    if (group.count == 0) continue;
    const auto rank = [](const Group& of) {
      return std::tuple(std::max<int64_t>(of.count_change, 0), of.bytes, of.count);
    };
    std::vector<Group>& kept = largest[routes[group.route].type];
    const auto smaller = [&](const Group& other) { return rank(other) < rank(group); };
    kept.insert(std::find_if(kept.begin(), kept.end(), smaller), group);
    if (kept.size() > kMostHoldings) kept.pop_back();
  }
  std::unordered_map<std::string_view, const std::vector<Group>*> by_name;
  for (const auto& [type, groups] : largest) by_name[heap.types()[type].name] = &groups;

  for (TypeOverview& type : types) {
    const auto found = by_name.find(type.totals.name);
    if (found == by_name.end()) continue;
    for (const Group& group : *found->second) {
      const Route& route = routes[group.route];
      Holding& holding = type.holdings.emplace_back(
          Holding{group.count, group.bytes, group.count_change, is_reachable(route.start)});
      if (!holding.reachable) continue;
      holding.path = budget.path_to(route.first);
      holding.expression =
          to_expression(holding.path.hops, group.count > 1 ? Detail::kNoKeys : Detail::kExact);
    }
  }
}

// Those that changed most come first, then those that retain most.
std::vector<TypeOverview> list_types(const std::vector<TypeTotals>& totals,
                                     std::span<const TypeChange> changes) {
  std::vector<TypeOverview> types;
  std::unordered_map<std::string_view, size_t> places;
  for (const TypeTotals& total : totals) {
    places[total.name] = types.size();
    types.push_back({total});
  }
  for (const TypeChange& change : changes) {
    const auto [place, gone] = places.emplace(change.name, types.size());
    if (gone) types.push_back({{change.name}});
    types[place->second].count_change = change.count_change;
    types[place->second].bytes_change = change.bytes_change;
  }
  std::stable_sort(types.begin(), types.end(), [](const TypeOverview& a, const TypeOverview& b) {
    return std::llabs(a.bytes_change) > std::llabs(b.bytes_change);
  });
  return types;
}

Overview overview_of(const Chart& now, const Chart* then, std::span<const TypeChange> changes) {
  Overview overview{.types = list_types(now.types, changes)};
  for (; overview.types.size() > kMostTypes; overview.types.pop_back()) {
    const TypeOverview& type = overview.types.back();
    ++overview.other_types;
    overview.rest.totals.count += type.totals.count;
    overview.rest.totals.bytes += type.totals.bytes;
    overview.rest.count_change += type.count_change;
    overview.rest.bytes_change += type.bytes_change;
  }
  PathBudget budget(now.routes.paths());
  add_holdings(overview.types, now, then, budget);
  overview.flame = FlamePruner(now, then).list(budget);
  return overview;
}

}  // namespace

Overview make_overview(const Survey& survey) {
  auto mapping = in_background([&] { return Routes(survey); });
  auto tree = std::make_unique<DominatorTree>(survey);
  const Routes routes = mapping.get();
  const Chart now(*tree, routes);
  tree.reset();
  return overview_of(now, nullptr, {});
}

Overview make_overview(const Routes& before, const Routes& after,
                       std::span<const TypeChange> changes) {
  const Chart then(DominatorTree(before.survey()), before);
  const Chart now(DominatorTree(after.survey()), after);
  return overview_of(now, &then, changes);
}

}  // namespace gcdump
