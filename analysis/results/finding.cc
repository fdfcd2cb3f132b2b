#include "analysis/results/finding.h"

#include <algorithm>
#include <tuple>
#include <type_traits>

namespace gcdump {

Kind Finding::kind() const {
  return std::visit([](const auto& each) -> Kind { return each.kind; }, details);
}

Retention* Finding::retention() {
  return std::visit(
      []<class Each>(Each& each) -> Retention* {
        if constexpr (std::is_base_of_v<Retention, Each>) return &each;
        return nullptr;
      },
      details);
}

const Retention* Finding::retention() const { return const_cast<Finding*>(this)->retention(); }

const Saving* Finding::best_saving() const {
  const auto* large = as<Holder>();
  return large != nullptr && large->best_saving ? &*large->best_saving : nullptr;
}

const Waiters* Finding::waiters() const {
  const Retention* kept = retention();
  return kept != nullptr && kept->waiters ? &*kept->waiters : nullptr;
}

std::span<const Cut> Finding::cut() const {
  const Cycle* cycle = as<Cycle>();
  return cycle == nullptr ? std::span<const Cut>() : cycle->cut;
}

bool Finding::holds_resources() const {
  const Cycle* cycle = as<Cycle>();
  return !open_files.empty() || (cycle != nullptr && cycle->pending_tasks > 0);
}

void set_contents(Finding& finding, std::vector<Tally> types) {
  finding.types = std::move(types);
  for (const Tally& tally : finding.types) {
    finding.objects += tally.count;
    finding.bytes += tally.bytes;
    finding.native_bytes += tally.native_bytes;
  }
}

uint64_t added_bytes(const Finding& part) {
  return part.part_of && part.part_of->relation == PartOf::Relation::kSameObjects ? 0 : part.bytes;
}

uint64_t own_bytes(const Finding& cause) {
  uint64_t bytes = cause.bytes;
  for (const Finding& part : cause.parts) bytes -= added_bytes(part);
  return bytes;
}

bool is_gated_alone(const Finding& part) {
  return !is_finding(part.kind()) && part.part_of &&
         part.part_of->relation >= PartOf::Relation::kSameLibrary;
}

bool Finding::awaits_observation() const {
  return (retention() != nullptr || as<NativeMemory>() != nullptr) && !startup && !harmless &&
         stacks.empty() && std::ranges::count(sites, Basis::kObserved, &Site::basis) == 0;
}

std::vector<const ObservedStack*> main_stacks(const Finding& finding) {
  constexpr double kLeastShare = 0.15;
  std::vector<const ObservedStack*> stacks;
  for (const ObservedStack& stack : finding.stacks) {
    const bool is_notable = stack.share >= kLeastShare && stack.count > 1;
    if (stacks.empty() || (stacks.size() == 1 && is_notable)) stacks.push_back(&stack);
  }
  return stacks;
}

void drop_guessed_lines(Finding& finding) {
  if (finding.stacks.empty() || !finding.cut().empty()) return;
  std::erase_if(finding.sites, [](const Site& site) { return site.basis == Basis::kGuessed; });
  if (!finding.sites.empty() && finding.sites[0].is_own()) finding.place = finding.sites[0].place;
}

void borrow_stacks(Finding& finding, const Finding& other) {
  if (!finding.stacks.empty() || other.stacks.empty()) return;
  finding.stacks = other.stacks;
  std::ranges::copy_if(other.sites, std::inserter(finding.sites, finding.sites.begin()),
                       &Site::is_from_stack);
  drop_guessed_lines(finding);
}

void sort_findings(std::vector<Finding>& findings) {
  std::stable_sort(findings.begin(), findings.end(), [](const Finding& a, const Finding& b) {
    return std::tie(b.bytes, b.objects, a.held_by, a.fingerprint) <
           std::tie(a.bytes, a.objects, b.held_by, b.fingerprint);
  });
}

void add_tallies(std::vector<Tally>& sums, const std::vector<Tally>& more) {
  for (const Tally& tally : more) {
    const auto sum = std::ranges::find(sums, tally.type, &Tally::type);
    sum == sums.end() ? sums.push_back(tally) : sum->add(tally);
  }
  sort_tallies(sums);
}

void sort_tallies(std::vector<Tally>& tallies) {
  std::sort(tallies.begin(), tallies.end(), [](const Tally& a, const Tally& b) {
    return std::tie(b.bytes, b.count, a.type.name) < std::tie(a.bytes, a.count, b.type.name);
  });
}

}  // namespace gcdump
