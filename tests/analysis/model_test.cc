// The collector and the graph algorithms against definitions that are too simple to be wrong.
#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <cstdlib>
#include <functional>
#include <map>
#include <random>
#include <set>

#include "analysis/commands/top.h"
#include "analysis/cycles/cycle_groups.h"
#include "analysis/graph/link_eval_forest.h"
#include "analysis/graph/strong_components.h"
#include "analysis/retention/dominator_tree.h"
#include "analysis/retention/shortest_paths.h"
#include "analysis/stages/pipeline.h"
#include "tests/heaps.h"

namespace gcdump::testing {
namespace {

using Set = std::set<int>;

struct Model {
  struct Item {
    int generation;  // 3 is permanent, and 4 untracked
    int outside;
    int type;
    bool finalized;
    std::vector<int> refs;
    std::vector<int> unseen;
  };
  static constexpr int kWithFinalizer = 1;
  static constexpr int kWithDel = 2;
  static constexpr int kValue = 3;

  std::vector<Item> items;

  int size() const { return static_cast<int>(items.size()); }

  template <class Test>
  Set where(Test test) const {
    Set found;
    for (int at = 0; at < size(); ++at) {
      if (test(at)) found.insert(at);
    }
    return found;
  }

  Set closure(Set reached, const Set& within, bool with_unseen = false) const {
    for (size_t known = SIZE_MAX; known != reached.size();) {
      known = reached.size();
      for (const int at : Set(reached)) {
        for (const int target : items[at].refs)
          reached.insert(within.contains(target) ? target : at);
        for (const int target : with_unseen ? items[at].unseen : std::vector<int>()) {
          reached.insert(within.contains(target) ? target : at);
        }
      }
    }
    return reached;
  }

  Set alive(int without = -1) const {
    return closure(where([&](int at) { return at != without && items[at].outside > 0; }),
                   where([&](int at) { return at != without; }), true);
  }

  Set lost_without(int gone) const {
    Set lost = alive();
    for (const int at : alive(gone)) lost.erase(at);
    return lost;
  }

  Heap load(const std::vector<std::string>& root_records = {}) const {
    Sketch sketch;
    for (const std::string& record : root_records) sketch.record(record);
    sketch.type("app.T1", R"(,"tp_finalize":true)");
    sketch.type("app.T2", R"(,"tp_del":true)");
    const char* generations[] = {"0", "1", "2", "\"permanent\"", ""};
    for (const Item& item : items) {
      sketch.add({fmt::format("app.T{}", item.type), generations[item.generation], item.outside, 1,
                  item.finalized ? R"(,"finalized":true)" : ""});
    }
    for (int at = 0; at < size(); ++at) {
      for (const int target : items[at].refs)
        sketch.link(at + 1, target + 1, fmt::format(".a{}", target % 3));
      for (const int target : items[at].unseen) sketch.link(at + 1, target + 1, "", "unseen");
    }
    return sketch.load();
  }
};

Model random_model() {
  const auto below = [](int limit) { return *rc::gen::resize(100, rc::gen::inRange(0, limit)); };
  Model model;
  const int count = 1 + below(24);
  const int most_refs = 2 + below(3);
  for (int at = 0; at < count; ++at) {
    Model::Item& item = model.items.emplace_back(
        Model::Item{below(4) == 0 ? below(5) : below(3), below(12) == 0 ? 1 : 0,
                    below(3) == 0 ? below(3) : 0, below(4) == 0});
    for (int ref = below(most_refs); ref > 0; --ref) item.refs.push_back(below(count));
    if (below(16) == 0) item.unseen.push_back(below(count));
  }
  // Like strings: most have one holder. A few have the type of something that refers to others.
  for (int values = below(8); values > 0; --values) {
    for (int holders = below(4) == 0 ? below(3) : 1; holders > 0; --holders) {
      model.items[below(count)].refs.push_back(model.size());
    }
    model.items.push_back({4, below(12) == 0 ? 1 : 0, below(4) == 0 ? 0 : Model::kValue, false});
  }
  return model;
}

template <class Property>
void check(Property property) {
  // Read once, at the first check. A seed from the environment wins.
  setenv("RC_PARAMS", "seed=20261220 max_success=600", 0);
  EXPECT_TRUE(rc::check(property));
}

int item_of(const Heap& heap, ObjectIndex object) { return static_cast<int>(heap.id(object)) - 1; }

TEST(Model, VerdictsFollowTheirDefinitions) {
  check([] {
    const Model model = random_model();
    const int generation = *rc::gen::element(0, 1, 2, 2);
    const Set young = model.where([&](int at) { return model.items[at].generation <= generation; });
    Set held =
        model.where([&](int at) { return young.contains(at) && model.items[at].outside > 0; });
    for (int at = 0; at < model.size(); ++at) {
      const Model::Item& item = model.items[at];
      held.insert(item.unseen.begin(), item.unseen.end());
      if (!young.contains(at)) held.insert(item.refs.begin(), item.refs.end());
    }
    std::erase_if(held, [&](int at) { return !young.contains(at); });
    const Set alive = model.closure(held, young);
    const Set dead = model.where([&](int at) { return young.contains(at) && !alive.contains(at); });
    const Set legacy = model.closure(model.where([&](int at) {
      return dead.contains(at) && model.items[at].type == Model::kWithDel;
    }),
                                     dead);
    const Set rest = model.where([&](int at) { return dead.contains(at) && !legacy.contains(at); });
    const Set pending = model.where([&](int at) {
      return rest.contains(at) && model.items[at].type == Model::kWithFinalizer &&
             !model.items[at].finalized;
    });
    const Set revivable = model.closure(pending, rest);

    Heap heap = model.load();
    const Collection collection = collect(heap, {.generation = generation});
    for (const ObjectIndex object : heap.all()) {
      const int at = item_of(heap, object);
      const std::string_view expected = legacy.contains(at)      ? "uncollectable"
                                        : revivable.contains(at) ? "resurrectable"
                                        : rest.contains(at)      ? "collectable"
                                                                 : "alive";
      RC_ASSERT(name_of(collection.verdict(object)) == expected);
    }
    std::vector<uint64_t> order;
    std::vector<uint64_t> finalizers;
    for (const int list : {generation, generation > 0 ? 0 : -1, generation > 1 ? 1 : -1}) {
      for (const int at : rest) {
        if (model.items[at].generation != list) continue;
        order.push_back(at + 1);
        if (pending.contains(at)) finalizers.push_back(at + 1);
      }
    }
    RC_ASSERT(collection.garbage.size() == dead.size());
    RC_ASSERT(ids_of(heap, collection.garbage.slice(0, order.size())) == order);
    RC_ASSERT(ids_of(heap, collection.finalizers) == finalizers);
  });
}

TEST(Model, AnObjectRetainsWhatIsLostWithoutIt) {
  check([] {
    const Model model = random_model();
    const Set alive = model.alive();
    Heap heap = model.load();
    const DominatorTree tree(CollectedHeap(heap, 2));
    RC_ASSERT(tree.node(0).retained == model.items.size());
    Set met;
    for (std::vector<DominatorTree::NodeIndex> stack = {0}; !stack.empty();) {
      const DominatorTree::NodeIndex index = stack.back();
      stack.pop_back();
      tree.for_each_child(index, [&](auto child) { stack.push_back(child); });
      if (index == 0) continue;
      const DominatorTree::TreeNode node = tree.node(index);
      const int gone = item_of(heap, node.object);
      RC_ASSERT(met.insert(gone).second);
      RC_ASSERT(node.type == heap.object(node.object).type);
      RC_ASSERT(node.retained_objects == node.retained);
      if (alive.contains(gone)) RC_ASSERT(node.retained == model.lost_without(gone).size());
    }
    RC_ASSERT(met.size() == model.items.size());
  });
}

TEST(Model, ATypeRetainsWhatIsLostWithoutAnyOneOfItsObjects) {
  check([] {
    Model model = random_model();
    const Set alive = model.alive();
    for (int at = 0; at < model.size(); ++at) {
      if (!alive.contains(at)) model.items[at].outside = 1;
    }
    std::map<std::string, Set> members;
    std::map<std::string, Set> lost;
    for (int at = 0; at < model.size(); ++at) {
      const std::string name = fmt::format("app.T{}", model.items[at].type);
      members[name].insert(at);
      lost[name].merge(model.lost_without(at));
    }
    HeapSession session(model.load());
    const std::vector<TypeTotals> totals = top(session, 1).types;
    RC_ASSERT(totals.size() == members.size());
    for (const TypeTotals& total : totals) {
      RC_ASSERT(total.count == members[total.name].size() && total.bytes == total.count);
      RC_ASSERT(total.retained == lost[total.name].size());
    }
  });
}

TEST(Model, LeastOnPathIsWhatAWalkToTheRootMeets) {
  std::mt19937 random(1);
  for (const uint32_t reach : {1U, 2U, 5U, 40U, 1000U}) {
    constexpr uint32_t kCount = 1000;
    LinkEvalForest forest(kCount);
    std::vector<uint32_t> parents(kCount);
    std::vector<uint32_t> values(kCount);
    for (uint32_t node = kCount - 1; node > 1; --node) {
      parents[node] = node - 1 - random() % std::min(reach, node - 1);
      values[node] = random() % (reach % 2 == 0 ? kCount : 2 * node);
      forest.link(parents[node], node, values[node]);
      for (int query = 0; query < 3; ++query) {
        const uint32_t start = node + random() % (kCount - node);
        uint32_t least = UINT32_MAX;
        for (uint32_t at = start; parents[at] != 0; at = parents[at]) {
          least = std::min(least, values[at]);
        }
        ASSERT_EQ(forest.least(start), least) << reach << " " << start;
      }
    }
  }
}

// Large enough for the marker to go from its stack to sweeps and back, several times.
TEST(Model, MarkingDoesNotDependOnTheOrderOfTheHeap) {
  constexpr uint64_t kCount = 3000;
  std::mt19937 random(1);
  const std::vector<std::function<uint64_t(uint64_t)>> successors = {
      [](uint64_t at) { return (at + 1) % kCount; },
      [](uint64_t at) { return (at + kCount - 1) % kCount; },
      [](uint64_t at) { return at % 500 == 499 ? (at + kCount - 999) % kCount : at + 1; },
      [&](uint64_t) { return random() % kCount; }};
  for (const auto& successor : successors) {
    Sketch sketch;
    for (uint64_t at = 0; at < kCount; ++at) sketch.add({.outside = at == kCount / 2 ? 1 : 0});
    std::vector<std::vector<uint64_t>> targets(kCount);
    for (uint64_t at = 0; at < kCount; ++at) {
      if (at != 100) targets[at] = {successor(at), successor(at)};
      for (const uint64_t target : targets[at]) sketch.link(at + 1, target + 1);
    }
    std::set<uint64_t> alive;
    for (std::vector<uint64_t> stack = {kCount / 2}; !stack.empty();) {
      const uint64_t at = stack.back();
      stack.pop_back();
      if (alive.insert(at).second)
        stack.insert(stack.end(), targets[at].begin(), targets[at].end());
    }
    ASSERT_GT(alive.size(), kCount / 3);
    Heap heap = sketch.load();
    const Collection collection = collect(heap, {});
    const ObjectSet reachable =
        find_reachability(heap, count_external_references(heap)).from_outside;
    for (const ObjectIndex object : heap.all()) {
      ASSERT_EQ(collection.verdict(object) == Verdict::kAlive, alive.contains(object)) << object;
      ASSERT_EQ(reachable.contains(object), alive.contains(object)) << object;
    }
  }
}

TEST(Model, ComponentsAreTheSetsThatReachEachOtherInOrder) {
  check([] {
    const Model model = random_model();
    Graph graph;
    for (const Model::Item& item : model.items) {
      for (const int target : item.refs) graph.add_arc(target);
      graph.close_node();
    }
    StrongComponents components;
    components.find(graph, [](Node, Arc) { return true; });
    const Set all = model.where([](int) { return true; });
    for (const int from : all) {
      for (const int to : model.closure({from}, all)) {
        RC_ASSERT(components.of(from) <= components.of(to));
        RC_ASSERT((components.of(from) == components.of(to)) ==
                  model.closure({to}, all).contains(from));
      }
    }
  });
}

TEST(Model, AfterEveryCutCountingFreesAllTheGarbage) {
  check([] {
    Heap heap = random_model().load();
    const CollectedHeap collected(heap, 2);
    const CycleGroups cycles(collected);
    const Graph& graph = cycles.unreachable().graph();
    std::set<Node> left;
    for (const Node node : graph.nodes()) {
      if (collected.collection.verdict(cycles.unreachable().object(node)) != Verdict::kAlive)
        left.insert(node);
    }
    RC_ASSERT(left.size() == collected.collection.garbage.size());
    for (size_t before = SIZE_MAX; before != left.size();) {
      before = left.size();
      std::set<Node> held;
      for (const Node node : left) {
        for (const Arc arc : graph.arcs(node)) {
          if (!cycles.is_cut(arc) && left.contains(graph.target(arc)))
            held.insert(graph.target(arc));
        }
      }
      left = held;
    }
    RC_ASSERT(left.empty());
  });
}

TEST(Model, ASearchThatStopsEarlyFindsTheSamePaths) {
  check([] {
    const Model model = random_model();
    std::vector<std::string> roots;
    for (const char* kind : {"interpreter", "frame", "modules"}) {
      if (*rc::gen::arbitrary<bool>()) continue;
      roots.push_back(fmt::format(R"({{"root":"r","object":{},"kind":"{}","counted":false}})",
                                  *rc::gen::resize(100, rc::gen::inRange(0, model.size())) + 1,
                                  kind));
    }
    Heap heap = model.load(roots);
    const CollectedHeap collected(heap, 2);
    const std::vector<ObjectIndex> wanted = {*rc::gen::inRange<ObjectIndex>(0, heap.count()),
                                             heap.count() - 1};
    const auto ways_to_wanted = [&](const ShortestPaths& paths) {
      std::vector<std::pair<ObjectIndex, EdgeIndex>> steps;
      for (ShortestPaths::Position at : paths.positions_of(wanted)) {
        for (; at != ShortestPaths::kNoParent; at = paths.visits()[at].parent) {
          steps.emplace_back(paths.visits()[at].object, paths.visits()[at].edge);
        }
      }
      return steps;
    };
    const ShortestPaths early(collected, ObjectSet::of(wanted, heap.count()));
    const ShortestPaths whole(collected);
    RC_ASSERT(whole.visits().size() == heap.count());
    RC_ASSERT(ways_to_wanted(early) == ways_to_wanted(whole));
  });
}

TEST(Model, FindingsAddUpAndEveryObjectHasAPath) {
  check([] {
    HeapSession session(random_model().load());
    const Heap& heap = session.heap();
    uint64_t objects = 0;
    for (const Finding& finding : make_report(session, {.all_breaches = true}).findings) {
      if (finding.kind() == Kind::kProtocol || !finding.held_by.empty()) continue;
      objects += finding.objects;
      RC_ASSERT(finding.as<Cycle>()->frees.value_or(UINT64_MAX) <= finding.bytes);
      RC_ASSERT(!finding.cut().empty() && finding.path.hops[0].cut);
    }
    RC_ASSERT(objects <= heap.count());
    RC_ASSERT(ShortestPaths(session.collected()).visits().size() == heap.count());
  });
}

}  // namespace
}  // namespace gcdump::testing
