#include "analysis/commands/causes.h"

#include <algorithm>
#include <map>
#include <unordered_map>
#include "analysis/cycles/cycle_findings.h"
#include "analysis/memory/fragmentation.h"
#include "analysis/memory/native_causes.h"

namespace gcdump {
namespace {

// Healthy growth beyond this is still where the memory went.
constexpr uint64_t kMostOfQuietGrowth = 1 << 20;

bool explains_memory(const Finding& finding) {
  return finding.held_by.empty() && finding.mirror_of.empty() &&
         finding.bytes > (finding.harmless ? kMostOfQuietGrowth : 0) &&
         !(finding.harmless && finding.kind != Kind::kGrowth);
}

void fold_mirrors(const std::vector<Finding>& findings, std::vector<Finding>& causes) {
  std::unordered_map<std::string_view, uint64_t> mirrored;
  for (const Finding& finding : findings) mirrored[finding.mirror_of] += finding.bytes;
  for (const Finding& cause : causes) mirrored[cause.mirror_of] += cause.bytes;
  for (Finding& cause : causes) {
    if (const auto more = mirrored.find(cause.fingerprint); more != mirrored.end())
      cause.bytes += more->second;
  }
  std::erase_if(causes, [](const Finding& cause) { return !cause.mirror_of.empty(); });
}

void add_makers_of_plain_cycles(const CycleGroups& cycles, SiteFinder& sites,
                                std::vector<Finding>& findings) {
  // By group, and then by cycle.
  std::map<uint32_t, std::map<uint32_t, std::vector<ObjectIndex>>> members;
  for (const Node node : cycles.unreachable().graph().nodes()) {
    const uint32_t index = cycles.group_of(node);
    if (index == kNoIndex || cycles.holding(node).parent != kNoIndex) continue;
    const CycleGroup& group = cycles.groups()[index];
    if (!group.made && group.signature.rank <= Rank::kItem)
      members[index][cycles.holding(node).cycle].push_back(cycles.unreachable().object(node));
  }
  for (auto& [group, by_cycle] : members) {
    std::vector<std::vector<ObjectIndex>> lists;
    for (auto& [cycle, objects] : by_cycle) lists.push_back(std::move(objects));
    sites.add_makers(lists, findings[group]);
  }
}

}  // namespace

std::vector<Finding> explain_cycles(const CycleGroups& cycles, SiteFinder& sites) {
  std::vector<Finding> findings = describe_cycles(cycles, sites.locator());
  std::vector<SiteFinder::Allocations> allocations(findings.size());
  for (Node node = 0; sites.is_traced() && node < cycles.unreachable().graph().node_count();
       ++node) {
    if (cycles.group_of(node) == kNoIndex) continue;
    const ObjectIndex object = cycles.unreachable().object(node);
    sites.count_allocation(object, static_cast<double>(cycles.collected().heap.size(object)),
                           allocations[cycles.group_of(node)]);
  }
  if (sites.is_traced()) add_makers_of_plain_cycles(cycles, sites, findings);
  for (size_t at = 0; at < findings.size(); ++at) {
    sites.add_allocating_sites(allocations[at], findings[at]);
    sites.complete(findings[at]);
  }
  return findings;
}

void choose_causes(Report& report, std::vector<Finding> others, const PathPatterns& patterns,
                   SiteFinder& sites, const Sieve& sieve) {
  constexpr int64_t kLeastOfStartup = 2 << 20;
  const MemoryChange change{report.heap, report.comparison ? &report.comparison->before : nullptr,
                            sieve.lasting_growth};
  std::vector<Finding>& causes = report.causes = std::move(others);
  // A hidden cycle says more than the growth of what it holds.
  const bool has_hidden = std::ranges::count(causes, Kind::kHiddenCycle, &Finding::kind) > 0;
  for (const Finding& finding : report.findings) {
    if (explains_memory(finding) && !(has_hidden && finding.remedy == "stranded"))
      causes.push_back(finding);
  }
  for (const Finding& finding : report.startup) {
    if (explains_memory(finding) &&
        change.is_notable(static_cast<int64_t>(finding.bytes), kLeastOfStartup))
      causes.push_back(finding);
  }
  fold_mirrors(report.findings, causes);
  std::ranges::move(find_native_causes(change), std::back_inserter(causes));
  for (Finding& cause : find_fragmentation(change, patterns))
    sites.complete(causes.emplace_back(std::move(cause)));
  sieve.sift(causes);
  rank_causes(causes, change.whole());
}

void rank_causes(std::vector<Finding>& causes, int64_t whole) {
  uint64_t total = 0;
  for (const Finding& cause : causes) total += cause.bytes;
  std::erase_if(causes, [&](const Finding& cause) { return cause.bytes < total / 100; });
  sort_findings(causes);
  // Sizes count pages that were never touched, and growth may fill memory that was free.
  const auto base = static_cast<double>(std::max({whole, static_cast<int64_t>(total), int64_t{1}}));
  for (Finding& cause : causes) cause.share = static_cast<double>(cause.bytes) / base;
}

}  // namespace gcdump
