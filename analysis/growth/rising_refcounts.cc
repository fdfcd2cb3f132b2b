#include "analysis/growth/rising_refcounts.h"

#include <fmt/core.h>

#include <algorithm>

#include "support/quantity.h"

namespace gcdump {
namespace {

constexpr int64_t kLeastClimb = 10;
constexpr int64_t kHiddenInEach = 2;
// Each entry of the interpreter's cache of attributes holds a name, or None.
constexpr int64_t kAttributeCacheSize = 4096;

struct Climber {
  RootPaths::Position position;
  ObjectIndex object;
  ObjectIndex earlier = kNoObject;
};

// The same object in the earlier dump: alone on the same route, or else of the same type at the
// same address in the same process.
void find_earlier_selves(const Routes& before, const Routes& after,
                         std::vector<Climber>& climbers) {
  const Heap& old_heap = before.survey().heap;
  const Heap& heap = after.survey().heap;
  FlatMap<uint32_t> by_id;  // plus one
  bool any_unmatched = false;
  for (uint32_t at = 0; at < climbers.size(); ++at) {
    Climber& climber = climbers[at];
    const Route& route = after.all()[after.at(climber.position)];
    const Route* earlier = before.find(route.key);
    if (earlier != nullptr && earlier->count == 1 && route.count == 1) {
      climber.earlier = before.paths().visits()[earlier->first].object;
    } else {
      by_id[heap.id(climber.object)] = at + 1;
      any_unmatched = true;
    }
  }
  if (!any_unmatched || old_heap.header().pid != heap.header().pid) return;
  for (const ObjectIndex object : old_heap.defined()) {
    const uint32_t found = by_id.find(old_heap.id(object));
    if (found != 0 &&
        old_heap.type_of(object).name == heap.type_of(climbers[found - 1].object).name) {
      climbers[found - 1].earlier = object;
    }
  }
}

// Objects of extensions' types may hold references that no capture can see.
int64_t count_extension_objects(const Routes& routes) {
  const Survey& survey = routes.survey();
  int64_t count = 0;
  for (const Route& route : routes.all()) {
    const bool extension = survey.vocabulary.type_role(route.type) == Role::kInstance &&
                           survey.heap.types()[route.type].base != "object";
    count += extension ? static_cast<int64_t>(route.count) : 0;
  }
  return count;
}

bool is_name(const RootPaths& paths, const Climber& climber) {
  if (paths.survey().heap.type_of(climber.object).name != "str") return false;
  const std::vector<Hop> hops = paths.path_to(climber.position).hops;
  return hops.back().edge.ends_with("<key>") ||
         std::any_of(hops.begin(), hops.end(),
                     [](const Hop& hop) { return hop.edge == ".co_names"; }) ||
         hops.size() == 1;
}

Finding describe(const RootPaths& paths, const Climber& climber, int64_t climb) {
  const Heap& heap = paths.survey().heap;
  Finding finding{.kind = Kind::kUnowned,
                  .help =
                      "C code takes references to this object and does not give them back; look "
                      "for a missing Py_DECREF in the extension or call that it is passed to",
                  .instances = static_cast<uint64_t>(climb),
                  .objects = 1,
                  .bytes = heap.size(climber.object),
                  .types = {{heap.type_of(climber.object).name, 1, heap.size(climber.object)}},
                  .path = paths.path_to(climber.position),
                  .example_id = heap.id(climber.object),
                  .suspected = !heap.header().unseen || !heap.is_tracked(climber.object)};
  finding.holder = to_expression(finding.path.hops, general_detail(heap));
  identify(finding,
           fmt::format("refcount of {} {}", finding.holder, heap.type_of(climber.object).name));
  const Hop end = describe_object(heap, climber.object);
  finding.title =
      fmt::format("{}: the refcount of {} rose by {} that nothing explains", finding.holder,
                  end.has_own_name ? end.label : "one " + end.subject(), format_count(climb));
  return finding;
}

}  // namespace

std::vector<Finding> find_climbing_refcounts(const Routes& before, const Routes& after) {
  const RootPaths& paths = after.paths();
  const BigVector<int32_t>& unexplained = paths.survey().accounts.unexplained;
  ObjectSet high(unexplained.size());
  for (const ObjectIndex object : paths.survey().heap.defined()) {
    if (unexplained[object] >= kLeastClimb) high.insert(object);
  }
  std::vector<Climber> climbers;
  for (RootPaths::Position position = 0; position < paths.visits().size(); ++position) {
    const ObjectIndex object = paths.visits()[position].object;
    if (high.contains(object)) climbers.push_back({position, object});
  }
  find_earlier_selves(before, after, climbers);

  const int64_t new_hiders =
      std::max<int64_t>(0, count_extension_objects(after) - count_extension_objects(before));
  const int64_t new_threads = references_of_new_threads(before.survey().heap, paths.survey().heap);
  const bool two_runs = before.survey().heap.header().pid != paths.survey().heap.header().pid;
  std::vector<Finding> findings;
  FlatMap<uint32_t> by_route;  // plus one
  for (const Climber& climber : climbers) {
    if (climber.earlier == kNoObject) continue;
    const int64_t climb = int64_t{unexplained[climber.object]} -
                          before.survey().accounts.unexplained[climber.earlier];
    if (climb < kLeastClimb) continue;
    // None, a name or a capsule is what such objects commonly share.
    const bool shared_value = !paths.survey().heap.is_tracked(climber.object);
    // Within one run that cache only gives None up.
    const bool cached =
        is_name(paths, climber) ||
        (two_runs && paths.survey().heap.type_of(climber.object).name == "NoneType");
    const int64_t explicable = new_threads + (shared_value ? kHiddenInEach * new_hiders : 0) +
                               (cached ? kAttributeCacheSize : 0);
    if (climb < kLeastClimb + explicable) continue;
    uint32_t& known = by_route[after.at(climber.position)];
    if (known == 0) {
      findings.push_back(describe(paths, climber, climb));
      known = static_cast<uint32_t>(findings.size());
    } else {
      findings[known - 1].instances += climb;
    }
  }
  return findings;
}

}  // namespace gcdump
