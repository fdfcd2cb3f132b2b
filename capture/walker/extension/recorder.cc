#include "capture/walker/extension/recorder.h"

#include <fcntl.h>
#include <linux/futex.h>
#include <pthread.h>
#include <sched.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <csignal>

#include "capture/walker/base/bare_calls.h"
#include "capture/walker/base/table_sizes.h"
#include "capture/walker/extension/child.h"
#include "capture/walker/extension/recorder_copy.h"
#include "capture/walker/extension/recorder_folder.h"
#include "capture/walker/extension/recorder_schedule.h"
#include "capture/walker/extension/room_for_walk.h"
#include "support/process_stat.h"

namespace gcdump::walker {
namespace {

uint64_t own_start_time() {
  char text[1024];
  const int file = open("/proc/self/stat", O_RDONLY | O_CLOEXEC);
  const ssize_t size = read(file, text, sizeof text);
  close(file);
  return ProcessStat({text, static_cast<size_t>(std::max<ssize_t>(size, 0))}).start_time();
}

// What the recorder knows. It outlives the thread, which is ended and started again around a fork.
class Recording {
 public:
  void begin(const RecorderOrders& orders) {
    *this = {};
    orders_ = orders;
    status_.process = {static_cast<uint64_t>(getpid()), milliseconds_since_1970()};
    status_.start_time = own_start_time();
    started_ = monotonic_milliseconds();
    // /proc may belong to another pid namespace, where this process has another number.
    char self[24] = {};
    if (readlink("/proc/self", self, sizeof self - 1) > 0)
      pid_in_proc_ = std::strtoull(self, nullptr, 10);
    // On a busy machine the program may have grown a lot before the thread first runs.
    update_status(0, measure_process(pid_in_proc_).rss);
    schedule_ = RecorderSchedule({0, status_.rss, status_.limit.left});
  }

  bool is_of_this_process() const { return status_.process.pid == static_cast<uint64_t>(getpid()); }
  void enter_thread(bool has_own_descriptors) {
    orders_.thread.move_to_this_thread();
    has_own_descriptors_ = has_own_descriptors;
    if (written_age_ms_ >= 0 && has_own_descriptors) folder().mark_as_running(status_.process);
  }
  int64_t time_to_next_look_ms() const { return next_look_ms_ - age_ms(); }

  void look() {
    // The limits take ten times as long to read as RSS does.
    constexpr int64_t kBetweenFullLooksMs = 1000;
    constexpr int64_t kWhileHurriedMs = 5;
    reap_walker();
    const int64_t age = age_ms();
    const uint64_t rss = measure_process(pid_in_proc_).rss;
    const bool is_rising_fast = rss > status_.rss + status_.limit.left / 32;
    const bool was_put_off = std::exchange(is_put_off_, false);
    if (is_rising_fast || was_put_off ||
        age >= static_cast<int64_t>(status_.age_ms) + kBetweenFullLooksMs) {
      update_status(age, rss);
      const MemorySample now{age, rss, status_.limit.left};
      if (schedule_.is_due(now)) is_put_off_ = walker_ != 0 || !try_to_dump(now);
      write_status_if_news();
    }
    put_off_looks_ = is_put_off_ ? put_off_looks_ + 1 : 0;
    const int64_t usual = RecorderSchedule::time_to_next_look_ms(status_.limit.left);
    // What a dump waits for, such as the end of a collection, may take long.
    next_look_ms_ = age + (is_put_off_      ? std::min(put_off_looks_, kBetweenFullLooksMs)
                           : is_rising_fast ? kWhileHurriedMs
                                            : usual);
  }

  void note_exit() {
    status_.has_exited = true;
    status_.age_ms = age_ms();
    if (written_age_ms_ >= 0) folder().write(status_);
  }

 private:
  int64_t age_ms() const { return monotonic_milliseconds() - started_; }
  RecorderFolder folder() const { return {orders_.folder, orders_.most_disk, status_.limit.bytes}; }
  bool is_collecting() const {
    return *reinterpret_cast<const volatile int*>(orders_.collecting_flag) != 0;
  }

  void update_status(int64_t age, uint64_t rss) {
    const uint64_t gained = age == 0 ? 0 : rss - std::min(rss, status_.rss);
    const bool is_racing = gained * 1000 > status_.limit.left * (age - status_.age_ms);
    has_news_ |= written_age_ms_ >= 0 && is_racing != status_.is_racing;
    status_.is_racing = is_racing;
    status_.age_ms = age;
    status_.rss = rss;
    status_.rise.note({status_.age_ms, rss});
    const NearestLimit nearest(orders_.limit, pid_in_proc_);
    status_.limit = nearest.limit;
    status_.is_limit_given = nearest.is_given;
  }

  // The many processes that live only for a moment, and stay small, leave nothing.
  void write_status_if_news() {
    constexpr int64_t kLeastAgeMs = 5000;
    constexpr int64_t kHeartbeatMs = 10'000;
    const auto age = static_cast<int64_t>(status_.age_ms);
    const uint64_t left = status_.limit.left;
    const bool is_first = written_age_ms_ < 0;
    const bool has_moved =
        std::max(left, written_left_) - std::min(left, written_left_) > written_left_ / 64;
    if (!std::exchange(has_news_, false) &&
        (is_first ? age < kLeastAgeMs : !has_moved && age < written_age_ms_ + kHeartbeatMs))
      return;
    const RecorderFolder place = folder();
    if (is_first && walker_ == 0 && place.try_to_lock()) place.make_room(status_.process);
    place.write(status_);
    if (is_first && has_own_descriptors_) place.mark_as_running(status_.process);
    written_age_ms_ = age;
    written_left_ = left;
  }

  void note_outcome(Skip skip) {
    status_.skip = skip;
    status_.skipped += skip == Skip::kNone ? 0 : 1;
    has_news_ = true;
  }

  // A copy needs page tables of its own before anything can watch over it.
  static bool has_room_for_copy(MemorySample now, uint64_t spare) {
    return now.left >= spare + now.rss / 256;
  }

  // False if it should be tried again in a moment.
  bool try_to_dump(MemorySample now) {
    if (!has_room_for_copy(now, kLeastSpareForCopy + kLeastWorkingMemory / 2)) {
      schedule_.note_dump(now);
      note_outcome(Skip::kMemory);
      take_stacks(now);
      return true;
    }
    if (is_collecting()) return false;
    const RecorderFolder place = folder();
    if (!place.try_to_lock()) return false;
    schedule_before_dump_ = schedule_;
    schedule_.note_dump(now);
    const uint64_t most_bytes = place.make_room(status_.process);
    if (most_bytes == 0) {
      note_outcome(Skip::kDisk);
      return true;
    }
    const bool has_started = start_walker(place, [&](const CopyTask& task) {
      if (is_collecting()) return kTryAgain;
      task.write_stacks();  // in case the walk has to be dropped
      return static_cast<int>(task.write_dump(most_bytes));
    });
    note_outcome(has_started ? Skip::kNone : Skip::kCopy);
    return true;
  }

  // This copy lives for only a millisecond or so, in which the program cannot change many pages.
  void take_stacks(MemorySample now) {
    if (!has_room_for_copy(now, kLeastWorkingMemory)) return;
    start_walker(folder(), [](const CopyTask& task) {
      task.write_stacks();
      return kWroteStacks;
    });
  }

  bool start_walker(const RecorderFolder& place, FunctionRef<int(const CopyTask&)> work) {
    const int64_t began_us = microseconds_of(CLOCK_THREAD_CPUTIME_ID);
    const CopyTask task(orders_, status_, pid_in_proc_, place.descriptor());
    // It outlives a program that is killed, whose last heap is the one that matters most.
    const long pid = start_copy(false, [&] {
      close_all_but({place.descriptor()});
      become_walker();
      return work(task);
    });
    walker_ = static_cast<pid_t>(std::max(pid, 0L));
    copying_us_ = microseconds_of(CLOCK_THREAD_CPUTIME_ID) - began_us;
    return pid > 0;
  }

  void reap_walker() {
    int status = 0;
    rusage usage{};
    if (walker_ == 0 || wait4(walker_, &status, __WALL | WNOHANG, &usage) == 0) return;
    walker_ = 0;
    int64_t cost_us = copying_us_;
    for (const timeval& time : {usage.ru_utime, usage.ru_stime})
      cost_us += time.tv_sec * 1'000'000 + time.tv_usec;
    // The copy has asked the kernel to kill it first if memory runs out.
    const int code = WIFEXITED(status) ? WEXITSTATUS(status) : static_cast<int>(Skip::kMemory);
    if (code == kTryAgain) schedule_ = schedule_before_dump_;
    is_put_off_ |= code != kWroteStacks;  // for a full look at once
    if (code > static_cast<int>(Skip::kHeap)) return schedule_.spend(cost_us);
    schedule_.note_cost(cost_us);
    note_outcome(static_cast<Skip>(code));
  }

  // The exit statuses of a copy, beside those of Skip.
  static constexpr int kTryAgain = 100;
  static constexpr int kWroteStacks = 101;

  RecorderOrders orders_;
  RecorderStatus status_;
  RecorderSchedule schedule_;
  RecorderSchedule schedule_before_dump_;
  uint64_t pid_in_proc_ = 0;
  bool has_own_descriptors_ = false;
  int64_t started_ = 0;
  int64_t next_look_ms_ = 0;
  bool is_put_off_ = false;  // the next look is to be a full one, since a dump may be due
  int64_t put_off_looks_ = 0;
  bool has_news_ = false;
  int64_t written_age_ms_ = -1;
  uint64_t written_left_ = 0;
  pid_t walker_ = 0;
  int64_t copying_us_ = 0;
} recording;

enum ThreadState : int { kEnded, kRunning, kAskedToPause, kAskedToFinish };
std::atomic<int> thread_state;
pthread_t recorder_thread;

// Or the program could see the recorder's files, and close them. Docker forbids the second call,
// and the first needs Linux 5.9. Without both, no file stays open for longer than one look.
bool leave_descriptors() {
  constexpr int kUnshare = 2;  // CLOSE_RANGE_UNSHARE, which older headers lack
  if (syscall(SYS_close_range, 0, ~0U, kUnshare) == 0) return true;
  if (unshare(CLONE_FILES) != 0) return false;
  close_all_but({});
  return true;
}

// The thread keeps the program's name, since the kernel may name a kill after any of its threads.
void* run_recorder(void* /*unused*/) {
  recording.enter_thread(leave_descriptors());
  for (int asked = kRunning;; asked = thread_state) {
    if (asked == kAskedToFinish) recording.note_exit();
    if (asked != kRunning && thread_state.compare_exchange_strong(asked, kEnded)) return nullptr;
    if (recording.time_to_next_look_ms() <= 0) recording.look();
    const timespec wait = as_timespec(std::max<int64_t>(recording.time_to_next_look_ms(), 1));
    bare_call(SYS_futex, &thread_state, FUTEX_WAIT_PRIVATE, kRunning, &wait);
  }
}

// A recorder that is stuck on its disk must not hold up the program.
bool end_thread(ThreadState request) {
  constexpr int64_t kPatienceMs = 200;
  int state = kRunning;
  if (!recording.is_of_this_process() || !thread_state.compare_exchange_strong(state, request))
    return false;
  bare_call(SYS_futex, &thread_state, FUTEX_WAKE_PRIVATE, 1);
  const timespec until = as_timespec(static_cast<int64_t>(milliseconds_since_1970()) + kPatienceMs);
  if (pthread_timedjoin_np(recorder_thread, nullptr, &until) == 0) return true;
  state = request;
  if (thread_state.compare_exchange_strong(state, kRunning)) return false;
  pthread_join(recorder_thread, nullptr);
  return true;
}

}  // namespace

int start_recorder(const RecorderOrders& orders) {
  if (recording.is_of_this_process() && thread_state != kEnded && !end_thread(kAskedToFinish))
    return EBUSY;
  thread_state = kEnded;
  recording.begin(orders);
  return resume_recorder();
}

bool pause_recorder() { return end_thread(kAskedToPause); }

int resume_recorder() {
  // The walk runs on the copy of this stack, of which the recorder itself touches little.
  constexpr size_t kThreadStackSize = size_t{2} << 20;
  if (!recording.is_of_this_process() || thread_state != kEnded) return 0;
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, kThreadStackSize);
  // The thread inherits the mask, and so takes none of the program's signals.
  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  thread_state = kRunning;
  const int error = pthread_create(&recorder_thread, &attributes, run_recorder, nullptr);
  if (error != 0) thread_state = kEnded;
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
  pthread_attr_destroy(&attributes);
  return error;
}

void finish_recording() { end_thread(kAskedToFinish); }

}  // namespace gcdump::walker
