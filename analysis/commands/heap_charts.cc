#include "analysis/commands/heap_charts.h"

#include <algorithm>
#include <cstdlib>
#include <map>
#include <memory>
#include <tuple>
#include <unordered_map>

#include "analysis/commands/top.h"
#include "analysis/retention/flame_graph.h"
#include "support/background.h"

namespace gcdump {
namespace {

constexpr size_t kMostBars = 3000;
constexpr size_t kMostTypes = 600;
constexpr size_t kMostHoldings = 3;

const PathPatterns& patterns_beside_dominators(HeapSession& session) {
  session.start_collecting();
  auto patterns = in_background([&] { return &session.complete_patterns(); });
  session.dominators();
  return *patterns.get();
}

// What the charts need from one heap's dominator tree.
struct Chart {
  explicit Chart(HeapSession& session) : patterns(patterns_beside_dominators(session)) {
    auto totals =
        in_background([&] { return total_by_type(session.collected(), session.dominators()); });
    flame = std::make_unique<FlameGraph>(session.dominators(), patterns);
    types = totals.get();
  }

  const PathPatterns& patterns;
  std::unique_ptr<FlameGraph> flame;
  std::vector<TypeTotals> types;
};

// Thousands of paths may all run down one long chain. Their steps share a budget, which keeps the
// time linear in the heap.
class PathBudget {
 public:
  explicit PathBudget(const ShortestPaths& paths)
      : paths_(paths), steps_left_(2 * paths.visits().size() + (size_t{1} << 20)) {}

  Path path_to(ShortestPaths::Position position) {
    constexpr size_t kFreeSteps = 100;
    size_t steps = 0;
    for (auto at = position; at != ShortestPaths::kNoParent; at = paths_.visits()[at].parent) {
      if (++steps > steps_left_ + kFreeSteps) return {};
    }
    steps_left_ -= std::min(steps, steps_left_);
    return paths_.path_to(position);
  }

 private:
  const ShortestPaths& paths_;
  size_t steps_left_;
};

std::string expression_of(const Path& path, uint64_t objects) {
  return to_expression(objects > 1 ? without_keys(path.hops) : path.hops);
}

bool is_reachable(Start start) { return start == Start::kRoot || start == Start::kOutside; }

// Keeps the bars that are largest or changed most, and folds their other siblings into one.
class FlamePruner {
 public:
  FlamePruner(const Chart& now, const RetainedByBar* then)
      : now_(now), then_(then), bars_(now.flame->bars()) {
    const BigVector<uint64_t> weights = weigh();
    const uint64_t least = least_weight(weights);
    for (FlameGraph::BarIndex bar = 0; bar < bars_.size(); ++bar) {
      const FlameGraph::BarIndex parent = bars_[bar].parent;
      if (parent == FlameGraph::kNoParent ? weights[bar] > 0 : weights[bar] >= least) {
        families_[parent].kept.push_back(bar);
      } else if (parent != FlameGraph::kNoParent && weights[parent] >= least) {
        FlameBar& rest = families_[parent].rest;
        ++rest.count;
        rest.retained += bars_[bar].retained;
        rest.change += change(bar);
      }
    }
  }

  std::vector<FlameBar> list(PathBudget& budget) {
    add_children(FlameGraph::kNoParent, 0);
    const auto positions = now_.patterns.paths().positions_of(examples_);
    auto position = positions.begin();
    for (FlameBar& bar : listed_) {
      if (bar.kind != FlameBar::Kind::kObjects) continue;
      const ShortestPaths::Position at = *position++;
      if (!is_reachable(now_.patterns.all()[now_.patterns.at(at)].start)) continue;
      bar.expression = expression_of(budget.path_to(at), bar.count);
    }
    return std::move(listed_);
  }

 private:
  struct Family {
    std::vector<FlameGraph::BarIndex> kept;
    FlameBar rest{FlameBar::Kind::kRest};
  };

  int64_t change(FlameGraph::BarIndex bar) const {
    if (then_ == nullptr) return 0;
    return static_cast<int64_t>(bars_[bar].retained - then_->find(bars_[bar].key));
  }

  // No bar weighs more than its parent.
  BigVector<uint64_t> weigh() const {
    constexpr uint64_t kWeightOfChange = 16;
    BigVector<uint64_t> weights(bars_.size());
    for (auto bar = static_cast<FlameGraph::BarIndex>(bars_.size()); bar-- > 0;) {
      const uint64_t own = bars_[bar].retained + kWeightOfChange * std::llabs(change(bar));
      weights[bar] = std::max(weights[bar], own);
      const FlameGraph::BarIndex parent = bars_[bar].parent;
      if (parent != FlameGraph::kNoParent)
        weights[parent] = std::max(weights[parent], weights[bar]);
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

  // Recurses no deeper than a FlameGraph may be.
  void add_children(FlameGraph::BarIndex parent, uint32_t depth) {
    Family& family = families_[parent];
    std::stable_sort(family.kept.begin(), family.kept.end(),
                     [&](auto a, auto b) { return bars_[a].retained > bars_[b].retained; });
    for (const FlameGraph::BarIndex bar : family.kept) {
      listed_.push_back(describe(bar));
      add_children(bar, depth + 1);
    }
    family.rest.depth = depth;
    if (family.rest.retained > 0) listed_.push_back(family.rest);
  }

  FlameBar describe(FlameGraph::BarIndex index) {
    const FlameGraph::Bar& bar = bars_[index];
    FlameBar shown{.kind = FlameBar::Kind::kSection,
                   .depth = bar.depth,
                   .count = bar.count,
                   .retained = bar.retained,
                   .change = change(index)};
    if (bar.parent == FlameGraph::kNoParent) {
      shown.subject = kSectionNames[index];
      return shown;
    }
    const Heap& heap = now_.patterns.collected().heap;
    const Hop hop{.type = now_.patterns.collected().vocabulary.type(bar.type),
                  .label = std::string(heap.strings()[bar.label])};
    shown.kind = FlameBar::Kind::kObjects;
    shown.edge = now_.flame->edge(bar);
    shown.subject = spell_object(hop);
    if (!hop.label.empty()) shown.type = hop.type.name;
    examples_.push_back(bar.example);
    return shown;
  }

  const Chart& now_;
  const RetainedByBar* then_;
  const BigVector<FlameGraph::Bar>& bars_;
  std::map<FlameGraph::BarIndex, Family> families_;
  std::vector<FlameBar> listed_;
  std::vector<ObjectIndex> examples_;  // one for each listed bar of objects
};

// Objects of one type that are held in one way.
struct Group {
  PatternIndex pattern;
  uint64_t count;
  uint64_t bytes;
  int64_t count_change;
};

// As for `why`, instances that are held by others of their class go with the outermost. All that no
// root leads to make one group.
BigVector<Group> group_patterns(const PathPatterns& patterns, const HeapSummary* before) {
  constexpr int kFurthestOuter = 32;
  const BigVector<PathPattern>& all = patterns.all();
  const Vocabulary& vocabulary = patterns.collected().vocabulary;
  BigVector<Group> groups(all.size());
  std::unordered_map<TypeIndex, PatternIndex> unreachable;
  for (PatternIndex index = 0; index < all.size(); ++index) {
    const PathPattern& pattern = all[index];
    PatternIndex leader = index;
    if (!is_reachable(pattern.start)) {
      leader = unreachable.emplace(pattern.type, index).first->second;
    } else if (vocabulary.type_role(pattern.type) == Role::kInstance) {
      PatternIndex outer = pattern.parent;
      for (int steps = 0;
           outer != PathPattern::kNoParent && leader == index && steps < kFurthestOuter;
           ++steps, outer = all[outer].parent) {
        if (all[outer].type == pattern.type) leader = groups[outer].pattern;
      }
    }
    groups[index].pattern = leader;
    groups[leader].count += pattern.count;
    groups[leader].bytes += pattern.bytes;
    if (before == nullptr || pattern.is_compiled) continue;  // the summary has merged those
    const HeapSummary::Pattern* earlier = before->find(pattern.key);
    groups[leader].count_change +=
        static_cast<int64_t>(pattern.count) - (earlier == nullptr ? 0 : earlier->amount.count);
  }
  return groups;
}

void add_holdings(std::vector<TypeRow>& types, const Chart& now, const HeapSummary* before,
                  PathBudget& budget) {
  const BigVector<PathPattern>& patterns = now.patterns.all();
  const Heap& heap = now.patterns.collected().heap;
  std::unordered_map<TypeIndex, std::vector<Group>> largest;
  for (const Group& group : group_patterns(now.patterns, before)) {
    if (group.count == 0) continue;
    const auto rank = [](const Group& of) {
      return std::tuple(std::max<int64_t>(of.count_change, 0), of.bytes, of.count);
    };
    std::vector<Group>& kept = largest[patterns[group.pattern].type];
    const auto smaller = [&](const Group& other) { return rank(other) < rank(group); };
    kept.insert(std::find_if(kept.begin(), kept.end(), smaller), group);
    if (kept.size() > kMostHoldings) kept.pop_back();
  }
  std::unordered_map<std::string_view, const std::vector<Group>*> by_name;
  for (const auto& [type, groups] : largest) by_name[heap.types()[type].name] = &groups;

  for (TypeRow& type : types) {
    const auto found = by_name.find(type.totals.name);
    if (found == by_name.end()) continue;
    for (const Group& group : *found->second) {
      const PathPattern& pattern = patterns[group.pattern];
      Holding& holding = type.holdings.emplace_back(
          Holding{group.count, group.bytes, group.count_change, is_reachable(pattern.start)});
      if (!holding.reachable) continue;
      holding.path = budget.path_to(pattern.first);
      holding.expression = expression_of(holding.path, group.count);
    }
  }
}

// Those that changed most come first, then those that retain most.
std::vector<TypeRow> list_types(const std::vector<TypeTotals>& totals,
                                std::span<const TypeChange> changes) {
  std::vector<TypeRow> types;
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
  std::stable_sort(types.begin(), types.end(), [](const TypeRow& a, const TypeRow& b) {
    return std::llabs(a.bytes_change) > std::llabs(b.bytes_change);
  });
  return types;
}

HeapCharts charts_of(const Chart& now, const HeapSummary* before, const RetainedByBar* bars_before,
                     std::span<const TypeChange> changes) {
  HeapCharts charts{.types = list_types(now.types, changes)};
  for (; charts.types.size() > kMostTypes; charts.types.pop_back()) {
    const TypeRow& type = charts.types.back();
    ++charts.other_types;
    charts.rest.totals.count += type.totals.count;
    charts.rest.totals.bytes += type.totals.bytes;
    charts.rest.totals.native_bytes += type.totals.native_bytes;
    charts.rest.count_change += type.count_change;
    charts.rest.bytes_change += type.bytes_change;
  }
  PathBudget budget(now.patterns.paths());
  add_holdings(charts.types, now, before, budget);
  charts.flame = FlamePruner(now, bars_before).list(budget);
  return charts;
}

}  // namespace

HeapCharts chart_heap(HeapSession& session) {
  return charts_of(Chart(session), nullptr, nullptr, {});
}

RetainedByBar retained_by_bar(HeapSession& session) {
  const FlameGraph flame(session.dominators(), session.complete_patterns());
  RetainedByBar retained(flame.bars().size());
  for (const FlameGraph::Bar& bar : flame.bars()) {
    if (bar.retained > 0) retained[bar.key] = bar.retained;
  }
  return retained;
}

HeapCharts chart_heap(const HeapSummary& before, const RetainedByBar& bars_before,
                      HeapSession& after, std::span<const TypeChange> changes) {
  return charts_of(Chart(after), &before, &bars_before, changes);
}

}  // namespace gcdump
