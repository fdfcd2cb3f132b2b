#include <fmt/core.h>

#include <thread>

#include "capture/postmortem/live/memory_copy.h"
#include "capture/postmortem/live/pause.h"
#include "capture/postmortem/live/survey.h"
#include "capture/postmortem/postmortem.h"
#include "capture/postmortem/walk_image.h"

namespace gcdump {
namespace {

using namespace postmortem;
using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

constexpr int kMostCopies = 4;

class LiveCapture {
 public:
  LiveCapture(int pid, const PostmortemOptions& options) : process_(pid), options_(options) {}

  Input run() {
    const Survey estimate = survey(process_);
    if (!has_cpython(process_, estimate)) process_.fail("it is not Python (CPython for x86-64)");
    // A collection takes time in step with the heap: allow some 8 s for each GiB.
    patience_ = 3s + std::chrono::milliseconds(estimate.bytes >> 17);
    for (int copies = 1;; ++copies) {
      const Image image = copy(estimate.bytes);
      try {
        Input dump = walk_image(image, options_, copies < kMostCopies && patience_ > 0s);
        options_.notify(fmt::format("{} was paused for {} ms", process_.name(),
                                    std::chrono::ceil<std::chrono::milliseconds>(paused_).count()));
        return dump;
      } catch (const Unsettled& unsettled) {
        collecting_flag_ = unsettled.collecting_flag;
        options_.notify(fmt::format("{}; trying again", unsettled.what()));
      }
    }
  }

 private:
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
    std::optional<Survey> found;
    for (const Clock::time_point start = Clock::now(); !found;) {
      while (should_wait(start)) std::this_thread::sleep_for(100us);
      paused_ += while_paused(process_, [&](uint64_t thread_pointer) {
        if (should_wait(start)) return;
        found = survey(process_);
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
  uint64_t collecting_flag_ = 0;  // known once a copy has been looked at
  Clock::duration patience_{};
  Clock::duration paused_{};
};

}  // namespace

Input walk_pid(int pid, const PostmortemOptions& options) {
  return LiveCapture(pid, options).run();
}

}  // namespace gcdump
