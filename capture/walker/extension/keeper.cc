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
#include <charconv>
#include <climits>

#include "capture/walker/base/bare_calls.h"
#include "capture/walker/base/text.h"
#include "capture/walker/extension/child.h"
#include "capture/walker/extension/lifeline.h"
#include "capture/walker/extension/peak_schedule.h"
#include "capture/walker/extension/python_abi.h"

namespace gcdump::walker {
namespace {

// The kernel sets it to kGone when the keeper ends, however it does.
enum Duty : int { kGone, kStarting, kWatching, kAskedToDump, kDismissed };

struct Post {
  KeeperOrders orders;
  Lifeline lifeline;
  std::atomic<int> duty;
} post;

void change_duty(int from, int to) {
  post.duty.compare_exchange_strong(from, to);
  bare_call(SYS_futex, &post.duty, FUTEX_WAKE, 1);
}

// A keeper that has been stopped must not stop the program for good.
void wait_while_duty_is(int duty) {
  constexpr int64_t kPatienceMs = 30'000;
  constexpr timespec kBetweenLooks = as_timespec(20);
  const int64_t until = monotonic_milliseconds() + kPatienceMs;
  while (post.duty == duty && monotonic_milliseconds() < until) {
    bare_call(SYS_futex, &post.duty, FUTEX_WAIT, duty, &kBetweenLooks);
    post.lifeline.tug();
  }
}

bool is_interpreter_whole() { return post.duty != kDismissed && Py_IsInitialized() != 0; }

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
    close_all_but(errand_.record, post.lifeline.descriptor());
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

  void keep() {
    if (watch()) finish_walks();
    if (is_abandoned()) clear_up();
  }

 private:
  static constexpr int64_t kIdleMs = 50;
  static constexpr int64_t kSampleMs = 2;

  bool is_abandoned() const { return bare_call(SYS_flock, launcher_, LOCK_SH | LOCK_NB) == 0; }

  // For a launcher that was killed. The last keeper to do this can remove the folder.
  void clear_up() {
    for (Snapshot& peak : peaks_) peak.discard();
    errand_.remove_files(peaks_taken_);
    for (const char* name : {"launcher", "over"}) bare_call(SYS_unlinkat, AT_FDCWD, name, 0);
    char folder[PATH_MAX];
    if (bare_call(SYS_getcwd, folder, sizeof folder) > 0)
      bare_call(SYS_unlinkat, AT_FDCWD, folder, AT_REMOVEDIR);
  }

  void finish_walks() {
    if (post.orders.peak) {
      const auto highest = static_cast<int64_t>(read_number(status_, "VmHWM:") << 10);
      errand_.write_line(Text("highest ").add_number(highest).view());
    }
    for (const Snapshot& peak : peaks_) peak.hurry();
    for (Snapshot& peak : peaks_) peak.wait();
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
        if (!take_last("death") && is_interpreter_whole())
          walk_without_copy(errand_, moment("death"));
        return true;
      }
      if (is_over) {
        take_last("running");
        return true;
      }
      if (post.orders.peak) follow_peak();
      post.lifeline.wait(post.orders.peak ? kSampleMs : kIdleMs);
    }
    if (post.duty == kAskedToDump) take_last("exit");
    change_duty(kAskedToDump, kDismissed);
    return true;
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
    // A collection looks like a level, but its heap would be partial.
    if (*reinterpret_cast<const volatile int*>(post.orders.collecting_flag) != 0) return;
    now.number = ++peaks_taken_;
    const bool doubled = now.rss >= 2 * last_doubling_;
    if (doubled) last_doubling_ = now.rss;
    Snapshot& oldest = peaks_[doubled ? 2 : now.number % 2];
    Snapshot replaced = oldest;
    oldest.take(errand_, now, !doubled, is_interpreter_whole);
    schedule_.note_capture(now.rss, now.milliseconds, milliseconds());
    replaced.discard();
  }

  Moment moment(std::string_view name) const {
    Moment now{.name = name, .milliseconds = milliseconds()};
    now.measure(statm_);
    return now;
  }

  int64_t milliseconds() const { return monotonic_milliseconds() - started_; }

  const Errand& errand_ = post.orders.errand;
  const int64_t started_ = monotonic_milliseconds();
  int launcher_ = -1;
  int statm_ = -1;
  int status_ = -1;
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
  if (flock(orders.errand.record, LOCK_EX) != 0 || !post.lifeline.tie()) return -1;
  post.orders = orders;
  post.duty = kStarting;
  static_assert(sizeof post.duty == sizeof(int));
  const pid_t pid = start_sharer(run_keeper, reinterpret_cast<int*>(&post.duty), orders.launcher);
  if (pid < 0) post.duty = kGone;
  wait_while_duty_is(kStarting);
  close(post.lifeline.descriptor());
  return post.duty == kGone ? -1 : pid;
}

bool dismiss_keeper(bool dump) {
  int watching = kWatching;
  if (!post.duty.compare_exchange_strong(watching, dump ? kAskedToDump : kDismissed)) return false;
  post.lifeline.tug();
  wait_while_duty_is(kAskedToDump);
  change_duty(kAskedToDump, kDismissed);
  if (getpid() == 1) wait_while_duty_is(kDismissed);  // the end of process 1 would kill it
  return true;
}

}  // namespace gcdump::walker
