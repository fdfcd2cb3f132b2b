// The shortcuts for large graphs against the plain search for components, which a model checks.
#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>
#include <random>
#include <vector>

#include "analysis/graph/acyclicity.h"
#include "analysis/graph/giant_component.h"
#include "analysis/graph/strong_components.h"

namespace gcdump::testing {
namespace {

using Targets = std::vector<std::vector<Node>>;

Graph graph_of(const Targets& all_targets) {
  Graph graph;
  for (const std::vector<Node>& targets : all_targets) {
    for (const Node target : targets) graph.add_arc(target);
    graph.close_node();
  }
  return graph;
}

// Chains in a random order of the nodes, with chords that mostly lead forward along them.
Targets random_chains(std::mt19937& random, Node count, Node chords, Node backward) {
  std::vector<Node> order(count);
  std::iota(order.begin(), order.end(), 0);
  std::shuffle(order.begin(), order.end(), random);
  Targets targets(count);
  for (Node at = 1; at < count; ++at) {
    if (random() % 200 != 0) targets[order[at - 1]].push_back(order[at]);
  }
  for (Node chord = 0; chord < chords; ++chord) {
    const auto [first, last] = std::minmax({random() % count, random() % count});
    if (chord < backward) {
      targets[order[last]].push_back(order[first]);
    } else if (first != last) {
      targets[order[first]].push_back(order[last]);
    }
  }
  return targets;
}

// Each node's component, named by its first member.
std::vector<Node> partition(const Graph& graph) {
  StrongComponents components;
  components.find(graph, [](Node, Arc) { return true; });
  std::vector<Node> firsts(components.count(), UINT32_MAX);
  std::vector<Node> names;
  for (const Node node : graph.nodes()) {
    Node& first = firsts[components.of(node)];
    first = std::min(first, node);
    names.push_back(first);
  }
  return names;
}

TEST(AcyclicityTest, FreesAllExactlyWhereThereIsNoCycle) {
  std::mt19937 random(1);
  AcyclicityTest counting;
  StrongComponents components;
  int answers[2] = {};
  for (int round = 0; round < 600; ++round) {
    const Node count = 1 + random() % (round % 2 == 0 ? 12 : 1500);
    const Graph graph = graph_of(random_chains(random, count, random() % count + 1, random() % 3));
    const Arc period = 2 + random() % 400;
    const auto is_kept = [&](Arc arc) { return arc % period != 1; };
    components.find(graph, [&](Node, Arc arc) { return is_kept(arc); });
    bool cyclic = false;
    for (const Node node : graph.nodes()) {
      for (const Arc arc : graph.arcs(node)) {
        cyclic |= is_kept(arc) && components.of(node) == components.of(graph.target(arc));
      }
    }
    ASSERT_EQ(counting.is_acyclic(graph, is_kept), !cyclic) << round;
    ++answers[cyclic ? 1 : 0];
  }
  EXPECT_GT(std::min(answers[0], answers[1]), 100);
}

TEST(AcyclicityTest, SeesARingThatNoStretchStartsOn) {
  const Graph graph = graph_of({{}, {2}, {3}, {1}});
  EXPECT_FALSE(AcyclicityTest().is_acyclic(graph, [](Arc) { return true; }));
}

TEST(GiantComponent, StraighteningKeepsTheComponentsAndTheArcsBetweenThem) {
  std::mt19937 random(1);
  int straightened = 0;
  for (int round = 0; round < 600; ++round) {
    const Node count = 1 + random() % (round % 2 == 0 ? 12 : 1500);
    const Node chords = random() % (count * 2);
    const Targets targets = random_chains(random, count, chords, random() % (chords + 1));
    const Graph before = graph_of(targets);
    Graph after = graph_of(targets);
    straighten_giant_component(after);
    const std::vector<Node> names = partition(before);
    ASSERT_EQ(partition(after), names) << round;
    bool changed = false;
    for (const Arc arc : before.arcs()) {
      ASSERT_EQ(names[after.target(arc)], names[before.target(arc)]) << round;
      changed |= after.target(arc) != before.target(arc);
    }
    straightened += changed ? 1 : 0;
  }
  EXPECT_GT(straightened, 200);
}

TEST(GiantComponent, ATreeWithParentLinksBecomesOneRingInOrder) {
  constexpr Node kCount = 5000;
  std::mt19937 random(1);
  Targets targets(kCount);
  for (Node child = 1; child < kCount; ++child) {
    const Node parent = random() % child;
    targets[parent].push_back(child);
    targets[child].push_back(parent);
  }
  Graph graph = graph_of(targets);
  straighten_giant_component(graph);
  for (const Node node : graph.nodes()) {
    for (const Arc arc : graph.arcs(node))
      ASSERT_EQ(graph.target(arc), (node + kCount - 1) % kCount);
  }
}

}  // namespace
}  // namespace gcdump::testing
