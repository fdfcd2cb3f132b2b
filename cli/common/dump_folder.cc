#include "cli/common/dump_folder.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <filesystem>
#include <map>

#include "analysis/commands/running_calls.h"
#include "capture/launch/folder_care.h"
#include "formats/dump_reader.h"
#include "formats/recorder_status.h"
#include "loader/load.h"
#include "report/recording_wording.h"
#include "support/error.h"

namespace gcdump {
namespace {

namespace fs = std::filesystem;

// The processes of one container are killed together, but write their status at different times.
constexpr uint64_t kSameEndMs = 15'000;

bool is_still_running(const fs::path& file, const RecorderStatus& status) {
  if (is_locked(file)) return true;
  // After a reboot, another process may have the same pid and start time.
  const bool is_fresh =
      milliseconds_since_1970() < status.process.started_ms + status.age_ms + 2 * kSameEndMs;
  return is_fresh && is_running(static_cast<int>(status.process.pid), status.start_time);
}

Recording read_recording(const fs::path& file, RecordedProcess process) {
  using End = Recording::End;
  Recording recording{read_recorder_status(Input::open(file.string()), process)};
  const RecorderStatus& status = recording.status;
  // Many healthy processes skip their exit handlers: forked workers, and those that get SIGTERM.
  const bool is_near_limit = status.limit.left < status.limit.bytes / (status.is_racing ? 4 : 16);
  recording.end = status.has_exited                ? End::kExited
                  : is_still_running(file, status) ? End::kRunning
                  : is_near_limit                  ? End::kNearLimit
                                                   : End::kUnknown;
  return recording;
}

// A worker that is merely recycled also skips its exit handlers, but has not filled the memory.
bool was_killed(const DumpFolder::Process& process) {
  return process.recording && process.recording->end == Recording::End::kNearLimit &&
         process.recording->rise() >= process.recording->status.limit.bytes / 100;
}

bool ended_together(const DumpFolder::Process& one, const DumpFolder::Process& other) {
  return one.ended_ms() < other.ended_ms() + kSameEndMs &&
         other.ended_ms() < one.ended_ms() + kSameEndMs;
}

std::string in_one_line(const DumpFolder::Process& process) {
  const Remark remark = remark_on(process.with_running_calls());
  return fmt::format("{} {}", remark.text, fmt::join(remark.details, " "));
}

}  // namespace

bool is_folder(const std::string& path) {
  std::error_code ignored;
  return fs::is_directory(path, ignored);
}

Recording DumpFolder::Process::with_running_calls(HeapSession* last_dump,
                                                  std::span<const Finding> causes) const {
  Recording result = recording.value_or(Recording{});
  const auto take_from = [&](HeapSession& session) {
    const uint64_t age_ms = result.age_at(session.heap().header().readings.time_ms);
    if (&session != last_dump && last_dump != nullptr && age_ms <= result.running_age_ms) return;
    result.running = own_running_calls(session, causes);
    result.running_age_ms = age_ms;
  };
  if (last_dump != nullptr) take_from(*last_dump);
  if (!stacks.empty()) {
    HeapSession session(load_heap(Input::open(stacks)));
    take_from(session);
  }
  return result;
}

uint64_t DumpFolder::Process::rise() const {
  if (recording) return recording->rise_after_start_up();
  if (dumps.empty()) return 0;
  return dumps.back().header.rss - std::min(dumps.back().header.rss, dumps[0].header.rss);
}

uint64_t DumpFolder::Process::ended_ms() const {
  return recording       ? recording->ended_ms()
         : dumps.empty() ? 0
                         : dumps.back().header.readings.time_ms;
}

DumpFolder::DumpFolder(const std::string& path) : path_(path) {
  list();
  sort_by_interest();
  const auto subject = std::ranges::find_if(processes_, [&](Process& process) {
    drop_damaged_dumps(process);
    return !process.dumps.empty() || (was_killed(process) && !process.stacks.empty());
  });
  if (subject == processes_.end()) fail_without_dump();
  if (const Process& first = processes_[0]; &first != &*subject && first.recording)
    notes_.push_back("the process that grew most has no dump. " + in_one_line(first));
  std::rotate(processes_.begin(), subject, subject + 1);

  Process& chosen = processes_[0];
  if (!chosen.recording) return;
  Recording& recording = *chosen.recording;
  for (const Dump& dump : chosen.dumps) recording.dumps.push_back(dump.path);
  if (!chosen.dumps.empty()) {
    const Header& last = chosen.dumps.back().header;
    recording.last_dump = {recording.age_at(last.readings.time_ms), last.rss};
  }
  recording.other_processes = processes_.size() - 1;
  for (const Process& other : std::span(processes_).subspan(1)) {
    const bool is_earlier =
        other.ended_ms() <= recording.status.process.started_ms || !ended_together(other, chosen);
    if (other.recording && was_killed(other) && is_earlier)
      recording.other_kills.push_back(other.recording->status.process);
  }
}

void DumpFolder::list() {
  std::vector<fs::path> files;
  std::error_code error;
  for (fs::directory_iterator at(path_, error), end; !error && at != end; at.increment(error)) {
    std::error_code ignored;
    if (at->is_regular_file(ignored)) files.push_back(at->path());
  }
  if (error) throw Error(fmt::format("{}: cannot be read: {}", path_, error.message()));
  std::ranges::sort(files);

  std::map<RecordedProcess, Process> found;
  for (const fs::path& file : files) {
    const std::optional<RecorderFile> name = RecorderFile::named(file.filename().string());
    try {
      if (file.extension() == ".gcdump") {
        Header header = read_header(Input::open(file.string()));
        found[name ? name->process : RecordedProcess{header.pid}].dumps.push_back(
            {file.string(), header});
      } else if (name && name->kind == RecorderFile::Kind::kStacks) {
        found[name->process].stacks = file.string();
      } else if (name && name->kind == RecorderFile::Kind::kStatus) {
        Recording recording = read_recording(file, name->process);
        found[name->process].recording = std::move(recording);
      }
    } catch (const Error& failure) {
      notes_.push_back(fmt::format("a file is ignored: {}", failure.what()));
    }
  }
  for (auto& [name, process] : found) {
    std::ranges::stable_sort(process.dumps, {},
                             [](const Dump& dump) { return dump.header.readings.time_ms; });
    processes_.push_back(std::move(process));
  }
}

void DumpFolder::sort_by_interest() {
  uint64_t last_kill = 0;
  for (const Process& process : processes_) {
    if (was_killed(process)) last_kill = std::max(last_kill, process.ended_ms());
  }
  // In a loop of restarts, the earlier of two kills ended before the later process began.
  uint64_t last_start = 0;
  for (const Process& process : processes_) {
    if (process.recording && was_killed(process) && process.ended_ms() == last_kill)
      last_start = process.recording->status.process.started_ms;
  }
  std::ranges::stable_sort(processes_, std::greater(), [&](const Process& process) {
    const bool is_last =
        process.ended_ms() + kSameEndMs > last_kill && process.ended_ms() > last_start;
    return std::tuple(was_killed(process), was_killed(process) && is_last, process.rise(),
                      process.recording ? process.recording->status.rss : 0);
  });
}

// The recorder names a dump only when it is whole, but a copy or a crash of the machine may have
// cut it short since.
void DumpFolder::drop_damaged_dumps(Process& process) {
  const auto is_damaged = [&](const std::string& path) {
    try {
      Input input = Input::open(path);
      read_dump(input, {[](Record& /*record*/, uint64_t /*line*/) {}});
      return false;
    } catch (const Error& failure) {
      notes_.push_back(fmt::format("a file is ignored: {}", failure.what()));
      return true;
    }
  };
  std::erase_if(process.dumps, [&](const Dump& dump) { return is_damaged(dump.path); });
  if (!process.stacks.empty() && is_damaged(process.stacks)) process.stacks.clear();
}

const std::string& DumpFolder::last_dump() const {
  if (subject().dumps.empty())
    throw Error(
        fmt::format("{0}: this folder has no whole dump of the process that was killed; `gcdump "
                    "{0}` shows what it has",
                    path_));
  return subject().dumps.back().path;
}

std::vector<const DumpFolder::Process*> DumpFolder::companions(size_t least_dumps) {
  constexpr size_t kMost = 5;
  std::vector<const Process*> found;
  for (Process& other : std::span(processes_).subspan(1)) {
    const bool has_overlap =
        other.dumps.size() >= least_dumps &&
        other.dumps.back().header.readings.time_ms > subject().dumps[0].header.readings.time_ms;
    if (found.size() == kMost || !has_overlap || !ended_together(other, subject())) continue;
    drop_damaged_dumps(other);
    if (other.dumps.size() >= least_dumps) found.push_back(&other);
  }
  return found;
}

void DumpFolder::fail_without_dump() const {
  std::string cause = "gcdump.watch() writes its first after some seconds, or when memory runs low";
  if (!notes_.empty()) cause = notes_[0];
  if (!processes_.empty() && processes_[0].recording && notes_.empty())
    cause = in_one_line(processes_[0]);
  throw Error(fmt::format("{}: this folder has no whole dump: {}", path_, cause));
}

}  // namespace gcdump
