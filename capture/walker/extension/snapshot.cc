#include "capture/walker/extension/snapshot.h"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <charconv>
#include <csignal>
#include <cstring>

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

using FileName = std::array<char, sizeof(Errand::name) + 16>;

FileName dump_name(const Errand& errand, int number) {
  FileName name{};
  char* end = name.data() + std::string_view(errand.name).copy(name.data(), sizeof errand.name);
  *end++ = '.';
  std::to_chars(end, &name.back(), number);
  return name;
}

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

// On a busy machine the program has run on between the sample and the fork. The copy knows its own
// size, but for the pages of files, which it starts without.
Moment as_copied(Moment sample) {
  Moment own;
  const int statm = open("/proc/self/statm", O_RDONLY);
  own.measure(statm);
  close(statm);
  if (own.rss > 0) sample.rss = own.rss - own.rss_of_files + sample.rss_of_files;
  return sample;
}

Outcome walk_into_file(const Errand& errand, const Moment& moment) {
  Job job = errand.job;
  job.target.rss = moment.rss;
  job.target.readings = {.time_ms = milliseconds_since_1970()};
  job.in_copy = true;  // or in memory that the program has left
  // Only at its exit does the program ask. Otherwise it may be anywhere, as in a core.
  job.options.tolerant = moment.name != "exit";
  note_other_interpreters(job);
  errand.thread.make_current();
  const RoomForWalk room(moment.rss);
  if (room.verdict().status != Status::kDone) return room.verdict();
  room.apply();
  if (room.is_tight() && moment.name == "peak") job.options.watch.is_memory_short = is_memory_short;
  job.file = open(dump_name(errand, moment.number).data(), O_WRONLY | O_CREAT | O_TRUNC, 0600);
  int error = errno;
  Outcome outcome = job.file < 0 ? Outcome{Status::kSinkFailed} : run(job, error);
  if (outcome.status == Status::kSinkFailed) {
    // strerror() may take a lock that one of the program's threads had.
    Text text("the folder for temporary files (TMPDIR) ");
    if (error == ENOSPC || error == EDQUOT) {
      text.add("is full");
    } else {
      text.add("cannot be written to: errno ").add_number(error);
    }
    outcome = {Status::kSinkFailed};
    text.view().copy(outcome.message, sizeof outcome.message - 1);
  }
  return outcome;
}

}  // namespace

void Moment::measure(int statm) {
  char text[128];
  const char* end = text + std::max(bare_call(SYS_pread64, statm, text, sizeof text, 0), 0L);
  std::array<uint64_t, 3> pages{};  // mapped, resident, and resident from files
  const char* at = text;
  for (uint64_t& count : pages) at = std::min(std::from_chars(at, end, count).ptr + 1, end);
  rss = pages[1] * getpagesize();
  rss_of_files = pages[2] * getpagesize();
}

void Errand::write_line(std::string_view line) const {
  char text[1024];
  const size_t size = line.copy(text, sizeof text - 1);
  std::replace(text, text + size, '\n', ' ');
  text[size] = '\n';
  bare_call(SYS_write, record, text, size + 1);
}

void Errand::remove_files(int last_number) const {
  for (int number = 0; number <= last_number; ++number)
    bare_call(SYS_unlinkat, AT_FDCWD, dump_name(*this, number).data(), 0);
  bare_call(SYS_unlinkat, AT_FDCWD, name, 0);
}

void walk_without_copy(const Errand& errand, const Moment& moment) {
  const Outcome outcome = walk_into_file(errand, moment);
  if (outcome.status != Status::kDone) {
    unlink(dump_name(errand, moment.number).data());
    Text line(moment.number > 0 ? "missed " : "failed the dump failed: ");
    return errand.write_line(line.add(outcome.message).view());
  }
  Text line("caught ");
  line.add(moment.name).add(" ").add_number(moment.number).add(" ");
  line.add_number(moment.milliseconds).add(" ").add_number(static_cast<int64_t>(moment.rss));
  errand.write_line(line.add(outcome.partial ? " 1" : " 0").view());
  for (int number = moment.number - kPeaksKept; number > 0; --number)
    unlink(dump_name(errand, number).data());
}

bool Snapshot::take(const Errand& errand, const Moment& moment, bool patient, bool (*is_valid)()) {
  const long pid = bare_call(SYS_clone, 0);
  if (pid != 0) {
    pid_ = static_cast<pid_t>(std::max(pid, 0L));
    return pid > 0;
  }
  if (is_valid()) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    become_walker();
    const Moment copied = as_copied(moment);
    if (patient) put_off_walk(copied.rss);
    walk_without_copy(errand, copied);
  }
  _exit(0);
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
