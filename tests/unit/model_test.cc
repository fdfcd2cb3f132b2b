// The collector and the graph algorithms against definitions that are too simple to be wrong.
#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <cstdlib>
#include <set>

#include "analysis/analyze.h"
#include "analysis/cycle_groups.h"
#include "analysis/dominators.h"
#include "analysis/root_paths.h"
#include "tests/unit/heaps.h"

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

  Heap load() const {
    Sketch sketch;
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
    const Set roots = model.where([&](int at) { return model.items[at].outside > 0; });
    const Set alive = model.closure(roots, model.where([](int) { return true; }), true);
    Heap heap = model.load();
    const DominatorTree tree(Survey(heap, 2));
    RC_ASSERT(tree.nodes()[0].retained == model.items.size());
    for (const DominatorTree::TreeNode& node : tree.nodes().slice(1, tree.nodes().size())) {
      const int gone = item_of(heap, node.object);
      if (!alive.contains(gone)) continue;
      Set other_roots = roots;
      other_roots.erase(gone);
      const Set left =
          model.closure(other_roots, model.where([&](int at) { return at != gone; }), true);
      RC_ASSERT(node.retained == alive.size() - left.size());
    }
  });
}

TEST(Model, ComponentsAreTheSetsThatReachEachOtherInOrder) {
  check([] {
    const Model model = random_model();
    Graph graph;
    for (const Model::Item& item : model.items) {
      for (const int target : item.refs) graph.add_arc(target);
      graph.close_node();
    }
    Components components;
    components.find(graph, [](Arc) { return true; });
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
    const Survey survey(heap, 2);
    const CycleGroups cycles(survey);
    const Graph& graph = cycles.region().graph();
    std::set<Node> left;
    for (const Node node : graph.nodes()) {
      if (survey.collection.verdict(cycles.region().object(node)) != Verdict::kAlive)
        left.insert(node);
    }
    RC_ASSERT(left.size() == survey.collection.garbage.size());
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

TEST(Model, FindingsAddUpAndEveryObjectHasAPath) {
  check([] {
    Heap heap = random_model().load();
    const Survey survey(heap, 2);
    uint64_t objects = 0;
    for (const Finding& finding : analyze(heap, survey, {.all_breaches = true}).findings) {
      if (finding.kind == Kind::kProtocol || !finding.held_by.empty()) continue;
      objects += finding.objects;
      RC_ASSERT(finding.frees.value_or(UINT64_MAX) <= finding.bytes);
      RC_ASSERT(!finding.cut.empty() && finding.path.hops[0].cut);
    }
    RC_ASSERT(objects <= heap.count());
    RC_ASSERT(RootPaths(survey).visits().size() == heap.count());
  });
}

}  // namespace
}  // namespace gcdump::testing
