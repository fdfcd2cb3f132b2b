#include "analysis/explain/explain.h"

#include <fmt/format.h>

#include "analysis/explain/entries.h"
#include "analysis/explain/healthy_growth.h"
#include "analysis/explain/joins.h"
#include "analysis/explain/known_names.h"
#include "analysis/explain/shapes.h"
#include "analysis/explain/waiters.h"
#include "analysis/naming/stable_names.h"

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

}  // namespace

std::vector<Finding> explain(const PathPatterns& patterns, Suspects suspects, SiteFinder& sites,
                             const HeapSummary* before) {
  std::vector<Finding> findings;
  if (suspects.list.empty()) return findings;
  const std::vector<Sample> samples = take_samples(patterns, suspects, sites);
  const Heap& heap = patterns.collected().heap;
  const Waiters waiters(patterns, suspects);
  const KnownNames names(patterns);
  Entries entries(patterns, suspects, samples);
  for (size_t member = 0; member < samples.size(); ++member) {
    Finding& finding = suspects.list[member].finding;
    const Sample& sample = samples[member];
    Weight& weight = finding.weight.emplace(weight_of(patterns, suspects, sample));
    const bool is_ending = is_through_ending(heap, finding.path);
    if (finding.kind == Kind::kHolder && !is_ending)
      weight.path = from_ended_frame(heap, std::move(weight.path));
    Shapes shapes = shapes_of(patterns, suspects.list[member], weight, sites.locator());
    Leads leads{.is_raised = shapes.contains("piles traceback")};
    names.apply(sample, finding, shapes, leads);
    waiters.explain(sample, finding, shapes);
    entries.add_clues(member, shapes, leads);
    leads.calls.merge(calls_that_make(shapes));
    sites.add_allocating_sites(sample.allocations, finding);
    sites.complete(finding, leads);
    add_shapes_of_sites(finding, shapes);
    const std::optional<Place> removal =
        shapes.contains("grows") ? sites.find_removal(finding) : std::nullopt;
    if (removal) shapes.insert("also-removed");
    if (is_ending) {
      finding.notes.emplace_back("the exception that ended the program still has its frames");
    } else if (finding.open_files.empty()) {  // whose help is already there
      prescribe(finding, shapes);
    }
    if (removal && finding.remedy == "missed-removal")
      finding.notes.push_back(
          fmt::format("line {} of {} removes entries", removal->line, base_name(removal->file)));
  }
  join_numbered(suspects.list);
  join_shared_native(suspects.list);
  entries.find_mirrors();
  if (before != nullptr) excuse_healthy_growth(*before, patterns, suspects);
  for (Suspect& suspect : suspects.list) findings.push_back(std::move(suspect.finding));
  return findings;
}

}  // namespace gcdump
