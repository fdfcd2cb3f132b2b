#include "capture/walker/base/guard.h"

#include <sys/mman.h>
#include <sys/time.h>

#include <array>

#include "support/page_vector.h"

namespace gcdump::walker {
namespace {

constexpr std::array kSignals = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT, SIGTRAP, SIGSYS};
constexpr size_t kStackSize = size_t{128} << 10;
constexpr suseconds_t kTickMicroseconds = 250'000;

// The jump is the compiler's own. That of libc reads the thread's record, which in the sandbox is
// the target's, and runs the clean-up handlers that it finds there.
struct Landing {
  void* place[5];
  volatile Trouble trouble = Trouble::kNone;
  Landing* outer;
};

struct {
  Landing* innermost;
  Landing* outermost;
  uintptr_t stack;
  uint64_t last_pulse;
  Outcome outcome;
  std::array<struct sigaction, NSIG> old_actions;
} state;

// In a walk in place, the program's other threads run on, and their faults are not ours.
bool is_walking_thread() {
  return reinterpret_cast<uintptr_t>(__builtin_frame_address(0)) - state.stack < kStackSize;
}

void on_fault(int signal) {
  if (state.innermost != nullptr && is_walking_thread()) give_up(Trouble::kFault);
  sigaction(signal, &state.old_actions[signal], nullptr);
  raise(signal);
}

void on_tick(int /*signal*/) {
  const bool stuck = vitals.in_foreign_code && vitals.pulse == state.last_pulse;
  state.last_pulse = vitals.pulse;
  if (stuck && is_walking_thread()) give_up(Trouble::kLoop);
}

void handle(int signal, void (*handler)(int), sigset_t& handled) {
  struct sigaction action {};
  action.sa_handler = handler;
  // Left unblocked, since the jump out of the handler does not restore the mask.
  action.sa_flags = SA_ONSTACK | SA_NODEFER | SA_RESTART;
  sigaction(signal, &action, &state.old_actions[signal]);
  sigaddset(&handled, signal);
}

void set_ticks(suseconds_t microseconds) {
  const itimerval timer{{0, microseconds}, {0, microseconds}};
  setitimer(ITIMER_VIRTUAL, &timer, nullptr);
}

void set_outcome(Status status, std::string_view message) {
  state.outcome = {status};
  message.copy(state.outcome.message, sizeof state.outcome.message - 1);
}

}  // namespace

Guard::Guard(bool watch_loops)
    : watch_loops_(watch_loops),
      stack_(
          mmap(nullptr, kStackSize, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)) {
  if (stack_ == MAP_FAILED) return;
  state.stack = reinterpret_cast<uintptr_t>(stack_);
  const stack_t stack{.ss_sp = stack_, .ss_flags = 0, .ss_size = kStackSize};
  sigaltstack(&stack, &old_stack_);
  sigset_t handled;
  sigemptyset(&handled);
  for (const int signal : kSignals) handle(signal, on_fault, handled);
  if (watch_loops_) {
    handle(SIGVTALRM, on_tick, handled);
    set_ticks(kTickMicroseconds);
  }
  sigprocmask(SIG_UNBLOCK, &handled, &old_mask_);
}

Guard::~Guard() {
  if (stack_ == MAP_FAILED) return;
  if (watch_loops_) {
    set_ticks(0);
    sigaction(SIGVTALRM, &state.old_actions[SIGVTALRM], nullptr);
  }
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
  if (trouble != Trouble::kNone && state.outcome.status == Status::kDone) {
    set_outcome(Status::kDamaged, "the interpreter's state cannot be read");
  }
  return state.outcome;
}

Trouble attempt(FunctionRef<void()> step) {
  Landing landing;
  landing.outer = state.innermost;
  if (__builtin_setjmp(landing.place) == 0) {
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
  __builtin_longjmp(state.innermost->place, 1);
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
