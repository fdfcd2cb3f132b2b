#include "capture/observe/tracing/thread_choice.h"

#include <fmt/format.h>
#include <sys/syscall.h>

#include <algorithm>
#include <csignal>

#include "support/system_files.h"

namespace gcdump::observe {
namespace {

// Each takes up to four descriptors.
constexpr size_t kMostThreads = 128;

std::string thread_file(const postmortem::Process& process, int thread, std::string_view name) {
  return read_system_file(fmt::format("/proc/{}/task/{}/{}", process.pid(), thread, name));
}

// When the kernel has no room to queue a real-time signal, it sends SIGIO instead.
bool has_room_for_signals(const std::string& status) {
  constexpr uint64_t kLeastRoom = 1000;
  const size_t slash = status.find('/', status.find("\nSigQ:"));
  return slash != std::string::npos && std::strtoull(&status[slash + 1], nullptr, 10) >=
                                           number_after(status, "SigQ:") + kLeastRoom;
}

// If gcdump is killed just after a hit, the thread gets the signal. So the best one is glibc's own,
// and the next best is one that the program ignores. 0 if there is none that would stop the thread.
int choose_signal(const postmortem::Process& process, int thread) {
  const std::string status = thread_file(process, thread, "status");
  const auto set_of = [&](std::string_view key) -> uint64_t {
    const size_t line = status.find(key);
    return line == std::string::npos ? 0 : std::strtoull(&status[line + key.size()], nullptr, 16);
  };
  const auto has = [&](std::string_view key, int signal) {
    return (set_of(key) >> (signal - 1) & 1) != 0;
  };
  if (has("\nSigCgt:", kGlibcSignal) && has_room_for_signals(status)) return kGlibcSignal;
  // A thread that is in sigwait(), or just waking from it, seems to block nothing.
  if ((set_of("\nSigPnd:") | set_of("\nShdPnd:")) != 0 ||
      number_after(thread_file(process, thread, "syscall"), "") == SYS_rt_sigtimedwait)
    return 0;
  for (const int signal : {SIGURG, SIGWINCH, SIGXFSZ, SIGPIPE}) {
    const bool is_ignored_by_default = signal == SIGURG || signal == SIGWINCH;
    if (!has("\nSigBlk:", signal) &&
        (has("\nSigIgn:", signal) || (is_ignored_by_default && !has("\nSigCgt:", signal))))
      return signal;
  }
  return has("\nSigBlk:", SIGURG) ? 0 : SIGURG;
}

}  // namespace

std::vector<ChosenThread> choose_threads(const postmortem::Process& process) {
  std::vector<int> threads = process.threads();
  if (threads.size() > kMostThreads) {
    std::vector<std::pair<uint64_t, int>> by_time;
    by_time.reserve(threads.size());
    for (const int thread : threads)
      by_time.emplace_back(number_after(thread_file(process, thread, "schedstat"), ""), thread);
    std::ranges::stable_sort(by_time, std::greater(), [](auto each) { return each.first; });
    threads.resize(kMostThreads);
    for (size_t at = 0; at < kMostThreads; ++at) threads[at] = by_time[at].second;
  }
  std::vector<ChosenThread> chosen;
  for (const int thread : threads) {
    if (const int signal = choose_signal(process, thread)) chosen.push_back({thread, signal});
  }
  return chosen;
}

}  // namespace gcdump::observe
