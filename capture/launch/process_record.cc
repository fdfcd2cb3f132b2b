#include "capture/launch/process_record.h"

#include <fmt/format.h>

#include <algorithm>
#include <sstream>

#include "capture/launch/private_folder.h"
#include "support/system_files.h"

namespace gcdump {
namespace {

// Empty if there is none, as when a later peak has removed it.
std::filesystem::path find_dump(const std::filesystem::path& record,
                                const std::filesystem::path& run_folder, int number) {
  const std::string name = fmt::format("{}.{}", record.filename().string(), number);
  std::error_code ignored;
  for (const std::filesystem::path& folder : with_spare_folders(run_folder)) {
    if (std::filesystem::exists(folder / name, ignored)) return folder / name;
  }
  return {};
}

template <typename FindDump>
void read_caught(std::istream& line, FindDump find, ProcessRecord& record) {
  using Moment = TakenDump::Moment;
  std::string moment;
  int number = 0;
  TakenDump dump;
  if (!(line >> moment >> number >> dump.milliseconds >> dump.rss >> dump.partial)) return;
  dump.path = find(number);
  if (dump.path.empty()) return;
  dump.moment = moment == "peak"      ? Moment::kPeak
                : moment == "early"   ? Moment::kEarly
                : moment == "death"   ? Moment::kDeath
                : moment == "running" ? Moment::kRunning
                                      : Moment::kExit;
  if (dump.moment == Moment::kPeak) {
    record.peaks.push_back(std::move(dump));
  } else if (dump.moment == Moment::kEarly) {
    if (!record.early || record.early->milliseconds < dump.milliseconds)
      record.early = std::move(dump);
  } else if (!record.last) {
    record.last = std::move(dump);
  }
}

}  // namespace

ProcessRecord read_record(const std::filesystem::path& file,
                          const std::filesystem::path& run_folder,
                          const std::filesystem::path& own_dump) {
  std::error_code ignored;
  std::istringstream lines(
      read_system_file(file.string()) +
      std::filesystem::read_symlink(file.string() + ".last", ignored).string());
  const auto find = [&](int number) { return find_dump(file, run_folder, number); };
  ProcessRecord record;
  for (std::string text, word; std::getline(lines, text);) {
    std::istringstream line(text);
    if (!(line >> word)) continue;
    if (word == "started") {
      line >> word >> record.pid >> record.keeper;
      std::getline(line >> std::ws, record.why_no_keeper);
      record.is_fork = word == "fork";
    } else if (word == "dumped") {
      record.last = {.path = own_dump.empty() ? find(0) : own_dump};
    } else if (word == "caught") {
      read_caught(line, find, record);
    } else if (word == "highest") {
      line >> record.highest_rss;
    } else if (word == "missed" || word == "failed") {
      std::getline(line >> std::ws, word == "missed" ? record.missed : record.failure);
    } else if (word == "replaced") {
      record.replaced = true;
    } else if (int pid = 0; word == "left-out" && line >> pid) {
      record.left_out.push_back(pid);
    }
  }
  std::ranges::sort(record.peaks, {}, &TakenDump::rss);
  return record;
}

}  // namespace gcdump
