#include "capture/launch/descendants.h"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <sstream>
#include <vector>

#include "capture/launch/python_command.h"
#include "support/process_stat.h"
#include "support/system_files.h"

namespace gcdump {
namespace {

void add_children(int pid, std::vector<int>& family) {
  std::error_code error;
  for (std::filesystem::directory_iterator thread(fmt::format("/proc/{}/task", pid), error), end;
       !error && thread != end; thread.increment(error)) {
    std::istringstream children(read_system_file((thread->path() / "children").string()));
    for (int child = 0; children >> child;) family.push_back(child);
  }
}

// It differs from `pid` in a pid namespace.
int innermost_pid(const std::string& status, int pid) {
  constexpr std::string_view kKey = "\nNSpid:";
  const size_t at = status.find(kKey);
  std::istringstream pids(at == std::string::npos ? "" : status.substr(at + kKey.size()));
  for (int inner = 0; pids >> inner;) pid = inner;
  return pid;
}

}  // namespace

std::chrono::milliseconds Descendants::look(int program) {
  using namespace std::chrono;
  const auto start = steady_clock::now();
  std::vector<int> family{program};
  for (size_t at = 0; at < family.size(); ++at) {
    if (at > 0 && !counted_.contains(family[at])) consider(family[at]);
    add_children(family[at], family);
  }
  return std::clamp(ceil<milliseconds>(100 * (steady_clock::now() - start)), 8ms, 500ms);
}

void Descendants::consider(int pid) {
  // Any command that Python starts is a fork of it for a moment.
  constexpr int kSightingsOfALastingFork = 20;
  const std::string text = read_system_file(fmt::format("/proc/{}/stat", pid));
  const ProcessStat stat(text);
  std::error_code ignored;
  if (stat.is_helper_of_gcdump() ||
      !is_named_python(std::filesystem::read_symlink(fmt::format("/proc/{}/exe", pid), ignored))) {
    return;
  }
  if (stat.may_be_fork() && ++sightings_of_forks_[pid] < kSightingsOfALastingFork) return;
  const std::string status = read_system_file(fmt::format("/proc/{}/status", pid));
  if (status.empty()) return;
  counted_.insert(pid);
  interpreters_.insert(innermost_pid(status, pid));
}

void LargestAccount::look(int program) {
  const auto start = std::chrono::steady_clock::now();
  if (start < next_) return;
  ServiceAccount account = read_service_account(program);
  if (account.total().pss > largest_.total().pss) largest_ = std::move(account);
  next_ = start + 50 * (std::chrono::steady_clock::now() - start);
}

}  // namespace gcdump
