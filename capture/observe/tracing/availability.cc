#include "capture/observe/tracing/availability.h"

#include <fmt/format.h>
#include <sys/ioctl.h>

#include <cerrno>
#include <cstring>

#include "capture/observe/tracing/breakpoints.h"
#include "support/system_files.h"

namespace gcdump::observe {
namespace {

constexpr std::string_view kNoWatchpoints =
    "this kernel, processor or virtual machine has no hardware watchpoints; run the program on "
    "another kind of machine, or under `gcdump run --trace`";

// Some virtual machines accept a watchpoint, and then never report a hit.
std::string try_watchpoint() {
  static volatile uint64_t watched = 0;
  // It stays open, because the kernel takes milliseconds to start perf for its first user.
  static const postmortem::File event =
      open_breakpoint(0, {reinterpret_cast<uintptr_t>(&watched), Trigger::kWrite});
  if (!event) return explain_perf_error(errno);
  ioctl(event.descriptor(), PERF_EVENT_IOC_ENABLE, 0);
  watched = 1;
  ioctl(event.descriptor(), PERF_EVENT_IOC_DISABLE, 0);
  return hits_of(event) == 0 ? std::string(kNoWatchpoints) : "";
}

}  // namespace

const std::string& obstacle_to_breakpoints() {
  static const std::string kObstacle = try_watchpoint();
  return kObstacle;
}

std::string explain_perf_error(int error) {
  constexpr std::string_view kCapability =
      "run gcdump as root on the host, or give its container --cap-add PERFMON";
  if (error == ENOSPC)
    return "another tool is using the processor's debug registers; stop that debugger or profiler";
  if (error == EMFILE || error == ENFILE || error == ENOMEM)
    return fmt::format("perf_event_open failed: {}", std::strerror(error));
  const bool is_filtered = number_after(read_system_file("/proc/self/status"), "Seccomp:") != 0;
  if (error != EACCES && error != EPERM && !(error == ENOSYS && is_filtered))
    return std::string(kNoWatchpoints);
  const uint64_t level = number_after(read_system_file("/proc/sys/kernel/perf_event_paranoid"), "");
  if (error == EACCES && level > 2) {
    return fmt::format(
        "kernel.perf_event_paranoid is {}, which forbids perf_event_open; set it to 2, "
        "or run gcdump as root",
        level);
  }
  return fmt::format("{} forbids perf_event_open; {}",
                     is_filtered ? "a seccomp profile" : "a security policy", kCapability);
}

}  // namespace gcdump::observe
