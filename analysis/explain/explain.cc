#include "analysis/explain/explain.h"

#include <algorithm>
#include "analysis/explain/entries.h"
#include "analysis/explain/healthy_growth.h"
#include "analysis/explain/waiters.h"

namespace gcdump {
namespace {

Weight weight_of(const PathPatterns& patterns, const Suspects& suspects, const Sample& sample) {
  const PathPattern& pattern = patterns.all()[sample.heaviest];
  Weight weight{patterns.paths().path_to(sample.heavy),
                suspects.amounts[sample.heaviest].to_tally(
                    patterns.collected().heap.types()[pattern.type].name)};
  // Down a tree or a chain, the way to the nearest object says as much.
  Path nearest = patterns.paths().path_to(pattern.first);
  if (nearest.length != weight.path.length) weight.path = std::move(nearest);
  return weight;
}

void add_shapes_of_path(const Path& path, size_t holder_hops, Shapes& shapes) {
  for (size_t at = 0; at < path.hops.size(); ++at) {
    const Hop& hop = path.hops[at];
    shapes.insert({"type " + hop.type, "edge " + hop.edge});
    if (at == holder_hops)
      shapes.insert("holder " + (hop.type.ends_with("ict") ? "dict" : hop.type));
    if (hop.edge.find("defaults__") != std::string::npos) shapes.insert("default-argument");
    if (hop.label == "weakref.finalize") shapes.insert("finalize");
    if (hop.label == "sys" && hop.edge.starts_with(".last_")) shapes.insert("last-exception");
    if (hop.type == "module" && hop.edge == ".Out") shapes.insert("ipython");
  }
}

// Whether the user's own code names it, rather than a library's.
bool is_own_holder(const Finding& finding, const SourceLocator& locator) {
  const std::vector<Hop>& hops = finding.path.hops;
  for (size_t at = std::min(finding.holder_hops, hops.size()); at-- > 0;) {
    if (hops[at].edge.starts_with('[')) continue;
    return hops[at].label == "__main__" || hops[at].type.starts_with("__main__.") ||
           is_own_code(locator.file_of(hops[at]));
  }
  return false;
}

Shapes shapes_of(const PathPatterns& patterns, const Suspect& suspect, const Weight& weight) {
  const Finding& finding = suspect.finding;
  const PathPattern& entry = patterns.all()[suspect.entry];
  const TypeRecord& type = patterns.collected().heap.types()[entry.type];
  Shapes shapes = {"piles " + type.name};
  add_shapes_of_path(weight.path, finding.holder_hops, shapes);
  const auto add_if = [&](bool condition, const char* shape) {
    if (condition) shapes.insert(shape);
  };
  add_if(entry.in_modules, "imports");
  add_if(entry.start == Start::kStranded, "stranded");
  add_if(finding.kind == Kind::kUnowned, "unowned");
  add_if(finding.kind == Kind::kGrowth, "grows");
  add_if(finding.instances == 0 && 2 * finding.native_bytes > finding.bytes, "swells-natively");
  add_if(type.family == "str" && weight.objects.name != type.name &&
             weight.objects.bytes > 10 * entry.bytes,
         "string-holds-more");
  return shapes;
}

}  // namespace

std::vector<Finding> explain(const PathPatterns& patterns, Suspects suspects, SiteFinder& sites) {
  std::vector<Finding> findings;
  if (suspects.list.empty()) return findings;
  const std::vector<Sample> samples = take_samples(patterns, suspects, sites);
  const Waiters waiters(patterns, suspects);
  Entries entries(patterns, suspects, samples);
  for (size_t member = 0; member < samples.size(); ++member) {
    Finding& finding = suspects.list[member].finding;
    const Sample& sample = samples[member];
    Shapes shapes = shapes_of(patterns, suspects.list[member],
                              finding.weight.emplace(weight_of(patterns, suspects, sample)));
    waiters.explain(sample, finding, shapes);
    entries.add_clues(member, shapes);
    sites.add_allocating_sites(sample.allocations, finding);
    sites.complete(finding);
    if (is_own_holder(finding, sites.locator())) shapes.insert("own");
    prescribe(finding, shapes);
  }
  entries.find_mirrors();
  excuse_healthy_growth(patterns, suspects);
  for (Suspect& suspect : suspects.list) findings.push_back(std::move(suspect.finding));
  return findings;
}

}  // namespace gcdump
