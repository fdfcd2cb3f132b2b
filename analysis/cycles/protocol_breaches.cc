#include "analysis/cycles/protocol_breaches.h"

#include <map>

#include "analysis/cycles/cycle_forms.h"
#include "analysis/cycles/cycle_paths.h"
#include "analysis/graph/strong_components.h"
#include "analysis/identity/fingerprint.h"
#include "analysis/naming/type_histogram.h"
#include "support/interned.h"

namespace gcdump {
namespace {

using Rule = ProtocolBreach::Rule;

class BreachFinder {
 public:
  explicit BreachFinder(const CycleGroups& cycles)
      : cycles_(cycles),
        unreachable_(cycles.unreachable()),
        collected_(cycles.collected()),
        heap_(collected_.heap),
        counted_(heap_.count()) {}

  void find_harmful() {
    find_extra_visits();
    find_unbreakable_cycles();
    find_hidden_types();
    for (const ObjectIndex object : collected_.external.tracked_without_count)
      add(Rule::kTrackedAfterDeath, object, kNoEdge);
  }

  void find_harmless() {
    harmless_ = true;
    find_extra_visits();
    for (const ObjectIndex object : heap_.defined()) {
      if (collected_.vocabulary.role(object) != Role::kInstance || counted_.contains(object))
        continue;
      bool reported[3] = {};
      for (const EdgeIndex edge : heap_.edges(object)) {
        if (!heap_.is_tracked(heap_.target(edge))) continue;
        const bool hidden = is_hidden(heap_, object, edge);
        const bool to_class = collected_.vocabulary.link(edge) == Link::kClass;
        if (!hidden && (to_class || heap_.type_of(object).tp_clear)) continue;
        const size_t which = !hidden ? 0 : to_class ? 1 : 2;
        constexpr Rule kRules[] = {Rule::kNoClear, Rule::kTypeNotVisited, Rule::kNotVisited};
        if (!std::exchange(reported[which], true)) add(kRules[which], object, edge);
      }
    }
  }

  std::vector<Finding> findings() {
    std::vector<Finding> list;
    list.reserve(breaches_.size());
    for (auto& [key, breach] : breaches_) {
      Finding& finding = list.emplace_back(std::move(breach.finding));
      set_contents(finding, breach.types.sorted(collected_.vocabulary));
    }
    return list;
  }

 private:
  struct Breach {
    Finding finding;
    TypeHistogram types;
  };

  Finding& add(Rule rule, ObjectIndex object, EdgeIndex edge) {
    const std::string& culprit = native_name(heap_.type_of(object));
    Breach& breach = breaches_[{name_of(rule), culprit}];
    Finding& finding = breach.finding;
    if (finding.instances == 0) {
      finding = {.details = ProtocolBreach{rule},
                 .example_id = heap_.id(object),
                 .culprit = intern(culprit),
                 .harmless = harmless_};
      identify(finding, identity_of_breach(culprit, rule));
      if (edge != kNoEdge) {
        const Step step{object, edge};
        finding.details = ProtocolBreach{rule, omission_at(collected_.vocabulary, step)};
        if (heap_.is_guessed(edge)) finding.basis = Basis::kGuessed;
        finding.path = fold_path(collected_.vocabulary, {&step, 1});
        finding.path.end = describe_object(collected_.vocabulary, heap_.target(edge));
      }
    } else if (finding.harmless != harmless_) {
      return finding;
    }
    ++finding.instances;
    breach.types.add(collected_.vocabulary, object);
    if (!harmless_) counted_.insert(object);
    return finding;
  }

  // The refcounts show that something is wrong, not who did it. An extension's type that visits the
  // object is blamed, as a suspect if there are several. Built-in types are trusted.
  void find_extra_visits() {
    if (collected_.external.overvisited.empty()) return;
    struct Suspect {
      ObjectIndex source = kNoObject;
      EdgeIndex edge = kNoEdge;
      int weight = -1;
      bool alone = true;
    };
    std::map<ObjectIndex, Suspect> suspects;
    ObjectSet victims(heap_.count());
    for (const Overvisited& entry : collected_.external.overvisited) {
      if (entry.harmless == harmless_ && !entry.in_flux) victims.insert(entry.object);
    }
    if (victims.count() == 0) return;
    for (const ObjectIndex source : heap_.defined()) {
      for (const EdgeIndex edge : heap_.edges(source)) {
        if (heap_.is_unseen(edge) || !victims.contains(heap_.target(edge))) continue;
        const TypeRecord& type = heap_.type_of(source);
        const bool extension =
            collected_.vocabulary.role(source) == Role::kInstance && type.base != "object";
        Suspect& suspect = suspects[heap_.target(edge)];
        const int weight = extension ? 1 : 0;
        if (weight > suspect.weight) {
          suspect = {source, edge, weight};
        } else if (weight == suspect.weight && type.name != heap_.type_of(suspect.source).name) {
          suspect.alone = false;
        }
      }
    }
    for (const auto& [victim, suspect] : suspects) {
      if (suspect.weight == 0) {
        add(Rule::kShortCount, victim, kNoEdge);
      } else {
        Finding& finding = add(Rule::kExtraVisit, suspect.source, suspect.edge);
        if (!suspect.alone) finding.basis = Basis::kGuessed;
      }
    }
  }

  // A finalizer that has yet to run may break a cycle too, as closing a generator does.
  bool cannot_break(Node node) const {
    const ObjectIndex object = unreachable_.object(node);
    return !heap_.type_of(object).tp_clear && !has_pending_finalizer(heap_, object) &&
           collected_.collection.verdict(object) != Verdict::kAlive;
  }

  void find_unbreakable_cycles() {
    const Graph& graph = unreachable_.graph();
    BigVector<bool> stuck(graph.node_count());
    bool any_at_fault = false;
    for (const Node node : graph.nodes()) {
      stuck[node] = graph.arcs(node).size() > 0 && cannot_break(node);
      any_at_fault |= stuck[node];
    }
    if (!any_at_fault) return;
    StrongComponents components;
    components.find(graph,
                    [&](Node node, Arc arc) { return stuck[node] && stuck[graph.target(arc)]; });
    // Tuples are blamed only where nothing else is on the cycle.
    BigVector<bool> blamed(components.count());
    CyclePaths paths(cycles_);
    for (const bool tuples : {false, true}) {
      for (const Node node : graph.nodes()) {
        const ObjectIndex object = unreachable_.object(node);
        const bool tuple = collected_.vocabulary.role(object) != Role::kInstance;
        if (!stuck[node] || tuple != tuples || (tuples && blamed[components.of(node)])) continue;
        const auto together = [&](Node other) {
          return components.of(other) == components.of(node);
        };
        for (const Arc arc : graph.arcs(node)) {
          if (!together(graph.target(arc))) continue;
          blamed[components.of(node)] = true;
          Finding& finding = add(Rule::kCycleWithoutClear, object, kNoEdge);
          if (finding.instances == 1) {
            finding.path =
                fold_path(collected_.vocabulary, paths.round_through(node, arc, together));
          }
          break;
        }
      }
    }
  }

  void find_hidden_types() {
    for (const uint32_t component : unreachable_.components()) {
      unreachable_.for_each_inner_arc(unreachable_.members(component), [&](Node node, Arc arc) {
        const EdgeIndex edge = unreachable_.edge(arc);
        if (collected_.vocabulary.link(edge) == Link::kClass && heap_.is_unseen(edge)) {
          add(Rule::kTypeNotVisited, unreachable_.object(node), edge);
        }
      });
    }
  }

  const CycleGroups& cycles_;
  const UnreachableGraph& unreachable_;
  const CollectedHeap& collected_;
  const Heap& heap_;
  ObjectSet counted_;
  bool harmless_ = false;
  std::map<std::pair<std::string_view, std::string_view>, Breach> breaches_;
};

}  // namespace

std::vector<Finding> find_breaches(const CycleGroups& cycles, bool harmless_too) {
  BreachFinder finder(cycles);
  finder.find_harmful();
  if (harmless_too) finder.find_harmless();
  return finder.findings();
}

}  // namespace gcdump
