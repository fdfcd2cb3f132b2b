#include "capture/postmortem/live/relatives.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <unistd.h>

#include <filesystem>
#include <map>

#include "capture/postmortem/live/copy_plan.h"
#include "support/error.h"
#include "support/quantity.h"
#include "support/system_files.h"
#include "support/text.h"

namespace gcdump::postmortem {
namespace {

constexpr size_t kMostListed = 8;

std::multimap<int, int> children_by_parent() {
  std::multimap<int, int> children;
  std::error_code error;
  for (std::filesystem::directory_iterator at("/proc", error), end; !error && at != end;
       at.increment(error)) {
    if (const auto pid = parse_number(at->path().filename().string())) {
      children.emplace(number_after(read_system_file(at->path() / "status"), "PPid:"), *pid);
    }
  }
  return children;
}

bool is_python(int pid) {
  try {
    const Process process(pid);
    return has_cpython(process, plan_copy(process));
  } catch (const Error&) {
    return false;
  }
}

std::string command_of(int pid) {
  std::string words = read_system_file(fmt::format("/proc/{}/cmdline", pid));
  std::ranges::replace(words, '\0', ' ');
  const size_t name = words.rfind('/', words.find(' ')) + 1;
  return shorten(printable(words.substr(name, words.find_last_not_of(' ') + 1 - name)), 50);
}

}  // namespace

std::vector<int> python_family(int pid) {
  constexpr size_t kMostAsked = 200;
  const std::multimap<int, int> children = children_by_parent();
  std::vector<int> family{pid};
  std::vector<int> found;
  for (size_t at = 0; at < std::min(family.size(), kMostAsked); ++at) {
    const int member = family[at];
    // gcdump holds the very word by which it knows Python.
    if (member == getpid()) continue;
    for (auto [child, end] = children.equal_range(member); child != end; ++child)
      family.push_back(child->second);
    if (is_python(member)) found.push_back(member);
  }
  return found;
}

std::string suggest_descendants(const Process& process) {
  std::vector<std::string> listed;
  int first = 0;
  for (const int pid : python_family(process.pid())) {
    if (pid == process.pid() || listed.size() == kMostListed) continue;
    listed.push_back(fmt::format("{} ({})", pid, command_of(pid)));
    if (first == 0) first = pid;
  }
  if (listed.empty()) return "";
  return fmt::format("; it has Python subprocesses ({}); try --pid {}", fmt::join(listed, ", "),
                     first);
}

std::string mention_workers(const Process& process) {
  std::vector<int> workers;
  const std::multimap<int, int> children = children_by_parent();
  for (auto [child, end] = children.equal_range(process.pid()); child != end; ++child) {
    std::error_code ignored;
    if (std::filesystem::equivalent(process.path("exe"), fmt::format("/proc/{}/exe", child->second),
                                    ignored))
      workers.push_back(child->second);
  }
  if (workers.empty()) return "";
  std::ranges::sort(workers);
  const size_t count = workers.size();
  workers.resize(std::min(count, kMostListed));
  return fmt::format(
      "{} has {} ({}{}), whose memory is not in this capture; to capture a worker, try --pid {}",
      process.name(), format_count(count, "worker"), fmt::join(workers, ", "),
      count > kMostListed ? ", …" : "", workers[0]);
}

}  // namespace gcdump::postmortem
