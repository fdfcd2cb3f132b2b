#include "capture/observe/tracing/tracer.h"

#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>

#include "capture/observe/tracing/thread_choice.h"
#include "support/system_files.h"

namespace gcdump::observe {
namespace {

// What a stop costs a thread apart from the time that gcdump takes: the signal, and two wake-ups.
constexpr auto kCostOfStop = 40us;
// Only this thread's tracees, whether they are threads or processes.
constexpr int kOwnTracees = __WALL | __WNOTHREAD | WNOHANG;

// For how long a thread has been ready to run without getting a processor.
Clock::duration time_in_run_queue(const postmortem::File& schedstat) {
  const std::string figures = schedstat.reader()(0, 64);
  return std::chrono::nanoseconds(
      number_after(figures.substr(std::min(figures.find(' '), figures.size())), ""));
}

void await_child_signal(Clock::duration patience) {
  sigset_t child;
  sigemptyset(&child);
  sigaddset(&child, SIGCHLD);
  const int64_t nanoseconds = std::clamp<Clock::duration>(patience, 0s, 500ms) / 1ns;
  const timespec timeout{0, nanoseconds};
  sigtimedwait(&child, nullptr, &timeout);
}

// Taking the status of a stop also makes the kernel forget its signal, even if gcdump is killed.
void take_status(int thread, int kind) {
  siginfo_t ignored{};
  waitid(P_PID, thread, &ignored, kind | kOwnTracees);
}

// The program waits whenever this thread does. Each request may be refused: the first needs
// privileges, and the second, for a short time slice and so an early turn, needs Linux 6.12.
void ask_for_prompt_scheduling() {
  struct {
    uint32_t size, policy;
    uint64_t flags;
    int32_t nice;
    uint32_t priority;
    uint64_t runtime_ns, deadline_ns, period_ns;
  } attributes{.size = sizeof attributes, .runtime_ns = 100'000};
  const auto self = static_cast<id_t>(syscall(SYS_gettid));
  setpriority(PRIO_PROCESS, self, -20);
  attributes.nice = getpriority(PRIO_PROCESS, self);
  syscall(SYS_sched_setattr, 0, &attributes, 0);
}

class NoListener final : public StopListener {};

}  // namespace

Tracer::Tracer(const postmortem::Process& process, Budget& budget)
    : process_(process), budget_(budget) {
  const std::vector<ChosenThread> threads = choose_threads(process);
  ask_for_prompt_scheduling();
  for (const auto [thread, signal] : threads) {
    if (ptrace(PTRACE_SEIZE, thread, nullptr, PTRACE_O_TRACECLONE | PTRACE_O_TRACEEXEC) == 0) {
      breakpoints_.add_thread(thread, signal);
    } else if (errno == EPERM && !process.has_exited(thread)) {
      obstacle_ = postmortem::missing_permission(thread);
      is_over_ = true;
      break;
    }
  }
  last_look_ = Clock::now();
}

Tracer::~Tracer() {
  for (size_t slot = 0; slot < Breakpoints::kSlots; ++slot) breakpoints_.clear(slot);
  // A thread that has blocked the signal for a moment, as around a vfork, takes it a little later.
  const Clock::time_point deadline = Clock::now() + 100ms;
  NoListener nobody;
  while (breakpoints_.awaits_signal() && Clock::now() < deadline) handle_next(1ms, nobody);
}

bool Tracer::handle_next(Clock::duration patience, StopListener& listener) {
  // A thread stays stopped while gcdump does other work, or waits for a processor.
  Clock::duration delay = Clock::now() - last_look_;
  bool has_stopped = handle_one(listener);
  if (!has_stopped) {
    const Clock::duration earlier = time_in_run_queue(schedstat_);
    await_child_signal(patience);
    delay = time_in_run_queue(schedstat_) - earlier;
    has_stopped = handle_one(listener);
  }
  if (has_stopped) budget_.charge(delay);
  last_look_ = Clock::now();
  return has_stopped;
}

bool Tracer::handle_one(StopListener& listener) {
  siginfo_t child{};
  if (waitid(P_ALL, 0, &child, WSTOPPED | WEXITED | WNOWAIT | kOwnTracees) != 0) is_over_ = true;
  const int thread = child.si_pid;
  if (thread == 0) return false;
  if (child.si_code != CLD_TRAPPED && child.si_code != CLD_STOPPED) {
    breakpoints_.remove_thread(thread);
    // The status of the process itself is for its parent, which may be another thread of gcdump.
    is_over_ |= thread == process_.pid();
    if (thread != process_.pid()) take_status(thread, WEXITED);
    return thread != process_.pid();
  }
  stopped_since_ = Clock::now();
  const int signal = child.si_status & 0xff;
  const int event = child.si_status >> 8;
  if (event == 0) {
    handle_signal(thread, signal, listener);
  } else if (event == PTRACE_EVENT_CLONE) {
    handle_clone(thread, listener);
  } else if (event == PTRACE_EVENT_STOP && signal == SIGTRAP) {
    handle_trap(thread, listener);
  } else {
    // After an exec or in job control, the thread stays as it is until gcdump has detached.
    take_status(thread, WSTOPPED);
    has_seen_exec_ |= event == PTRACE_EVENT_EXEC;
    is_over_ = true;
  }
  return true;
}

void Tracer::handle_signal(int thread, int signal, StopListener& listener) {
  siginfo_t cause{};
  const bool is_ours = signal == breakpoints_.signal_of(thread) &&
                       ptrace(PTRACE_GETSIGINFO, thread, nullptr, &cause) == 0 &&
                       cause.si_code >= POLL_IN && cause.si_code <= POLL_HUP &&
                       (signal == kGlibcSignal || breakpoints_.has_sent(thread, cause.si_fd));
  if (!is_ours) return resume(thread, signal);
  take_status(thread, WSTOPPED);
  const auto hits = breakpoints_.take_hits(thread);
  const std::optional<Registers> registers = Registers::of(thread);
  for (size_t slot = 0; slot < hits.size(); ++slot) {
    if (hits[slot] && registers) listener.on_hit(slot, thread, *registers);
  }
  breakpoints_.rearm(thread);
  resume(thread);
}

void Tracer::handle_clone(int thread, StopListener& listener) {
  uint64_t message = 0;
  ptrace(PTRACE_GETEVENTMSG, thread, nullptr, &message);
  const auto created = static_cast<int>(message);
  if (const std::optional<Registers> registers = Registers::of(thread))
    listener.on_thread_creation(*registers, created);
  const int signal = breakpoints_.signal_of(thread);
  const bool has_stopped = unborn_.erase(created) != 0;
  resume(thread);
  if (has_stopped) return start_thread(created, signal, listener);
  unborn_[created] = signal;
}

// The first stop of a new thread, or the one that follows a SIGCONT.
void Tracer::handle_trap(int thread, StopListener& listener) {
  if (breakpoints_.signal_of(thread) != 0) return resume(thread);
  if (const auto known = unborn_.extract(thread))
    return start_thread(thread, known.mapped(), listener);
  // Its creator has not stopped yet, and will start it.
  take_status(thread, WSTOPPED);
  unborn_[thread] = 0;
}

void Tracer::start_thread(int thread, int signal, StopListener& listener) {
  // A clone may also be a process of its own.
  if (signal == 0 || process_.has_exited(thread))
    return void(ptrace(PTRACE_DETACH, thread, nullptr, nullptr));
  if (const std::optional<Registers> registers = Registers::of(thread))
    listener.on_thread_start(thread, *registers);
  breakpoints_.add_thread(thread, signal);
  resume(thread);
}

void Tracer::resume(int thread, int signal) {
  budget_.charge(Clock::now() - std::exchange(stopped_since_, Clock::now()) + kCostOfStop);
  // On arm64 the kernel turns a thread's breakpoints off for one step after a hit. PTRACE_CONT
  // would cancel that step, and so leave them off for good. The kernel ends the step without a
  // signal.
  const std::optional<Registers> registers = walker::kIsArm ? Registers::of(thread) : std::nullopt;
  ptrace(registers && registers->is_stepping() ? PTRACE_SINGLESTEP : PTRACE_CONT, thread, nullptr,
         static_cast<intptr_t>(signal));
}

}  // namespace gcdump::observe
