#include "capture/postmortem/live/relatives.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <unistd.h>

#include <filesystem>

#include "capture/postmortem/live/copy_plan.h"
#include "support/error.h"
#include "support/quantity.h"
#include "support/service_account.h"
#include "support/text.h"

namespace gcdump::postmortem {
namespace {

constexpr size_t kMostListed = 8;

bool is_python(int pid) {
  try {
    const Process process(pid);
    return has_cpython(process, plan_copy(process));
  } catch (const Error&) {
    return false;
  }
}

}  // namespace

std::vector<int> python_family(int pid) {
  constexpr size_t kMostAsked = 200;
  std::vector<int> family = family_of(pid);
  family.resize(std::min(family.size(), kMostAsked));
  // gcdump holds the very word by which it knows Python.
  std::erase_if(family, [](int member) { return member == getpid() || !is_python(member); });
  return family;
}

std::string suggest_descendants(const Process& process) {
  std::vector<std::string> listed;
  int first = 0;
  for (const int pid : python_family(process.pid())) {
    if (pid == process.pid() || listed.size() == kMostListed) continue;
    listed.push_back(fmt::format("{} ({})", pid, shorten(printable(command_of(pid)), 50)));
    if (first == 0) first = pid;
  }
  if (listed.empty()) return "";
  return fmt::format("; it has Python subprocesses ({}); try --pid {}", fmt::join(listed, ", "),
                     first);
}

std::string mention_workers(const Process& process) {
  std::vector<int> workers;
  for (const int member : family_of(process.pid())) {
    std::error_code ignored;
    if (member != process.pid() &&
        std::filesystem::equivalent(process.path("exe"), fmt::format("/proc/{}/exe", member),
                                    ignored))
      workers.push_back(member);
  }
  if (workers.empty()) return "";
  std::ranges::sort(workers);
  const size_t count = workers.size();
  workers.resize(std::min(count, kMostListed));
  return fmt::format(
      "{} has {} ({}{}), whose memory is not in this capture; for the whole service, run `gcdump "
      "analyze --workers --pid {}`",
      process.name(), format_count(count, "worker"), fmt::join(workers, ", "),
      count > kMostListed ? ", …" : "", process.pid());
}

}  // namespace gcdump::postmortem
