// The threads are let go in one way only: their tracer, a thread of ours, ends. The kernel then
// detaches them all and delivers any signal that they were about to take. So it is the same when
// gcdump is killed, and there is no clean-up that could be missed.
#include "capture/postmortem/live/pause.h"

#include <fmt/format.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <exception>
#include <set>
#include <thread>

#include "capture/postmortem/live/stopped_thread.h"

namespace gcdump::postmortem {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

// Ctrl-Z would keep the process stopped for as long as gcdump is.
class NoSuspension {
 public:
  NoSuspension() : previous_(std::signal(SIGTSTP, SIG_IGN)) {}
  NoSuspension(const NoSuspension&) = delete;
  NoSuspension& operator=(const NoSuspension&) = delete;
  ~NoSuspension() { std::signal(SIGTSTP, previous_); }

 private:
  void (*previous_)(int);
};

void interrupt(const Process& process, int thread) {
  if (ptrace(PTRACE_SEIZE, thread, nullptr, nullptr) == 0) {
    ptrace(PTRACE_INTERRUPT, thread, nullptr, nullptr);
    return;
  }
  const int cause = errno;
  if (process.has_exited(thread)) return;
  errno = cause;
  process.fail_access(thread);
}

void await_stop(const Process& process, int thread, Clock::time_point start) {
  while (true) {
    const char state = process.state_of(thread);
    if (state == 't' || process.has_exited(thread)) return;
    // A thread that hangs in the kernel cannot stop, but it will before it runs its own code again.
    if (state == 'D' && Clock::now() - start > 200ms) return;
    if (Clock::now() - start > 10s) process.fail(fmt::format("thread {} does not stop", thread));
    std::this_thread::sleep_for(50us);
  }
}

void stop_threads(const Process& process) {
  const Clock::time_point start = Clock::now();
  std::set<int> seen;
  // Until it has stopped, a thread can start another.
  for (size_t known = SIZE_MAX; known != seen.size();) {
    known = seen.size();
    std::vector<int> fresh = process.threads();
    std::erase_if(fresh, [&](int thread) { return !seen.insert(thread).second; });
    for (const int thread : fresh) interrupt(process, thread);
    for (const int thread : fresh) await_stop(process, thread, start);
  }
}

std::vector<walker::ThreadRegisters> read_registers(const Process& process) {
  std::vector<walker::ThreadRegisters> threads;
  for (const int thread : process.threads()) {
    if (const std::optional<Registers> registers = Registers::of(thread))
      threads.push_back(registers->thread());
  }
  return threads;
}

}  // namespace

void on_tracing_thread(const std::function<void()>& work) {
  std::exception_ptr failure;
  pid_t tracer = 0;
  std::thread([&] {
    tracer = static_cast<int>(syscall(SYS_gettid));
    try {
      work();
    } catch (...) {
      failure = std::current_exception();
    }
  }).join();
  // A join returns a moment before the kernel detaches, and the next attach must not be refused.
  const std::string task = fmt::format("/proc/self/task/{}", tracer);
  const Clock::time_point joined = Clock::now();
  while (access(task.c_str(), F_OK) == 0 && Clock::now() - joined < 1s) std::this_thread::yield();
  if (failure) std::rethrow_exception(failure);
}

std::chrono::nanoseconds while_paused(
    const Process& process, const std::function<void(std::vector<walker::ThreadRegisters>)>& work) {
  const NoSuspension no_suspension;
  const Clock::time_point start = Clock::now();
  on_tracing_thread([&] {
    stop_threads(process);
    work(read_registers(process));
  });
  return Clock::now() - start;
}

}  // namespace gcdump::postmortem
