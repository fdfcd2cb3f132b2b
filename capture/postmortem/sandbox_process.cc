#include "capture/postmortem/sandbox_process.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <bit>
#include <cerrno>
#include <csignal>
#include <filesystem>
#include <set>

#include "capture/postmortem/snapshot/file.h"
#include "capture/postmortem/syscall_filter.h"
#include "support/containers/pages.h"
#include "support/error.h"

#include "support/retry.h"

namespace gcdump::postmortem {
namespace {

// What a walk may use. Each is many times what a heap that fills `memory` bytes needs.
struct Limits {
  explicit Limits(uint64_t memory)
      : cpu_seconds(60 + (memory >> 23)),
        scratch((uint64_t{4} << 30) + 8 * memory),
        output((uint64_t{1} << 30) + 4 * memory) {}

  uint64_t cpu_seconds;
  uint64_t scratch;
  uint64_t output;
};

template <class Value>
std::string_view bytes_of(std::span<const Value> values) {
  return {reinterpret_cast<const char*>(values.data()), values.size_bytes()};
}

// It lies beside gcdump in the build tree, in an installation and in a wheel.
std::string sandbox_path() {
  std::error_code ignored;
  return std::filesystem::read_symlink("/proc/self/exe", ignored).replace_filename(GCDUMP_SANDBOX);
}

pid_t spawn(const std::string& name, int plan, const std::set<int>& inherited) {
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  int error = 0;
  for (const int descriptor : inherited) {
    if (error == 0) error = posix_spawn_file_actions_adddup2(&actions, descriptor, descriptor);
  }
  sigset_t all;
  sigset_t none;
  sigfillset(&all);
  sigemptyset(&none);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setsigdefault(&attributes, &all);
  posix_spawnattr_setsigmask(&attributes, &none);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGDEF | POSIX_SPAWN_SETSIGMASK);

  std::string path = sandbox_path();
  std::string argument = std::to_string(plan);
  char* arguments[] = {path.data(), argument.data(), nullptr};
  char* no_environment[] = {nullptr};
  pid_t pid = 0;
  if (error == 0) {
    error = posix_spawn(&pid, path.c_str(), &actions, &attributes, arguments, no_environment);
  }
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  errno = error;
  if (error != 0) fail_with_errno(fmt::format("{}: cannot start {}", name, path));
  return pid;
}

class Answer final : public ByteSource {
 public:
  Answer(std::string name, pid_t pid, File pipe, Limits limits, MemoryCharge tables,
         TakeVerdict take_verdict)
      : name_(std::move(name)),
        pid_(pid),
        pipe_(std::move(pipe)),
        limits_(limits),
        tables_(std::move(tables)),
        take_verdict_(std::move(take_verdict)) {}
  Answer(const Answer&) = delete;
  Answer& operator=(const Answer&) = delete;
  ~Answer() override { end_process(); }

  size_t read(char* buffer, size_t capacity) override {
    if (done_) return 0;
    if (frame_left_ == 0 && (frame_left_ = receive<uint64_t>()) == 0) {
      auto verdict = receive<Verdict>();
      verdict.message[sizeof verdict.message - 1] = '\0';
      end_process();
      tables_ = {};
      take_verdict_(verdict);
      done_ = true;
      return 0;
    }
    const size_t count = receive(buffer, std::min<uint64_t>(capacity, frame_left_));
    frame_left_ -= count;
    return count;
  }

 private:
  size_t receive(char* buffer, size_t capacity) {
    const ssize_t count =
        retry_if_interrupted([&] { return ::read(pipe_.descriptor(), buffer, capacity); });
    if (count <= 0) fail(cause_of_death(end_process()));
    received_ += count;
    if (received_ > limits_.output) fail("it wrote more than a heap of this size can hold");
    return count;
  }

  template <class Value>
  Value receive() {
    std::array<char, sizeof(Value)> bytes{};
    for (size_t done = 0; done < bytes.size();) done += receive(&bytes[done], bytes.size() - done);
    return std::bit_cast<Value>(bytes);
  }

  // Gives the wait status. A process that is already on its way out keeps its own.
  int end_process() {
    int status = 0;
    if (pid_ == 0) return status;
    if (waitpid(pid_, &status, WNOHANG) == 0) {
      kill(pid_, SIGKILL);
      retry_if_interrupted([&] { return waitpid(pid_, &status, 0); });
    }
    pid_ = 0;
    return status;
  }

  std::string cause_of_death(int status) const {
    if (!WIFSIGNALED(status)) return fmt::format("it exited with status {}", WEXITSTATUS(status));
    switch (WTERMSIG(status)) {
      case SIGXCPU:
        return fmt::format("it used up its {} s of processor time", limits_.cpu_seconds);
      case SIGKILL:
        return "it was killed because it ran out of memory or processor time";
      default:
        return fmt::format("it died of a signal ({})", strsignal(WTERMSIG(status)));
    }
  }

  [[noreturn]] void fail(std::string_view cause) const {
    throw Error(fmt::format("{}: the sandbox did not finish its walk: {}", name_, cause));
  }

  std::string name_;
  pid_t pid_;
  File pipe_;
  Limits limits_;
  MemoryCharge tables_;
  TakeVerdict take_verdict_;
  uint64_t frame_left_ = 0;
  uint64_t received_ = 0;
  bool done_ = false;
};

}  // namespace

Input run_sandbox(const std::string& name, Plan plan, std::span<const Mapping> mappings,
                  const Snapshot& snapshot, TakeVerdict take_verdict) {
  const std::string failure = name + ": cannot prepare the sandbox";
  int ends[2];
  if (pipe2(ends, O_CLOEXEC) != 0) fail_with_errno(failure);
  File from_sandbox(ends[0]);
  const File to_gcdump(ends[1]);
  // With a wider pipe, the walk and the loader seldom wait for each other.
  fcntl(from_sandbox.descriptor(), F_SETPIPE_SZ, 1 << 20);
  const File orders = File::in_memory();
  if (!orders) fail_with_errno(failure);

  std::set<int> inherited{orders.descriptor(), to_gcdump.descriptor()};
  uint64_t mapped = 0;
  uint64_t data = 0;
  for (const Mapping& mapping : mappings) {
    if (mapping.has_contents()) inherited.insert(mapping.descriptor);
    if (mapping.is_overlay) continue;
    mapped += mapping.size();
    if (mapping.is_data()) data += mapping.size();
  }
  const Limits limits(data);
  plan.answer = to_gcdump.descriptor();
  plan.parent = getpid();
  plan.mappings = mappings.size();
  plan.threads = snapshot.threads.size();
  plan.map_entries = snapshot.map.size();
  plan.touched = snapshot.touched.size();
  plan.cpu_seconds = limits.cpu_seconds;
  plan.address_space = mapped + mapped / 4 + limits.scratch + plan.scratch_size;
  if (plan.scratch >= 0) inherited.insert(plan.scratch);
  MemoryCharge tables;
  tables.add(plan.memory_for_tables);
  add_syscall_filter(plan);
  uint64_t written = 0;
  for (const std::string_view part :
       {bytes_of<Plan>({&plan, 1}), bytes_of(mappings), bytes_of(std::span(snapshot.threads)),
        bytes_of(std::span(snapshot.map)), bytes_of(std::span(snapshot.touched))}) {
    if (!orders.write_at(std::exchange(written, written + part.size()), part))
      fail_with_errno(failure);
  }
  const pid_t pid = spawn(name, orders.descriptor(), inherited);
  return {name, std::make_unique<Answer>(name, pid, std::move(from_sandbox), limits,
                                         std::move(tables), std::move(take_verdict))};
}

}  // namespace gcdump::postmortem
