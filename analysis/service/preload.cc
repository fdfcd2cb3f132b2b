#include "analysis/service/preload.h"

#include <map>

namespace gcdump {
namespace {

int64_t bytes_of_pattern(const OwnData& process, uint64_t key) {
  const auto found = std::ranges::lower_bound(process.patterns, key, {}, &OwnData::Pattern::key);
  return found != process.patterns.end() && found->key == key ? found->bytes : 0;
}

struct Worker {
  const OwnData* data;
  const ServiceProcess* process;
};

// `parent` has what spawned workers need not load again, and is null for forks.
Preload preload_for(const std::vector<Worker>& workers, const OwnData* parent, uint64_t copied) {
  int64_t common = 0;
  int64_t in_parent = 0;
  for (const auto& [key, bytes] : workers[0].data->patterns) {
    const bool is_common =
        std::ranges::all_of(workers, [&, key = key, bytes = bytes](Worker worker) {
          return is_same_amount(bytes, bytes_of_pattern(*worker.data, key));
        });
    if (!is_common) continue;
    common += bytes;
    if (parent != nullptr) in_parent += std::min(bytes, bytes_of_pattern(*parent, key));
  }
  if (common == 0) return {};
  // Objects come with the allocators' overhead and with the data of libraries, so their share of
  // the worker's objects is applied to all the pages that it has filled.
  double each = 0;
  for (const auto& [data, process] : workers) {
    int64_t own = 0;
    for (const OwnData::Pattern& pattern : data->patterns) own += pattern.bytes;
    const double filled = static_cast<double>(process->usage.private_written) -
                          static_cast<double>(copied + data->free_bytes);
    each += std::max(filled, 0.0) * static_cast<double>(common) /
            static_cast<double>(std::max(own, common)) / static_cast<double>(workers.size());
  }
  const double copies = static_cast<double>(workers.size() - 1) +
                        static_cast<double>(in_parent) / static_cast<double>(common);
  return {workers.size(),
          workers[0].process->is_fork ? Preload::Start::kFork : Preload::Start::kSpawn,
          static_cast<uint64_t>(each), static_cast<uint64_t>(each * copies)};
}

}  // namespace

bool is_same_amount(int64_t one, int64_t other) {
  return std::abs(one - other) <= std::max(one, other) / 200;
}

OwnData::OwnData(HeapSession& session, const Inheritance* inherited)
    : pid(session.heap().header().pid),
      free_bytes(session.facts().memory.malloc_free + session.facts().memory.pymalloc_free) {
  const PathPatterns& all = session.complete_patterns();
  std::vector<Amount> amounts;
  amounts.reserve(all.all().size());
  for (const PathPattern& pattern : all.all())
    amounts.push_back(pattern.start <= Start::kOutside ? amount_of(pattern) : Amount{});
  if (inherited != nullptr) inherited->subtract_from(amounts, all);
  for (size_t at = 0; at < amounts.size(); ++at) {
    if (amounts[at].bytes > 0) patterns.push_back({all.all()[at].key, amounts[at].bytes});
  }
  std::ranges::sort(patterns, {}, &Pattern::key);
}

std::optional<Preload> predict_preload(const Service& service, std::span<const OwnData> processes) {
  constexpr uint64_t kLeastSaving = 8 << 20;
  std::map<std::pair<int, bool>, std::vector<Worker>> siblings;
  for (const OwnData& data : processes) {
    const ServiceProcess* process = service.account.find(data.pid);
    if (process != nullptr && process->role == ServiceProcess::Role::kWorker)
      siblings[{process->parent, process->is_fork}].push_back({&data, process});
  }
  const auto forks = std::ranges::count(service.account.processes, true, &ServiceProcess::is_fork);
  Preload best;
  for (const auto& [origin, workers] : siblings) {
    const auto& [parent_pid, are_forks] = origin;
    if (workers.size() < 2) continue;
    const auto parent =
        std::ranges::find(processes, static_cast<uint64_t>(parent_pid), &OwnData::pid);
    if (are_forks && parent == processes.end()) continue;  // it may run no Python at all
    const Preload preload =
        preload_for(workers, are_forks || parent == processes.end() ? nullptr : &*parent,
                    are_forks ? service.copied / forks : 0);
    if (preload.saving <= best.saving) continue;
    best = preload;
    const ServiceProcess* starter = service.account.find(parent_pid);
    if (starter != nullptr && starter->role == ServiceProcess::Role::kForkServer)
      best.start = Preload::Start::kForkServer;
  }
  const bool is_notable = best.saving >= std::max(kLeastSaving, service.account.total().pss / 10);
  return is_notable ? std::optional(best) : std::nullopt;
}

}  // namespace gcdump
