#include "capture/walker/extension/recorder_copy.h"

#include <fcntl.h>
#include <unistd.h>

#include "capture/walker/base/bare_calls.h"
#include "capture/walker/base/text.h"
#include "capture/walker/extension/resource_limits.h"
#include "capture/walker/extension/room_for_walk.h"
#include "capture/walker/stacks_only.h"

namespace gcdump::walker {
namespace {

// For the watch of the walk, which takes a plain function.
uint64_t given_limit = 0;
uint64_t recorded_program = 0;

class StacksFile final : public Sink {
 public:
  StacksFile(int folder, RecordedProcess process) : folder_(folder), process_(process) {}

  bool write(std::string_view text) override {
    const auto temporary = RecorderFile{process_, RecorderFile::Kind::kUnfinished}.name();
    const auto name = RecorderFile{process_, RecorderFile::Kind::kStacks}.name();
    unlinkat(folder_, temporary.data(), 0);
    const int file = openat(folder_, temporary.data(), O_WRONLY | O_CREAT | O_EXCL, 0600);
    const bool is_whole = ::write(file, text.data(), text.size()) == std::ssize(text) &&
                          renameat(folder_, temporary.data(), folder_, name.data()) == 0;
    if (!is_whole) unlinkat(folder_, temporary.data(), 0);
    return is_whole;
  }

 private:
  int folder_;
  RecordedProcess process_;
};

}  // namespace

Moment measure_process(uint64_t pid_in_proc) {
  Text number;
  number.add_number(static_cast<int64_t>(pid_in_proc));
  const int statm =
      open(join_path({"/proc/", number.view(), "/statm"}).data(), O_RDONLY | O_CLOEXEC);
  Moment now;
  now.measure(statm);
  close(statm);
  return now;
}

NearestLimit::NearestLimit(uint64_t given, uint64_t pid_in_proc) {
  if (given == 0) return;
  const uint64_t left = given - std::min(given, measure_process(pid_in_proc).rss);
  is_given = limit.bytes == 0 || left < limit.left;
  if (is_given) limit = {given, left, false, limit.container};
}

CopyTask::CopyTask(const RecorderOrders& orders, const RecorderStatus& status, uint64_t pid_in_proc,
                   int folder)
    : orders_(orders),
      status_(status),
      pid_in_proc_(pid_in_proc),
      folder_(folder),
      moment_(measure_process(pid_in_proc)),
      readings_{.time_ms = milliseconds_since_1970(),
                .cpu_us = static_cast<uint64_t>(microseconds_of(CLOCK_PROCESS_CPUTIME_ID)),
                .limit = nearest_memory_limit(),
                .descriptor_limit = descriptor_limit_of(0)} {}

Job CopyTask::job() const {
  Job job = orders_.job;
  job.target.source = "recorder";
  job.target.rss = as_copied(moment_).rss;
  job.target.readings = readings_;
  job.in_copy = job.options.tolerant = true;
  return job;
}

Skip CopyTask::write_dump(uint64_t most_bytes) const {
  const MemoryLimit& limit = status_.limit;
  const uint64_t percent = (limit.bytes - limit.left) * 100 / std::max<uint64_t>(limit.bytes, 1);
  const auto temporary = RecorderFile{status_.process, RecorderFile::Kind::kUnfinished}.name();
  const auto destination =
      RecorderFile{status_.process, RecorderFile::Kind::kDump, status_.age_ms, percent}.name();
  Job walk = job();
  walk.temporary = temporary.data();
  walk.destination = destination.data();
  given_limit = orders_.limit;
  recorded_program = pid_in_proc_;
  walk.options.watch.is_memory_short = [] {
    return NearestLimit(given_limit, recorded_program).limit.left < kLeastSpareForCopy;
  };
  // Its verdict is for the usual heap. This one may need less, and the walk ends if it does not.
  const RoomForWalk room(walk.target.rss, limit.left - kLeastSpareForCopy);
  room.apply();
  orders_.thread.make_current();

  rlimit longest{};
  getrlimit(RLIMIT_FSIZE, &longest);
  longest.rlim_cur = std::min<rlim_t>(longest.rlim_cur, most_bytes);
  if (setrlimit(RLIMIT_FSIZE, &longest) != 0 || fchdir(folder_) != 0) return Skip::kDisk;
  walk.file = open(walk.temporary, O_WRONLY | O_CREAT | O_EXCL, 0600);
  if (walk.file < 0) return Skip::kDisk;
  int error = 0;
  switch (run(walk, error).status) {
    case Status::kDone:
      return Skip::kNone;
    case Status::kSinkFailed:
      return Skip::kDisk;
    case Status::kOutOfMemory:
    case Status::kMemoryShort:
      return Skip::kMemory;
    default:
      return Skip::kHeap;
  }
}

void CopyTask::write_stacks() const {
  StacksFile file(folder_, status_.process);
  write_stacks_only(job().target, file);
}

}  // namespace gcdump::walker
