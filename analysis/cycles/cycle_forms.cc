#include "analysis/cycles/cycle_forms.h"

#include <algorithm>

namespace gcdump {

Cycle::Form form_of_cycle(const Vocabulary& vocabulary, std::span<const Step> steps,
                          const Path& path, const std::optional<MadeAtRunTime>& made) {
  using enum Cycle::Form;
  const auto has = [&](Role role) {
    return std::ranges::any_of(steps,
                               [&](Step step) { return vocabulary.role(step.source) == role; });
  };
  const Reference& cut = path.hops[0].reference;
  if (made && made->role == Role::kModule) return kNamespaceMadeAtRunTime;
  if (made && made->role == Role::kClass) return kClassMadeAtRunTime;
  if (has(Role::kTraceback)) return cut.is_variable() ? kExceptionInVariable : kStoredException;
  if (made || has(Role::kTask)) return kLostTask;
  if (has(Role::kGenerator)) return kSuspendedGenerator;
  if (has(Role::kFrame)) return kFrameInOwnVariable;
  if (cut.kind == Reference::Kind::kCell && !has(Role::kInstance)) return kRecursiveClosure;
  if (cut.link == Link::kNamespace) return kOwnDict;

  const bool to_container =
      cut.is_attribute() && path.hops.size() > 1 && path.hops[1].reference.is_item();
  if (to_container && (has(Role::kMethod) || has(Role::kFunction))) return kCallbackInContainer;
  if (has(Role::kFunction)) return kClosureInAttribute;
  if (has(Role::kMethod)) return kBoundMethod;
  if (!cut.is_attribute()) return kContainerInItself;
  if (to_container) return kItemsPointBack;
  if (path.length == 1) return kSelfReference;
  if (!std::ranges::all_of(path.hops, [&](const Hop& hop) { return hop.reference == cut; }))
    return kParentAndChild;
  return path.length == 2 ? kPair : kRing;
}

// A container is untracked only because of what it holds, so any other object is more to blame.
Step hiding_step(const Vocabulary& vocabulary, std::span<const Step> steps) {
  return std::ranges::max(steps, {}, [&](Step step) {
    if (!is_hidden(vocabulary.heap(), step.source, step.edge) ||
        vocabulary.is_structure(step.source))
      return 0;
    return is_container(vocabulary.role(step.source)) ? 1 : 2;
  });
}

Omission omission_at(const Vocabulary& vocabulary, Step hidden) {
  if (!vocabulary.heap().type_of(hidden.source).gc) return Omission::kNoGcSupport;
  if (!vocabulary.heap().is_tracked(hidden.source)) return Omission::kNotTracked;
  return vocabulary.reference(hidden.edge).link == Link::kClass ? Omission::kTypeNotVisited
                                                                : Omission::kNotVisited;
}

}  // namespace gcdump
