#include "capture/walker/base/guard.h"

#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <ctime>

#include "capture/walker/base/jump.h"
#include "support/containers/page_vector.h"

#ifndef sigev_notify_thread_id  // glibc has the field, but not its name
#define sigev_notify_thread_id _sigev_un._tid
#endif

namespace gcdump::walker {
namespace {

constexpr std::array kSignals = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT, SIGTRAP, SIGSYS};
constexpr size_t kStackSize = size_t{128} << 10;
constexpr int kTickMilliseconds = 20;
// A lock that held one object up is likely to hold up many.
constexpr int kLaterPatienceMilliseconds = 200;

struct Landing {
  JumpPlace place;
  volatile Trouble trouble = Trouble::kNone;
  Landing* outer;
};

struct {
  Landing* innermost;
  Landing* outermost;
  uintptr_t stack;
  Watch watch;
  uint64_t last_pulse;
  int stalled_ms;
  Outcome outcome;
  std::array<struct sigaction, NSIG> old_actions;
} state;

// Where the walk has no process of its own, the program's other threads run on, and their faults
// are not ours.
bool is_walking_thread() {
  return reinterpret_cast<uintptr_t>(__builtin_frame_address(0)) - state.stack < kStackSize;
}

// As the kernel would have, had the guard not been there.
void pass_on(int signal, siginfo_t* info, void* context) {
  struct sigaction& kept = state.old_actions[signal];
  const struct sigaction action = kept;
  if (action.sa_handler == SIG_IGN && info->si_code <= 0) return;
  if (action.sa_handler == SIG_DFL || action.sa_handler == SIG_IGN) {
    std::signal(signal, SIG_DFL);
    syscall(SYS_rt_tgsigqueueinfo, getpid(), syscall(SYS_gettid), signal, info);
    return;
  }
  if (action.sa_flags & SA_RESETHAND) kept.sa_handler = SIG_DFL;
  sigset_t blocked = action.sa_mask;
  if (!(action.sa_flags & SA_NODEFER)) sigaddset(&blocked, signal);
  sigprocmask(SIG_BLOCK, &blocked, nullptr);
  action.sa_flags& SA_SIGINFO ? action.sa_sigaction(signal, info, context)
                              : action.sa_handler(signal);
}

// It counts ticks, not time, so a process that was stopped or starved is not taken for stuck.
void on_tick() {
  if (state.innermost == nullptr || state.outermost == nullptr) return;
  if (state.watch.is_memory_short != nullptr && state.watch.is_memory_short()) {
    abandon(Status::kMemoryShort,
            "memory ran short while the program changed the heap that was being walked");
  }
  const bool stalled = vitals.in_foreign_code && vitals.pulse == state.last_pulse;
  state.last_pulse = vitals.pulse;
  state.stalled_ms = stalled ? state.stalled_ms + kTickMilliseconds : 0;
  if (state.stalled_ms < state.watch.patience_ms) return;
  state.stalled_ms = 0;
  state.watch.patience_ms = std::min(state.watch.patience_ms, kLaterPatienceMilliseconds);
  give_up(Trouble::kLoop);
}

void on_signal(int signal, siginfo_t* info, void* context) {
  if (info->si_code == SI_TIMER && info->si_value.sival_ptr == &state) return on_tick();
  if (state.innermost != nullptr && is_walking_thread()) give_up(Trouble::kFault);
  pass_on(signal, info, context);
}

void handle(int signal) {
  // Read first: another thread's signal may come before sigaction has given the old action.
  sigaction(signal, nullptr, &state.old_actions[signal]);
  struct sigaction action {};
  action.sa_sigaction = on_signal;
  // Left unblocked, since the jump out of the handler does not restore the mask.
  action.sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER | SA_RESTART;
#ifdef __aarch64__
  constexpr int kHasRestorer = 0x04000000;
  action.sa_flags |= kHasRestorer;
  action.sa_restorer = gcdump_return_from_signal;
#endif
  sigaction(signal, &action, nullptr);
}

// The timer is this thread's alone, and uses a signal that the guard has anyway. The functions of
// libc may call malloc. Gives -1 if there is none to be had.
int start_ticks() {
  sigevent event{};
  event.sigev_value.sival_ptr = &state;
  event.sigev_signo = SIGSYS;
  event.sigev_notify = SIGEV_THREAD_ID;
  event.sigev_notify_thread_id = static_cast<pid_t>(syscall(SYS_gettid));
  int timer = -1;
  if (syscall(SYS_timer_create, CLOCK_MONOTONIC, &event, &timer) != 0) return -1;
  constexpr timespec kTick{0, kTickMilliseconds * 1'000'000L};
  const itimerspec ticks{kTick, kTick};
  syscall(SYS_timer_settime, timer, 0, &ticks, nullptr);
  return timer;
}

void set_outcome(Status status, std::string_view message) {
  state.outcome = {status};
  message.copy(state.outcome.message, sizeof state.outcome.message - 1);
}

}  // namespace

Guard::Guard(Watch watch)
    : stack_(
          mmap(nullptr, kStackSize, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)) {
  if (stack_ == MAP_FAILED) return;
  state.stack = reinterpret_cast<uintptr_t>(stack_);
  const stack_t stack{.ss_sp = stack_, .ss_flags = 0, .ss_size = kStackSize};
  sigaltstack(&stack, &old_stack_);
  sigset_t handled;
  sigemptyset(&handled);
  for (const int signal : kSignals) {
    handle(signal);
    sigaddset(&handled, signal);
  }
  sigprocmask(SIG_UNBLOCK, &handled, &old_mask_);
  state.watch = watch;
  state.stalled_ms = 0;
  if (watch.patience_ms > 0) timer_ = start_ticks();
}

Guard::~Guard() {
  if (stack_ == MAP_FAILED) return;
  if (timer_ >= 0) syscall(SYS_timer_delete, timer_);
  sigprocmask(SIG_SETMASK, &old_mask_, nullptr);
  for (const int signal : kSignals) sigaction(signal, &state.old_actions[signal], nullptr);
  sigaltstack(&old_stack_, nullptr);
  munmap(stack_, kStackSize);
}

Outcome Guard::run(FunctionRef<void()> job) {
  set_outcome(Status::kDone, "");
  const Trouble trouble = attempt([&] {
    state.outermost = state.innermost;
    if (stack_ == MAP_FAILED) out_of_pages();
    job();
  });
  state.outermost = nullptr;
  if (trouble != Trouble::kNone && state.outcome.status == Status::kDone) {
    set_outcome(Status::kDamaged, "the interpreter's state cannot be read");
  }
  return state.outcome;
}

Trouble attempt(FunctionRef<void()> step) {
  Landing landing;
  landing.outer = state.innermost;
  if (GCDUMP_MARK_PLACE(landing.place) == 0) {
    state.innermost = &landing;
    checkpoint();
    step();
    checkpoint();
  }
  state.innermost = landing.outer;
  return landing.trouble;
}

[[gnu::noinline]] void give_up(Trouble trouble) {
  vitals.in_foreign_code = false;
  state.innermost->trouble = trouble;
  GCDUMP_JUMP_TO(state.innermost->place);
}

void abandon(Status status, std::string_view message) {
  set_outcome(status, message);
  state.innermost = state.outermost;
  give_up();
}

}  // namespace gcdump::walker

void gcdump::out_of_pages() {
  walker::abandon(walker::Status::kOutOfMemory, "there is not enough memory to walk the heap");
}
