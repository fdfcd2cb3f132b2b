#include "analysis/cycles/protocol_breaches.h"

#include <fmt/format.h>

#include <map>

#include "analysis/cycles/cycle_advice.h"
#include "analysis/cycles/cycle_paths.h"
#include "analysis/graph/strong_components.h"
#include "analysis/naming/type_histogram.h"
#include "support/quantity.h"

namespace gcdump {
namespace {

struct Rule {
  std::string_view name;
  std::string_view breach;  // follows "3 × Type"
  std::string_view mend;    // empty if that depends on the reference
};

constexpr Rule kExtraVisit{
    "visits-exceed-references",
    "with a tp_traverse that visits an object more often than it is referenced",
    "tp_traverse must visit only references that the object owns, each once, or the collector may "
    "free what is in use; drop the extra Py_VISIT, or add the missing Py_INCREF"};
constexpr Rule kShortCount{
    kExtraVisit.name, "with a refcount that is lower than the references to it",
    "C code stored it without a Py_INCREF, or released it once too often, so it may be freed while "
    "in use; look at the extension that makes it or was passed it"};
constexpr Rule kNoClear{
    "cycle-without-tp_clear",
    "on a garbage cycle in which no member has a tp_clear, so that it is never freed",
    "a mutable container needs a tp_clear; add one that calls Py_CLEAR on each of its references"};
constexpr Rule kTrackedDead{
    "tracked-with-refcount-0",
    "tracked with refcount 0, which the collector may free a second time",
    "tp_dealloc must call PyObject_GC_UnTrack() before anything else, and so before an object goes "
    "on a free list"};
constexpr Rule kTypeNotVisited{"heap-type-not-visited",
                               "with a reference to its heap type that the collector does not see",
                               ""};
constexpr Rule kNotVisited{"reference-not-visited",
                           "with a reference to a container that the collector does not see", ""};
constexpr Rule kMissingClear{
    "no-tp_clear", "with references to containers, but no tp_clear",
    "only an immutable container may go without a tp_clear; if this one "
    "can be changed, add one that calls Py_CLEAR on each of its references"};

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
      add(kTrackedDead, object, kNoEdge);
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
        const bool to_class = collected_.vocabulary.edge_role(edge) == EdgeRole::kClassLink;
        if (!hidden && (to_class || heap_.type_of(object).tp_clear)) continue;
        const size_t which = !hidden ? 0 : to_class ? 1 : 2;
        const Rule* rules[] = {&kMissingClear, &kTypeNotVisited, &kNotVisited};
        if (!std::exchange(reported[which], true)) add(*rules[which], object, edge);
      }
    }
  }

  std::vector<Finding> findings() {
    std::vector<Finding> list;
    list.reserve(breaches_.size());
    for (auto& [key, breach] : breaches_) {
      Finding& finding = list.emplace_back(std::move(breach.finding));
      set_contents(finding, breach.types.sorted(heap_));
      finding.title = fmt::format("{} × {} {}", format_count(finding.instances), finding.culprit,
                                  breach.rule->breach);
    }
    return list;
  }

 private:
  struct Breach {
    const Rule* rule = nullptr;
    Finding finding;
    TypeHistogram types;
  };

  Finding& add(const Rule& rule, ObjectIndex object, EdgeIndex edge) {
    const std::string& culprit = native_name(heap_.type_of(object));
    Breach& breach = breaches_[{rule.name, culprit}];
    Finding& finding = breach.finding;
    if (breach.rule == nullptr) {
      breach.rule = &rule;
      finding = {.kind = Kind::kProtocol,
                 .help = rule.mend.empty() ? fmt::format("the author of {} has to {}", culprit,
                                                         how_to_show_reference(heap_, object, edge))
                                           : std::string(rule.mend),
                 .culprit = culprit,
                 .rule = std::string(rule.name),
                 .example_id = heap_.id(object),
                 .suspected = edge != kNoEdge && heap_.is_guessed(edge),
                 .harmless = harmless_};
      identify(finding, fmt::format("{} {}", culprit, rule.name));
      if (edge != kNoEdge) {
        const Step step{object, edge};
        finding.path = fold_path(collected_.vocabulary, {&step, 1});
        finding.path.end = describe_object(heap_, heap_.target(edge));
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
  // object is blamed, as a suspect if there are several. Built-in types visit rightly.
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
        add(kShortCount, victim, kNoEdge);
      } else {
        add(kExtraVisit, suspect.source, suspect.edge).suspected |= !suspect.alone;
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
          Finding& finding = add(kNoClear, object, kNoEdge);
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
        if (collected_.vocabulary.edge_role(edge) == EdgeRole::kClassLink &&
            heap_.is_unseen(edge)) {
          add(kTypeNotVisited, unreachable_.object(node), edge);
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
