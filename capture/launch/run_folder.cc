#include "capture/launch/run_folder.h"

#include <algorithm>
#include <fstream>

#include "capture/launch/process.h"

namespace gcdump {

RunFolder::RunFolder(const std::string& dump_path)
    : folder_(dump_path.empty() ? "" : std::filesystem::absolute(dump_path).parent_path()) {}

std::vector<std::filesystem::path> RunFolder::records(std::string_view prefix) const {
  std::vector<std::filesystem::path> found;
  for (const std::filesystem::path& folder : with_spare_folders(path())) {
    std::error_code ignored;
    for (const auto& entry : std::filesystem::directory_iterator(folder, ignored)) {
      if (entry.path().filename().string().starts_with(prefix) && !entry.path().has_extension())
        found.push_back(entry.path());
    }
  }
  return found;
}

ProcessRecord RunFolder::read_first(const std::filesystem::path& own_dump) const {
  for (const std::filesystem::path& file : records("first")) {
    ProcessRecord record = read_record(file, path(), own_dump);
    // An interpreter that is too old records only why it has not started.
    if (record.pid != 0 || !record.failure.empty()) return record;
  }
  return {};
}

std::vector<ProcessRecord> RunFolder::read_workers() const {
  std::vector<ProcessRecord> workers;
  for (const std::filesystem::path& file : records("worker-")) {
    if (ProcessRecord record = read_record(file, path()); record.pid != 0)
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
    const ProcessRecord record = read_record(file, path());
    if (record.has_keeper()) reap_if_child(record.keeper);
    return record.pid == 0 || record.has_keeper() || record.last || !record.failure.empty() ||
           !is_running(record.pid) || now - *over_since_ > kPatience;
  };
  // A second look at them all finds any that has started meanwhile, and does not wait for more.
  while (true) {
    std::erase_if(awaited_, is_done);
    if (!awaited_.empty()) return false;
    if (++rounds_ > 2) return true;
    awaited_ = records("worker-");
    std::ranges::copy(records("first"), std::back_inserter(awaited_));
  }
}

}  // namespace gcdump
