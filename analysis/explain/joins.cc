#include "analysis/explain/joins.h"

#include <fmt/format.h>
#include <algorithm>
#include <map>
#include "analysis/naming/stable_names.h"
#include "support/quantity.h"

namespace gcdump {
namespace {

// Fewer may well be different things, such as `cache1` and `cache2`.
constexpr size_t kFewestNumbered = 4;

std::string top_package(std::string_view type) {
  return std::string(type.substr(0, type.find('.')));
}

}  // namespace

void join_numbered(std::span<Suspect> suspects) {
  std::map<std::string, std::vector<Finding*>> groups;
  for (auto& [finding, entry] : suspects) {
    if (finding.kind == Kind::kUnowned || finding.startup) continue;
    groups[finding.remedy == "ipython-out" ? "" : without_numbers(finding.identity)].push_back(
        &finding);
  }
  for (const auto& [name, group] : groups) {
    if (!name.empty() && group.size() < kFewestNumbered) continue;
    Finding& largest = *std::ranges::max(group, {}, &Finding::bytes);
    uint64_t others = 0;
    for (Finding* finding : group) {
      if (finding == &largest) continue;
      finding->mirror_of = largest.fingerprint;
      others += finding->bytes;
    }
    const std::string_view sign = largest.kind == Kind::kHolder ? "" : "+";
    largest.title = name.empty()
                        ? fmt::format("IPython's Out keeps {}{} in the results of cells", sign,
                                      format_bytes(largest.bytes + others))
                        : fmt::format("{}, and {} like it ({}{})", largest.title,
                                      format_count(group.size() - 1), sign, format_bytes(others));
  }
}

void join_shared_native(std::span<Suspect> suspects) {
  std::map<std::string, Finding*> largest;  // by package
  for (auto& [finding, entry] : suspects) {
    if (!finding.weight || !finding.mirror_of.empty()) continue;
    Finding*& known = largest[top_package(finding.weight->objects.name)];
    if (known == nullptr || finding.native_bytes > known->native_bytes) known = &finding;
  }
  for (auto& [finding, entry] : suspects) {
    if (!finding.path.end || finding.path.end->type != kSharedMemoryType) continue;
    const auto owner = largest.find(top_package(finding.path.hops.back().type));
    if (owner == largest.end() || owner->second == &finding ||
        owner->second->native_bytes < finding.bytes / 4)
      continue;
    finding.mirror_of = owner->second->fingerprint;
    owner->second->notes.push_back(
        fmt::format("with {} of native memory that other objects of its library lead to as well",
                    format_bytes(finding.bytes)));
  }
}

}  // namespace gcdump
