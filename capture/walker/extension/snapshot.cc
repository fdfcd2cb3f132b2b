#include "capture/walker/extension/snapshot.h"

#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <charconv>
#include <csignal>

#include "capture/walker/base/bare_calls.h"
#include "capture/walker/base/text.h"
#include "capture/walker/extension/child.h"
#include "capture/walker/extension/room_for_walk.h"
#include "support/room.h"

namespace gcdump::walker {
namespace {

constexpr int kHurry = SIGUSR1;
// The last may have caught the heap in the middle of a change, or just after it was freed.
constexpr int kPeaksKept = 2;

// Each page that the program writes to meanwhile exists twice, so it waits only while all may.
void put_off_walk(uint64_t rss) {
  constexpr timespec kBetweenLooks = as_timespec(100);
  const auto patience = static_cast<int64_t>(2000 + (rss >> 16));  // 16 s more for each GiB
  const int64_t until = monotonic_milliseconds() + patience;
  sigset_t hurry;
  sigemptyset(&hurry);
  sigaddset(&hurry, kHurry);
  while (monotonic_milliseconds() < until && less_margin(spare_memory()) > 2 * rss) {
    if (sigtimedwait(&hurry, nullptr, &kBetweenLooks) == kHurry) return;
  }
}

// strerror() may take a lock that one of the program's threads had.
Outcome failure_to_write(int error) {
  Text text;
  if (error == ENOSPC || error == EDQUOT) {
    text.add("the folder for temporary files (TMPDIR) is full, and no other disk has room");
  } else if (error == EFBIG) {
    text.add("it is larger than the limit on the size of a file (ulimit -f)");
  } else {
    text.add("the folder for temporary files (TMPDIR) cannot be written to: errno ");
    text.add_number(error);
  }
  Outcome outcome{Status::kSinkFailed};
  text.view().copy(outcome.message, sizeof outcome.message - 1);
  return outcome;
}

// `is_ours` says that the memory is a copy, or that the program has left it.
Outcome walk_into_file(const Errand& errand, const Moment& moment, bool is_ours) {
  Job job = errand.job;
  job.target.rss = moment.rss;
  job.target.readings = {.time_ms = milliseconds_since_1970(),
                         .limit = nearest_memory_limit(),
                         .descriptor_limit = moment.descriptor_limit};
  job.in_copy = is_ours;
  // Only at its exit does the program ask. Otherwise it may be anywhere, as in a core.
  job.target.exiting = moment.name == "exit";
  job.options.tolerant = !job.target.exiting;
  if (job.options.tolerant) job.target.stacks = {};
  if (is_ours) errand.thread.make_current();
  const RoomForWalk room(moment.rss);
  if (room.verdict().status != Status::kDone) return room.verdict();
  room.apply();
  if (room.is_tight() && moment.number > 0) job.options.watch.is_memory_short = is_memory_short;
  DumpFile file(errand, moment.number);
  if (file.descriptor() < 0) return failure_to_write(file.error());
  const auto move_file = [&] { return file.move(); };
  job.file = file.descriptor();
  job.move_file = move_file;
  int error = 0;
  const Outcome outcome = run(job, error);
  return outcome.status == Status::kSinkFailed ? failure_to_write(error) : outcome;
}

void walk_and_record(const Errand& errand, const Moment& moment, bool is_ours) {
  const Outcome outcome = walk_into_file(errand, moment, is_ours);
  if (outcome.status != Status::kDone) {
    errand.remove_dump(moment.number);
    Text line(moment.number > 0 ? "missed " : "failed the dump failed: ");
    return errand.write_line(line.add(outcome.message).view());
  }
  Text line("caught ");
  line.add(moment.name).add(" ").add_number(moment.number).add(" ");
  line.add_number(moment.milliseconds).add(" ").add_number(static_cast<int64_t>(moment.rss));
  errand.write_line(line.add(outcome.partial ? " 1" : " 0").view());
  for (int number = moment.number - kPeaksKept; number > 0; --number) errand.remove_dump(number);
}

std::string_view why_no_copy(long error) {
  if (error == EAGAIN)
    return "the limit on processes (ulimit -u, or pids.max) prevented gcdump from copying the "
           "program";
  if (error == ENOMEM) return "there was not enough memory for a copy of the program";
  return "the system refused to make a copy of the program";
}

}  // namespace

void Moment::measure(int statm) {
  char text[128];
  const char* end = text + std::max(bare_call(SYS_pread64, statm, text, sizeof text, 0), 0L);
  std::array<uint64_t, 6> bytes{};  // the columns of proc(5)
  const char* at = text;
  for (uint64_t& count : bytes) {
    at = std::min(std::from_chars(at, end, count).ptr + 1, end);
    count *= getpagesize();
  }
  mapped = bytes[0];
  rss = bytes[1];
  rss_of_files = bytes[2];
  mapped_writable = bytes[5];
}

Moment as_copied(Moment sample) {
  Moment own;
  const int statm = open("/proc/self/statm", O_RDONLY);
  own.measure(statm);
  close(statm);
  if (own.rss > 0) sample.rss = own.rss - own.rss_of_files + sample.rss_of_files;
  return sample;
}

void walk_without_copy(const Errand& errand, const Moment& moment) {
  walk_and_record(errand, moment, moment.name != "exit");
}

bool Snapshot::take(const Errand& errand, const Moment& moment, bool patient, bool (*is_valid)()) {
  const long pid = start_copy(true, [&] {
    if (!is_valid()) return 0;
    become_walker();
    const Moment copied = as_copied(moment);
    if (patient) put_off_walk(copied.rss);
    walk_and_record(errand, copied, true);
    return 0;
  });
  pid_ = static_cast<pid_t>(std::max(pid, 0L));
  if (pid < 0 && moment.number > 0)
    errand.write_line(Text("missed ").add(why_no_copy(-pid)).view());
  return pid > 0;
}

void Snapshot::hurry() const {
  if (pid_ != 0) bare_call(SYS_kill, pid_, kHurry);
}

void Snapshot::discard() {
  if (pid_ != 0) bare_call(SYS_kill, pid_, SIGKILL);
  wait();
}

bool Snapshot::wait() {
  int status = 0;
  if (pid_ != 0) bare_call(SYS_wait4, std::exchange(pid_, 0), &status, __WALL);
  return status == 0;
}

void Snapshot::reap() {
  if (pid_ != 0 && bare_call(SYS_wait4, pid_, 0, __WALL | WNOHANG) != 0) pid_ = 0;
}

}  // namespace gcdump::walker
