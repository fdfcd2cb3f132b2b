// The keeper runs on the thread-local variables of the program's thread, errno among them. So while
// the program runs, the keeper calls nothing of the C library that may write to those.
#include "capture/walker/extension/keeper.h"

#include <fcntl.h>
#include <linux/futex.h>
#include <sys/file.h>
#include <sys/prctl.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <charconv>

#include "capture/walker/base/bare_calls.h"
#include "capture/walker/base/text.h"
#include "capture/walker/extension/child.h"
#include "capture/walker/extension/lifeline.h"
#include "capture/walker/extension/peak_schedule.h"
#include "capture/walker/extension/python_abi.h"
#include "capture/walker/extension/resource_limits.h"
#include "capture/walker/extension/room_for_walk.h"

namespace gcdump::walker {
namespace {

// The kernel sets it to kGone when the keeper ends, however it does.
enum Duty : int { kGone, kStarting, kWatching, kAskedToDump, kWalking, kDismissed };

struct Post {
  KeeperOrders orders;
  pid_t program = 0;          // a fork has its parent's post, but not its keeper
  ThreadRegisters registers;  // of the thread that asks for the last dump
  Lifeline lifeline;
  std::atomic<int> duty;
} post;

void change_duty(int from, int to) {
  post.duty.compare_exchange_strong(from, to);
  bare_call(SYS_futex, &post.duty, FUTEX_WAKE, 1);
}

// A keeper that has been stopped must not stop the program for good.
void wait_while_duty_is(int duty) {
  const bool waits_for_walk = duty == kWalking || duty == kDismissed;
  const int64_t patience_ms = waits_for_walk ? 600'000 : 30'000;
  constexpr timespec kBetweenLooks = as_timespec(20);
  const int64_t until = monotonic_milliseconds() + patience_ms;
  while (post.duty == duty && monotonic_milliseconds() < until) {
    bare_call(SYS_futex, &post.duty, FUTEX_WAIT, duty, &kBetweenLooks);
    post.lifeline.tug();
  }
}

bool is_interpreter_whole() { return post.duty != kDismissed && Py_IsInitialized() != 0; }

// A heap that was taken now would be partial.
bool is_collecting() {
  return *reinterpret_cast<const volatile int*>(post.orders.collecting_flag) != 0;
}

// The first number after `key` in a file of /proc.
uint64_t read_number(int file, std::string_view key) {
  char buffer[4096];
  const long size = bare_call(SYS_pread64, file, buffer, sizeof buffer, 0);
  const std::string_view text(buffer, std::max(size, 0L));
  const size_t digits = text.find_first_of("0123456789", text.find(key));
  uint64_t number = 0;
  if (digits < text.size()) std::from_chars(buffer + digits, buffer + size, number);
  return number;
}

class Keeper {
 public:
  // The program waits meanwhile.
  bool settle_in() {
    close_all_but({errand_.record, post.lifeline.descriptor()});
    raise_soft_limits();
    limits_ = MappingLimits::current();
    prctl(PR_SET_NAME, "gcdump-keeper");
    setpgid(0, 0);  // out of the reach of Ctrl-Z, and of what kills the program's group
    if (chdir(post.orders.folder) != 0) return false;
    post.orders.errand.job.keeper = getpid();
    launcher_ = open("launcher", O_RDONLY);
    statm_ = open("/proc/self/statm", O_RDONLY);
    status_ = open("/proc/self/status", O_RDONLY);
    schedule_ = PeakSchedule(moment("peak").rss);
    return launcher_ >= 0;
  }

  // Its copies end with it, so those that nobody is left to read are dropped.
  void keep() {
    if (watch()) finish_walks();
  }

 private:
  static constexpr int64_t kIdleMs = 50;
  static constexpr int64_t kSampleMs = 2;
  static constexpr int kEarlySnapshots = 3;

  bool is_abandoned() const { return bare_call(SYS_flock, launcher_, LOCK_SH | LOCK_NB) == 0; }

  void finish_walks() {
    if (post.orders.peak) {
      const auto highest = static_cast<int64_t>(read_number(status_, "VmHWM:") << 10);
      errand_.write_line(Text("highest ").add_number(highest).view());
    }
    for (const Snapshot& peak : peaks_) peak.hurry();
    for (Snapshot& peak : peaks_) peak.wait();
    wait_for_last();
  }

  void wait_for_last() {
    if (!last_.wait())
      errand_.write_line("failed the walker was killed, perhaps for lack of memory");
  }

  // False if no dump is wanted.
  bool watch() {
    for (int64_t next_look = 0; post.duty == kWatching;) {
      bool is_over = false;
      if (const int64_t now = monotonic_milliseconds(); now >= next_look) {
        if (is_abandoned()) return false;
        is_over = bare_call(SYS_faccessat, AT_FDCWD, "over", F_OK) == 0;
        next_look = now + kIdleMs;
      }
      const Lifeline::Fate fate = post.lifeline.fate();
      if (post.duty != kWatching) break;  // it may have asked, and gone since
      if (fate == Lifeline::Fate::kReplaced) {
        errand_.write_line("replaced");
        return false;
      }
      if (fate == Lifeline::Fate::kEnded) {
        if (!is_interpreter_whole()) {
          errand_.write_line(
              "failed the interpreter shut down without running its exit handlers; call "
              "gcdump.dump() before its end");
        } else if (!take_last("death")) {
          walk_without_copy(errand_, moment("death"));
        }
        return true;
      }
      if (is_over) {
        if (!take_last("running"))
          errand_.write_line(
              "failed it was still running when the command ended, and it could not be copied");
        return true;
      }
      const bool nears_limit = limits_.any() && peaks_taken_ < kEarlySnapshots;
      if (post.orders.peak) {
        follow_peak();
      } else if (nears_limit) {
        follow_mapping_limit();
      }
      post.lifeline.wait(post.orders.peak || nears_limit ? kSampleMs : kIdleMs);
    }
    if (post.duty == kAskedToDump) take_at_exit();
    return true;
  }

  // The program waits, so errno is the keeper's to change. An interpreter that shuts down writes to
  // most of its pages, and so goes on beside its copy only if there is room for them twice.
  void take_at_exit() {
    const Moment now = moment("exit");
    const bool is_tight = would_be_tight(now.rss);
    const bool has_copy = !(is_tight && is_memory_short()) && take_last("exit");
    if (has_copy && !is_tight) return change_duty(kAskedToDump, kDismissed);
    change_duty(kAskedToDump, kWalking);
    if (has_copy) {
      wait_for_last();
    } else {
      walk_without_copy(errand_, now);
    }
    change_duty(kWalking, kDismissed);
  }

  bool take_last(std::string_view name) {
    return last_.take(errand_, moment(name), false, is_interpreter_whole);
  }

  // Most snapshots of a growing program are replaced before they are walked, and cost only their
  // fork. One in each doubling is walked at once, in case memory runs out before the others are.
  void follow_peak() {
    Moment now = moment("peak");
    for (Snapshot& peak : peaks_) {
      peak.reap();
      if (schedule_.is_past_peak(now.rss)) peak.hurry();
    }
    if (!schedule_.is_due(now.rss, now.milliseconds)) return;
    if (is_collecting()) return;  // which looks like a level
    now.number = ++peaks_taken_;
    const bool doubled = now.rss >= 2 * last_doubling_;
    if (doubled) last_doubling_ = now.rss;
    Snapshot taken;
    if (taken.take(errand_, now, !doubled, is_interpreter_whole))
      std::swap(taken, peaks_[doubled ? 2 : now.number % 2]);
    schedule_.note_capture(now.rss, now.milliseconds, milliseconds());
    taken.discard();
  }

  // A program that uses up a hard limit on its address space leaves none for a walk. So the heap is
  // also taken at a quarter, a half and three quarters of the limit, to stand in for the last one.
  void follow_mapping_limit() {
    Moment now = moment("early");
    const auto quarters = static_cast<int>(
        std::max(4 * now.mapped / limits_.all, 4 * now.mapped_writable / limits_.writable));
    if (quarters <= peaks_taken_ || is_collecting()) return;
    now.number = peaks_taken_ = std::min(quarters, kEarlySnapshots);
    peaks_[now.number - 1].take(errand_, now, false, is_interpreter_whole);
  }

  Moment moment(std::string_view name) const {
    Moment now{.name = name, .milliseconds = milliseconds()};
    now.measure(statm_);
    now.descriptor_limit = descriptor_limit_of(post.program);
    return now;
  }

  int64_t milliseconds() const { return monotonic_milliseconds() - started_; }

  const Errand& errand_ = post.orders.errand;
  const int64_t started_ = monotonic_milliseconds();
  int launcher_ = -1;
  int statm_ = -1;
  int status_ = -1;
  MappingLimits limits_;
  PeakSchedule schedule_{0};
  int peaks_taken_ = 0;
  uint64_t last_doubling_ = uint64_t{16} << 20;
  std::array<Snapshot, 3> peaks_;
  Snapshot last_;
};

int run_keeper(void* /*unused*/) {
  Keeper keeper;
  if (keeper.settle_in()) {
    change_duty(kStarting, kWatching);
    keeper.keep();
  }
  return 0;
}

}  // namespace

pid_t start_keeper(const KeeperOrders& orders) {
  post.duty = kGone;
  errno = ENOSYS;
  if (flock(orders.errand.record, LOCK_EX) != 0 || !post.lifeline.tie()) return -errno;
  post.orders = orders;
  post.orders.errand.job.target.stacks.threads = {&post.registers, 1};
  post.program = getpid();
  post.duty = kStarting;
  static_assert(sizeof post.duty == sizeof(int));
  const pid_t pid = start_sharer(run_keeper, reinterpret_cast<int*>(&post.duty), orders.launcher);
  if (pid < 0) post.duty = kGone;
  wait_while_duty_is(kStarting);
  close(post.lifeline.descriptor());
  return pid > 0 && post.duty == kGone ? -ESRCH : pid;
}

bool dismiss_keeper(const ThreadRegisters& registers) {
  if (post.program != getpid()) return false;
  post.registers = registers;
  int watching = kWatching;
  if (!post.duty.compare_exchange_strong(watching, kAskedToDump)) return false;
  post.lifeline.tug();
  for (const Duty duty : {kAskedToDump, kWalking}) {
    wait_while_duty_is(duty);
    change_duty(duty, kDismissed);
  }
  if (getpid() == 1) wait_while_duty_is(kDismissed);  // the end of process 1 would kill it
  return true;
}

}  // namespace gcdump::walker
