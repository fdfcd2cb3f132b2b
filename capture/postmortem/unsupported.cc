// Stands in for capture from cores and pids where the build has no native walker.
#include <fmt/format.h>

#include "capture/postmortem/postmortem.h"
#include "support/error.h"

namespace gcdump {
namespace {

[[noreturn]] void refuse(std::string_view subject) {
  throw Error(fmt::format(
      "{}: this build of gcdump cannot read core files or running processes, which requires Linux "
      "on x86-64 or arm64; call gcdump.dump(path) in the program instead",
      subject));
}

}  // namespace

// NOLINTNEXTLINE(performance-unnecessary-value-param)
Input walk_core(Input core, const PostmortemOptions& /*options*/) { refuse(core.name()); }

Input walk_pid(int pid, const PostmortemOptions& /*options*/) {
  refuse(fmt::format("process {}", pid));
}

LiveDump capture_pid(int pid, const PostmortemOptions& /*options*/) {
  refuse(fmt::format("process {}", pid));
}

std::vector<int> find_python_family(int pid) { refuse(fmt::format("process {}", pid)); }

}  // namespace gcdump
