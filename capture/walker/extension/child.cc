#include "capture/walker/extension/child.h"

#include <fcntl.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <climits>
#include <csignal>

#include "capture/walker/base/bare_calls.h"
#include "capture/walker/extension/resource_limits.h"
#include "capture/walker/extension/subreaper_watch.h"
#include "capture/walker/extension/unforked_pages.h"
#include "support/retry.h"

namespace gcdump::walker {
namespace {

// The calling thread's stack may be small.
constexpr size_t kStackSize = size_t{1} << 20;

struct Launch {
  const Job& job;
  UnforkedPages& unforked;  // whose socket then takes the report
  pid_t detached_pid = -1;
};

const char* unfinished_file = nullptr;

void end_early(int /*signal*/) {
  if (unfinished_file != nullptr) unlink(unfinished_file);
  _exit(1);
}

// The program's handlers must not run here. Signals meant for it, such as Ctrl-C, stay blocked.
void take_over_signals(const Job& job) {
  unfinished_file = job.temporary;
  std::signal(SIGTERM, end_early);
  sigset_t terminate;
  sigemptyset(&terminate);
  sigaddset(&terminate, SIGTERM);
  sigprocmask(SIG_UNBLOCK, &terminate, nullptr);
}

void close_between(int first, int last) {
  if (first > last || syscall(SYS_close_range, first, last, 0) == 0) return;
  constexpr rlim_t kMost = 1 << 20;
  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  last = std::min<rlim_t>({static_cast<rlim_t>(last), limit.rlim_cur, kMost});
  for (int descriptor = first; descriptor <= last; ++descriptor) close(descriptor);
}

void offer_to_oom_killer() {
  const int file = open("/proc/self/oom_score_adj", O_WRONLY | O_CLOEXEC);
  [[maybe_unused]] const ssize_t written = write(file, "1000", 4);
  close(file);
}

int run_child(void* argument) {
  const Launch& launch = *static_cast<Launch*>(argument);
  const int socket = launch.unforked.copy_socket();
  close_all_but({launch.job.file, launch.job.original_smaps, socket});
  if (!launch.unforked.fetch()) _exit(1);
  take_over_signals(launch.job);
  become_walker();
  Job job = launch.job;
  job.in_copy = true;
  const Report report = run(job);
  _exit(write(socket, report.text, report.size) < 0);
}

// Shares the program's memory, so that only the walker's copy of it is paid for, and ends at once.
int run_go_between(void* argument) {
  Launch& launch = *static_cast<Launch*>(argument);
  const auto pid = static_cast<pid_t>(syscall(SYS_clone, 0, nullptr, nullptr, nullptr, 0));
  if (pid == 0) run_child(argument);
  launch.detached_pid = pid;
  return 0;
}

int run_work(void* work) {
  (*static_cast<FunctionRef<void()>*>(work))();
  return 0;
}

void* map_stack() {
  return mmap(nullptr, kStackSize, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK,
              -1, 0);
}

// The clone starts with every signal blocked. One made with CLONE_VFORK is waited for.
pid_t clone_on(void* stack, int flags, int (*start)(void*), void* argument,
               int* cleared = nullptr) {
  if (stack == MAP_FAILED) return -1;
  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  sigprocmask(SIG_SETMASK, &all, &before);
  const pid_t pid = clone(start, static_cast<char*>(stack) + kStackSize, flags, argument, nullptr,
                          nullptr, cleared);
  if (pid > 0 && flags & CLONE_VFORK) waitpid(pid, nullptr, __WALL);
  sigprocmask(SIG_SETMASK, &before, nullptr);
  return pid;
}

pid_t clone_with(int flags, int (*start)(void*), void* argument) {
  void* stack = map_stack();
  const pid_t pid = clone_on(stack, flags, start, argument);
  if (stack != MAP_FAILED) munmap(stack, kStackSize);
  return pid;
}

}  // namespace

long start_copy(bool ends_with_caller, FunctionRef<int()> work) {
  UnforkedPages unforked;
  const long pid = unforked.error() != 0 ? -unforked.error() : bare_call(SYS_clone, 0);
  if (pid == 0) {
    if (ends_with_caller) prctl(PR_SET_PDEATHSIG, SIGKILL);
    close(unforked.original_socket());
    _exit(unforked.fetch() ? work() : 0);
  }
  bare_call(SYS_close, unforked.copy_socket());
  const bool is_whole = pid > 0 && unforked.send();
  bare_call(SYS_close, unforked.original_socket());
  if (is_whole || pid < 0) return pid;
  bare_call(SYS_kill, pid, SIGKILL);
  bare_call(SYS_wait4, pid, 0, __WALL);
  return -ENOMEM;
}

pid_t start_sharer(int (*start)(void*), int* cleared, pid_t willing_parent) {
  static void* const stack = map_stack();  // a fork has no sharer yet, and takes the same
  const bool as_sibling = getppid() == willing_parent;
  const int flags = CLONE_VM | CLONE_CHILD_CLEARTID | (as_sibling ? CLONE_PARENT : 0);
  pid_t pid = -1;
  const auto make = [&] {
    pid = stack == MAP_FAILED ? -ENOMEM : clone_on(stack, flags, start, nullptr, cleared);
    if (pid == -1) pid = -errno;
  };
  if (as_sibling || getpid() == 1) {
    make();
    return pid;
  }
  // The end of the process in between makes it an orphan, which must not come back to this one.
  const bool was_subreaper = is_subreaper();
  if (was_subreaper) prctl(PR_SET_CHILD_SUBREAPER, 0);
  run_in_place(make);
  if (was_subreaper) prctl(PR_SET_CHILD_SUBREAPER, 1);
  return pid;
}

void close_all_but(std::initializer_list<int> kept) {
  for (int first = 0;;) {
    int next = INT_MAX;
    for (const int descriptor : kept) {
      if (descriptor >= first) next = std::min(next, descriptor);
    }
    close_between(first, next - 1);
    if (next == INT_MAX) return;
    first = next + 1;
  }
}

void become_walker() {
  raise_soft_limits();
  offer_to_oom_killer();
  prctl(PR_SET_NAME, "gcdump-walker");
}

Child start_child(const Job& job, bool detached) {
  UnforkedPages unforked;
  if (unforked.error() != 0) return {-1, -1};
  Launch launch{job, unforked};
  if (detached) clone_with(CLONE_VM | CLONE_VFORK, run_go_between, &launch);
  const pid_t pid = detached ? launch.detached_pid : clone_with(0, run_child, &launch);
  close(unforked.copy_socket());
  if (pid > 0 && unforked.send()) return {pid, unforked.original_socket()};
  // A detached copy ends when it finds the socket closed.
  close(unforked.original_socket());
  if (pid > 0 && !detached && kill(pid, SIGKILL) == 0)
    retry_if_interrupted([pid] { return waitpid(pid, nullptr, __WALL); });
  return {-1, -1};
}

bool adopts_orphans() { return getpid() == 1 || is_subreaper(); }

void run_in_place(FunctionRef<void()> work) {
  if (clone_with(CLONE_VM | CLONE_VFORK | CLONE_FILES, run_work, &work) < 0) work();
}

}  // namespace gcdump::walker
