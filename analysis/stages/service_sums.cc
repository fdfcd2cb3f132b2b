#include "analysis/stages/service_sums.h"

#include "analysis/service/preload.h"

namespace gcdump {
namespace {

bool is_native_from(const Finding& finding, NativeMemory::Source source) {
  const NativeMemory* memory = finding.as<NativeMemory>();
  return memory != nullptr && memory->source == source;
}

bool has_shared_memory(const Finding& finding) {
  const Retention* kept = finding.retention();
  return is_native_from(finding, NativeMemory::Source::kShared) ||
         (kept != nullptr && kept->native_bulk && kept->native_bulk->is_shared_memory);
}

template <class IsMapped>
void scale_down_to(uint64_t most, std::vector<Finding>& findings, IsMapped is_mapped) {
  uint64_t total = 0;
  for (const Finding& finding : findings) {
    if (!is_mapped(finding)) continue;
    total += finding.native_bytes;
    // The account may be from another moment, but what one process maps is there at least once.
    most = std::max(most, finding.native_bytes / std::max<size_t>(finding.pids.size(), 1));
  }
  if (total <= most) return;
  const double repeated = 1 - static_cast<double>(most) / static_cast<double>(total);
  const auto scale = [&](auto& sizes) {
    const auto bytes = static_cast<uint64_t>(static_cast<double>(sizes.native_bytes) * repeated);
    sizes.native_bytes -= bytes;
    sizes.bytes -= std::min(sizes.bytes, bytes);
  };
  for (Finding& finding : findings) {
    if (!is_mapped(finding)) continue;
    scale(finding);
    if (finding.retention() != nullptr && repeated > 0.1)
      finding.claims.push_back({Basis::kObserved, Circumstance::kMappedElsewhere});
    for (Tally& tally : finding.types) scale(tally);
    if (Retention* kept = finding.retention()) scale(kept->heaviest);
  }
}

}  // namespace

bool take_off_inherited(Finding& of_fork, const Finding& of_parent) {
  if (of_fork.kind() == Kind::kHolder || of_fork.kind() == Kind::kCopyOnWrite) return true;
  if (of_fork.bytes <= of_parent.bytes + of_parent.bytes / 20) return false;
  for (const auto figure :
       {&Finding::instances, &Finding::objects, &Finding::bytes, &Finding::native_bytes})
    of_fork.*figure -= std::min(of_fork.*figure, of_parent.*figure);
  if (auto* cycle = std::get_if<Cycle>(&of_fork.details); cycle != nullptr && cycle->frees)
    cycle->frees = std::min(*cycle->frees, of_fork.bytes);
  return true;
}

void count_mappings_once(std::vector<Finding>& sums, const ServiceAccount& account) {
  const ProcessUsage total = account.total();
  scale_down_to(total.pss_of_shared_memory, sums, has_shared_memory);
  scale_down_to(total.pss_of_files, sums, [](const Finding& finding) {
    return is_native_from(finding, NativeMemory::Source::kFiles);
  });
}

void advise_preload(std::vector<Finding>& sums, const std::vector<OtherProcess>& workers) {
  for (Finding& sum : sums) {
    const bool has_own_remedy = sum.remedy != Remedy::kNone &&
                                sum.remedy != Remedy::kLibraryTable &&
                                sum.remedy != Remedy::kNativeObject;
    if (sum.kind() != Kind::kHolder || has_own_remedy || has_shared_memory(sum)) continue;
    std::vector<int64_t> sizes;
    for (const OtherProcess& worker : workers) {
      const auto own =
          std::ranges::find(worker.report.unranked, sum.fingerprint, &Finding::fingerprint);
      if (own != worker.report.unranked.end()) sizes.push_back(static_cast<int64_t>(own->bytes));
    }
    if (sizes.size() < 2 || !is_same_amount(std::ranges::min(sizes), std::ranges::max(sizes)))
      continue;
    sum.remedy = Remedy::kPreload;
    sum.is_fix_in_library = false;
  }
}

}  // namespace gcdump
