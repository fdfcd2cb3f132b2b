#include "analysis/service/container_change.h"

namespace gcdump {

std::optional<ContainerChange> compare_containers(const ContainerMemory& before,
                                                  const ContainerMemory& after) {
  using Cause = ContainerChange::Cause;
  constexpr int64_t kLeastGrowth = 8 << 20;
  if (!before.is_known() || !after.is_known()) return std::nullopt;
  const auto growth = [&](uint64_t ContainerMemory::*figure) {
    return std::max<int64_t>(static_cast<int64_t>(after.*figure - before.*figure), 0);
  };
  const int64_t anonymous = growth(&ContainerMemory::anonymous);
  const int64_t cache = growth(&ContainerMemory::page_cache);
  const int64_t tmpfs = growth(&ContainerMemory::tmpfs);
  const int64_t kernel = growth(&ContainerMemory::kernel);
  ContainerChange change{before, after};
  // The kernel needs a little memory to index the cache. Any other growth rules out "only".
  if (cache >= kLeastGrowth && anonymous + tmpfs < std::min(cache / 10, kLeastGrowth) &&
      kernel < cache / 10) {
    change.cause = Cause::kPageCache;
  } else if (std::max(tmpfs, kernel - cache / 10) >= std::max(kLeastGrowth, anonymous)) {
    change.cause = tmpfs >= kernel - cache / 10 ? Cause::kTmpfs : Cause::kKernel;
  }
  return change;
}

}  // namespace gcdump
