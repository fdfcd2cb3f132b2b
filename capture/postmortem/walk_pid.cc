#include <fmt/format.h>

#include <thread>
#include <utility>

#include "capture/postmortem/live/copy_plan.h"
#include "capture/postmortem/live/memory_copy.h"
#include "capture/postmortem/live/pause.h"
#include "capture/postmortem/postmortem.h"
#include "capture/postmortem/walk_image.h"

namespace gcdump {
namespace {

using namespace postmortem;
using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

constexpr int kMostCopies = 5;

class LiveCapture {
 public:
  LiveCapture(int pid, const PostmortemOptions& options) : process_(pid), options_(options) {}

  Input run() {
    const CopyPlan estimate = plan_copy(process_);
    if (!has_cpython(process_, estimate)) process_.fail("it is not Python (CPython for x86-64)");
    // A collection takes time in step with the heap: allow some 8 s for each GiB.
    patience_ = 3s + std::chrono::milliseconds(estimate.bytes >> 17);
    std::optional<std::string> dump;
    while (!(dump = attempt(estimate.bytes))) {
      options_.notify(process_.name() + " was caught in the middle of a change; trying again");
    }
    options_.notify(fmt::format("{} was paused for {} ms", process_.name(),
                                std::chrono::ceil<std::chrono::milliseconds>(paused_).count()));
    return Input::from_bytes(process_.name(), std::move(*dump));
  }

 private:
  // The dump, unless another try may give a better one.
  std::optional<std::string> attempt(uint64_t bytes) {
    const Image image = copy(bytes);
    const bool may_retry = ++copies_ < kMostCopies && patience_ > 0s;
    try {
      std::string dump = read_text(walk_image(image, options_, may_retry), SIZE_MAX);
      // A thread may have stopped in the middle of one object, such as a list that it is resizing.
      // Damage that shows twice is real.
      const bool partial = dump.find(R"("partial":true)") != std::string::npos;
      if (partial && may_retry && !std::exchange(met_damage_, true)) return std::nullopt;
      return dump;
    } catch (const Unsettled& unsettled) {
      collecting_flag_ = unsettled.collecting_flag;
      return std::nullopt;
    }
  }

  bool is_collecting() const {
    return collecting_flag_ != 0 &&
           read_value<int>(process_.memory(), collecting_flag_).value_or(0) != 0;
  }

  // A process can hang in a finalizer, and then its collection never ends.
  bool should_wait(Clock::time_point start) {
    if (!is_collecting()) return false;
    if (Clock::now() - start > patience_) patience_ = 0s;
    return patience_ > 0s;
  }

  Image copy(uint64_t bytes) {
    MemoryCopy memory(process_, bytes);
    std::optional<CopyPlan> found;
    for (const Clock::time_point start = Clock::now(); !found;) {
      while (should_wait(start)) std::this_thread::sleep_for(100us);
      paused_ += while_paused(process_, [&](uint64_t thread_pointer) {
        if (should_wait(start)) return;
        found = plan_copy(process_);
        found->snapshot.thread_pointer = thread_pointer;
        memory.read(*found);
      });
    }
    File file = memory.move_to_file(*found);
    return {process_.name(), true, std::move(found->snapshot), std::move(file),
            std::move(found->libraries)};
  }

  Process process_;
  const PostmortemOptions& options_;
  int copies_ = 0;
  bool met_damage_ = false;
  uint64_t collecting_flag_ = 0;  // known once a copy has been looked at
  Clock::duration patience_{};
  Clock::duration paused_{};
};

}  // namespace

Input walk_pid(int pid, const PostmortemOptions& options) {
  return LiveCapture(pid, options).run();
}

}  // namespace gcdump
