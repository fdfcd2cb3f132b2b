#include "capture/launch/process_record.h"

#include <fmt/format.h>

#include <algorithm>
#include <fstream>
#include <sstream>

namespace gcdump {
namespace {

std::filesystem::path dump_beside(std::filesystem::path record, int number) {
  return record += fmt::format(".{}", number);
}

void read_caught(std::istream& line, const std::filesystem::path& file, ProcessRecord& record) {
  using Moment = TakenDump::Moment;
  std::string moment;
  int number = 0;
  TakenDump dump;
  if (!(line >> moment >> number >> dump.milliseconds >> dump.rss >> dump.partial)) return;
  dump.path = dump_beside(file, number);
  dump.moment = moment == "peak"      ? Moment::kPeak
                : moment == "death"   ? Moment::kDeath
                : moment == "running" ? Moment::kRunning
                                      : Moment::kExit;
  std::error_code ignored;
  if (!std::filesystem::exists(dump.path, ignored)) return;  // a later peak has removed it
  if (dump.moment == Moment::kPeak) {
    record.peaks.push_back(std::move(dump));
  } else if (!record.last) {
    record.last = std::move(dump);
  }
}

}  // namespace

ProcessRecord read_record(const std::filesystem::path& file,
                          const std::filesystem::path& own_dump) {
  ProcessRecord record;
  std::ifstream lines(file, std::ios::binary);
  for (std::string text, word; std::getline(lines, text);) {
    std::istringstream line(text);
    if (!(line >> word)) continue;
    if (word == "started") {
      line >> word >> record.pid >> record.keeper;
      record.is_fork = word == "fork";
    } else if (word == "dumped") {
      record.last = {.path = own_dump.empty() ? dump_beside(file, 0) : own_dump};
    } else if (word == "caught") {
      read_caught(line, file, record);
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
