#include "analysis/explain/known_names.h"

#include <algorithm>

namespace gcdump {
namespace {

constexpr std::string_view kModuleState = "<module state>";

// The nodes of the map in which a context keeps its variables.
bool is_context_node(std::string_view type) { return type == "hamt" || type.starts_with("hamt_"); }

void replace_in(std::string& text, std::string_view part, std::string_view better) {
  if (const size_t at = text.find(part); at != std::string::npos)
    text.replace(at, part.size(), better);
}

bool is_in_session(const Path& path) {
  return path.hops.size() > 2 && path.hops[2].type == "module" &&
         (path.hops[2].label == "__main__" || path.hops[2].label == "builtins");
}

}  // namespace

KnownNames::KnownNames(const PathPatterns& patterns)
    : patterns_(patterns), vocabulary_(patterns.collected().vocabulary), heap_(vocabulary_.heap()) {
  for (const PathPattern& pattern : patterns.all()) {
    if (heap_.types()[pattern.type].name.ends_with("ContextVar") && !pattern.is_item)
      context_variables_[patterns.paths().visits()[pattern.first].object] = pattern.first + 1;
  }
}

void KnownNames::apply(const Sample& sample, Finding& finding, Shapes& shapes, Leads& leads) const {
  if (!finding.weight) return;
  const auto& visits = patterns_.paths().visits();
  for (const auto* visit = &visits[sample.heavy]; visit->parent != ShortestPaths::kNoParent;
       visit = &visits[visit->parent]) {
    const ObjectIndex source = visits[visit->parent].object;
    if (vocabulary_.is_cell_result(visit->edge) && is_in_session(finding.path)) {
      shapes.insert("ipython");
    } else if (vocabulary_.role(source) == Role::kModule &&
               heap_.edge_text(visit->edge) == kModuleState) {
      name_module_state(*visit, finding, leads);
    } else if (is_context_node(heap_.type_of(source).name) &&
               !is_context_node(heap_.type_of(visit->object).name)) {
      name_context_variable(*visit, finding, leads);
    }
  }
}

// A module in C often gives its table a name as well. Only its own functions add to it.
void KnownNames::name_module_state(const ShortestPaths::Visit& state, Finding& finding,
                                   Leads& leads) const {
  const ObjectIndex module = patterns_.paths().visits()[state.parent].object;
  const ObjectIndex globals = vocabulary_.follow(module, ".__dict__");
  if (globals == kNoObject || !finding.weight) return;
  for (const EdgeIndex edge : heap_.edges(globals)) {
    if (vocabulary_.edge_role(edge) != EdgeRole::kNamedKey) continue;
    const std::string key = heap_.edge_text(edge);
    const std::string name = key.substr(2, key.size() - 4);
    if (vocabulary_.role(heap_.target(edge)) == Role::kMethod) leads.calls.insert(name);
    if (heap_.target(edge) != state.object) continue;
    for (Hop& hop : finding.weight->path.hops) {
      if (hop.edge == kModuleState) hop.edge = "." + name;
    }
    replace_in(finding.title, " → " + std::string(kModuleState), "." + name);
  }
}

// A node reports each value just before its variable.
void KnownNames::name_context_variable(const ShortestPaths::Visit& value, Finding& finding,
                                       Leads& leads) const {
  if (!finding.weight) return;
  Path& path = finding.weight->path;
  const auto is_node = [](const Hop& hop) { return is_context_node(hop.type); };
  const auto first = std::ranges::find_if(path.hops, is_node);
  if (first == path.hops.begin() || first == path.hops.end()) return;
  const IndexRange edges = heap_.edges(patterns_.paths().visits()[value.parent].object);
  const uint32_t variable =
      value.edge + 1 < edges.to ? context_variables_.find(heap_.target(value.edge + 1)) : 0;
  std::string name = "[<a context variable>]";
  if (variable != 0) {
    const Path to_variable = patterns_.paths().path_to(variable - 1);
    name = "[" + to_expression(to_variable.hops) + "]";
    leads.variables.push_back(to_variable.hops.back());
  }
  const auto last = std::find_if_not(first, path.hops.end(), is_node);
  std::string steps;
  for (auto hop = first - 1; hop != last; ++hop)
    steps += hop->edge.starts_with('[') ? hop->edge : " → " + hop->edge;
  replace_in(finding.title, steps, name);
  (first - 1)->edge = std::move(name);
  path.hops.erase(first, last);
}

}  // namespace gcdump
