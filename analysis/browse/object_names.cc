#include "analysis/browse/object_names.h"

#include <fmt/format.h>

#include "analysis/browse/selection.h"
#include "support/error.h"
#include "support/interned.h"

namespace gcdump {
namespace {

void append_exact_hops(HeapSession& session, std::span<const Step> steps, std::vector<Hop>& hops) {
  while (!steps.empty()) {
    size_t count = 1;
    while (count < std::min(steps.size(), kMostStepsInHop) &&
           session.vocabulary().enters_plumbing(steps[count - 1].edge))
      ++count;
    hops.push_back(exact_hop(session, steps.first(count)));
    steps = steps.subspan(count);
  }
}

std::string address_of(const Heap& heap, ObjectIndex object) {
  return fmt::format("{:#x}", heap.id(object));
}

}  // namespace

Hop exact_hop(HeapSession& session, std::span<const Step> steps) {
  Hop hop = fold_hop(session.vocabulary(), steps);
  Reference& last = hop.inner.empty() ? hop.reference : hop.inner.back();
  last = by_field_name(session.vocabulary(), steps.back().source, last);
  session.edges().name_by_position(steps.back(), last);
  return hop;
}

std::vector<Hop> exact_hops_to(HeapSession& session, ObjectIndex object,
                               std::span<const Step> further) {
  constexpr size_t kMostSteps = 24;
  const PathTree& tree = session.path_tree();
  std::vector<Step> steps(further.rbegin(), further.rend());
  for (ObjectIndex parent = 0; (parent = tree.parent_of(object)) != kNoObject; object = parent) {
    if (steps.size() >= kMostSteps) return {};
    steps.push_back({parent, tree.visit_of(object).edge});
  }
  // A variable that closures share leads to its value through a cell.
  if (!steps.empty() && session.vocabulary().role(object) == Role::kCell &&
      tree.visit_of(object).start() == Start::kRoot)
    steps.pop_back();
  std::ranges::reverse(steps);
  std::vector<Hop> hops = {tree.patterns().paths().describe_start(tree.visit_of(object))};
  append_exact_hops(session, steps, hops);
  return hops;
}

std::string expression_of(HeapSession& session, ObjectIndex object, std::span<const Step> further) {
  if (const Hop own = describe_object(session.vocabulary(), object);
      own.has_own_name && further.empty())
    return own.label;
  std::vector<Hop> hops = exact_hops_to(session, object, further);
  const ShortestPaths::Visit& visit = session.path_tree().visit_of(object);
  // An object that no root leads to has only its type for a name.
  if (further.empty() && visit.parent == ShortestPaths::kNoParent && visit.start() != Start::kRoot)
    return fmt::format("({}){}", spell_object(describe_object(session.vocabulary(), object)),
                       visit.start() == Start::kGarbage ? " in garbage" : "");
  if (!hops.empty()) return to_expression(hops);
  hops = {{.reference = {Reference::Kind::kRoot, Link::kNone,
                         intern(address_of(session.heap(), object))}}};
  append_exact_hops(session, further, hops);
  return to_expression(hops);
}

std::string unique_expression_of(HeapSession& session, ObjectIndex object) {
  std::string expression = expression_of(session, object);
  try {
    const SelectedObject found = select_object(session, expression);
    if (found.object == object && found.matches == 1) return expression;
  } catch (const UsageError&) {
    // Some names, such as that of an attribute with a space in it, cannot be read back.
  }
  return address_of(session.heap(), object);
}

}  // namespace gcdump
