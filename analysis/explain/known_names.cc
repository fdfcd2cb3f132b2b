#include "analysis/explain/known_names.h"

#include <algorithm>

#include "support/interned.h"

namespace gcdump {

KnownNames::KnownNames(const PathPatterns& patterns)
    : patterns_(patterns), vocabulary_(patterns.collected().vocabulary), heap_(vocabulary_.heap()) {
  for (const PathPattern& pattern : patterns.all()) {
    const ObjectIndex object = patterns.paths().visits()[pattern.first].object;
    const Family family = vocabulary_.type(pattern.type).family;
    if (family == Family::kContextVariable && !pattern.is_item)
      context_variables_[object] = pattern.first + 1;
    // IPython keeps its output history under this name.
    if (family == Family::kModule && heap_.label(object) == "__main__")
      is_ipython_ |= vocabulary_.attribute(object, "_oh") != kNoObject;
  }
}

void KnownNames::apply(const Sample& sample, Finding& finding, RemedyFacts& facts,
                       Leads& leads) const {
  const auto& visits = patterns_.paths().visits();
  for (const auto* visit = &visits[sample.heavy]; visit->parent != ShortestPaths::kNoParent;
       visit = &visits[visit->parent]) {
    const Family source = vocabulary_.family(visits[visit->parent].object);
    if (is_cell_result(visit->edge, finding)) {
      facts.is_ipython_output = true;
    } else if (source == Family::kModule &&
               vocabulary_.reference(visit->edge).link == Link::kModuleState) {
      name_module_state(*visit, finding, leads);
    } else if (source == Family::kContextNode &&
               vocabulary_.family(visit->object) != Family::kContextNode) {
      name_context_variable(*visit, finding, leads);
    }
  }
}

// IPython's `Out`, or another of its names for the results in there, such as `_` and `_12`.
bool KnownNames::is_cell_result(EdgeIndex edge, const Finding& finding) const {
  const std::vector<Hop>& hops = finding.path.hops;
  if (!is_ipython_ || vocabulary_.kind(edge) != Reference::Kind::kStringKey || hops.size() <= 2 ||
      !(hops[2].is_module("__main__") || hops[2].is_module("builtins")))
    return false;
  const std::string_view name = vocabulary_.reference(edge).name;
  return name == "_oh" || name == "Out" ||
         (name.starts_with('_') && name.find_first_not_of("_0123456789") == std::string_view::npos);
}

// A module written in C often gives its table a name as well. Only its own functions add to it.
void KnownNames::name_module_state(const ShortestPaths::Visit& state, Finding& finding,
                                   Leads& leads) const {
  const ObjectIndex module = patterns_.paths().visits()[state.parent].object;
  const ObjectIndex globals = vocabulary_.follow(module, ".__dict__");
  if (globals == kNoObject) return;
  for (const EdgeIndex edge : heap_.edges(globals)) {
    if (vocabulary_.kind(edge) != Reference::Kind::kStringKey) continue;
    const std::string_view name = vocabulary_.reference(edge).name;
    if (vocabulary_.role(heap_.target(edge)) == Role::kMethod) leads.calls.emplace(name);
    if (heap_.target(edge) != state.object) continue;
    for (std::vector<Hop>* hops : {&finding.holder, &finding.retention()->path_to_heaviest.hops}) {
      for (Hop& hop : *hops) {
        if (hop.follows(Link::kModuleState)) hop.reference = Reference::attribute(name);
      }
    }
  }
}

// A node of a context's map reports each value just before its variable.
void KnownNames::name_context_variable(const ShortestPaths::Visit& value, Finding& finding,
                                       Leads& leads) const {
  const IndexRange edges = heap_.edges(patterns_.paths().visits()[value.parent].object);
  const uint32_t variable =
      value.edge + 1 < edges.to ? context_variables_.find(heap_.target(value.edge + 1)) : 0;
  Reference lookup{Reference::Kind::kAnyItem};
  if (variable != 0) {
    const Path to_variable = patterns_.paths().path_to(variable - 1);
    lookup = {Reference::Kind::kItem, Link::kNone, intern(to_expression(to_variable.hops))};
    leads.variables.push_back(to_variable.hops.back());
  }
  const auto is_node = [](const Hop& hop) { return hop.is(Family::kContextNode); };
  for (std::vector<Hop>* hops : {&finding.holder, &finding.retention()->path_to_heaviest.hops}) {
    const auto first = std::ranges::find_if(*hops, is_node);
    if (first == hops->begin() || first == hops->end()) continue;
    (first - 1)->reference = lookup;
    hops->erase(first, std::find_if_not(first, hops->end(), is_node));
  }
}

}  // namespace gcdump
