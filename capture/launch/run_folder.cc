#include "capture/launch/run_folder.h"

#include <algorithm>
#include <fstream>

namespace gcdump {

std::vector<std::filesystem::path> RunFolder::worker_records() const {
  std::vector<std::filesystem::path> records;
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(path(), ignored)) {
    if (entry.path().filename().string().starts_with("worker-") && !entry.path().has_extension())
      records.push_back(entry.path());
  }
  return records;
}

std::vector<ProcessRecord> RunFolder::read_workers() const {
  std::vector<ProcessRecord> workers;
  for (const std::filesystem::path& file : worker_records()) {
    if (ProcessRecord record = read_record(file); record.pid != 0)
      workers.push_back(std::move(record));
  }
  std::ranges::sort(workers, {}, &ProcessRecord::pid);
  return workers;
}

bool RunFolder::has_settled() {
  // Without a keeper, a worker can only dump itself, as one does that ends when its parent has.
  constexpr std::chrono::seconds kPatience{3};
  const auto now = std::chrono::steady_clock::now();
  if (!over_since_) {
    over_since_ = now;
    const std::ofstream over(path() / "over");
  }
  const auto is_done = [&](const std::filesystem::path& file) {
    if (is_locked(file)) return false;
    const ProcessRecord record = read_record(file);
    if (record.has_keeper()) reap_if_child(record.keeper);
    return record.pid == 0 || record.has_keeper() || record.last || !record.failure.empty() ||
           !is_running(record.pid) || now - *over_since_ > kPatience;
  };
  // A second look at them all finds any that has started meanwhile, and does not wait for more.
  while (true) {
    std::erase_if(awaited_, is_done);
    if (!awaited_.empty()) return false;
    if (++rounds_ > 2) return true;
    awaited_ = worker_records();
    awaited_.push_back(first_record());
  }
}

}  // namespace gcdump
