#include <fmt/format.h>
#include <zstd.h>

#include <set>
#include <thread>
#include <utility>

#include "capture/postmortem/live/copy_plan.h"
#include "capture/postmortem/live/memory_copy.h"
#include "capture/postmortem/live/pause.h"
#include "capture/postmortem/live/relatives.h"
#include "capture/postmortem/postmortem.h"
#include "capture/postmortem/snapshot/elf.h"
#include "capture/postmortem/walk_image.h"
#include "support/containers/big_vector.h"
#include "support/system_files.h"
#include "support/text.h"

namespace gcdump {
namespace {

using namespace postmortem;
using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

constexpr int kMostCopies = 5;

BigVector<char> read_all(Input input) {
  constexpr size_t kPiece = size_t{1} << 16;
  BigVector<char> bytes;
  for (size_t size = 0, count = 1; count != 0; bytes.shrink_to(size += count))
    count = input.read(bytes.extend(kPiece), kPiece);
  return bytes;
}

// The header has a zstd frame to itself.
void insert_after_header(std::string_view records, BigVector<char>& dump) {
  const size_t header = ZSTD_findFrameCompressedSize(dump.data(), dump.size());
  std::string frame(ZSTD_compressBound(records.size()), '\0');
  const std::unique_ptr<ZSTD_CCtx, decltype(&ZSTD_freeCCtx)> context(ZSTD_createCCtx(),
                                                                     ZSTD_freeCCtx);
  if (context == nullptr) throw std::bad_alloc();
  ZSTD_CCtx_setParameter(context.get(), ZSTD_c_checksumFlag, 1);
  const size_t size =
      ZSTD_compress2(context.get(), frame.data(), frame.size(), records.data(), records.size());
  // The loader will say what is wrong with such a dump.
  if (ZSTD_isError(header) != 0 || ZSTD_isError(size) != 0) return;
  const size_t rest = dump.size() - header;
  dump.extend(size);
  std::memmove(dump.data() + header + size, dump.data() + header, rest);
  std::memcpy(dump.data() + header, frame.data(), size);
}

class KeptBytes final : public ByteSource {
 public:
  explicit KeptBytes(BigVector<char> bytes) : bytes_(std::move(bytes)) {}

  size_t read(char* buffer, size_t capacity) override {
    const size_t count =
        std::string_view(bytes_.data(), bytes_.size()).copy(buffer, capacity, done_);
    done_ += count;
    return count;
  }

 private:
  BigVector<char> bytes_;
  size_t done_ = 0;
};

std::string describe_replaced(const std::vector<std::string>& libraries) {
  return fmt::format(
      "{}{} changed on disk since the process loaded it. gcdump had to read the old one from the "
      "process, which adds its unused pages to the process's RSS; run gcdump as root to avoid that",
      printable(libraries[0]),
      libraries.size() > 1 ? fmt::format(" (and {} more)", libraries.size() - 1) : "");
}

// 0 if it cannot be read.
uint64_t descriptor_limit_of(int pid) {
  constexpr std::string_view kKey = "Max open files";
  const std::string limits = read_system_file(fmt::format("/proc/{}/limits", pid));
  const size_t line = limits.find(kKey);
  return line == std::string::npos ? 0 : std::strtoull(&limits[line + kKey.size()], nullptr, 10);
}

class LiveCapture {
 public:
  LiveCapture(int pid, const PostmortemOptions& options) : process_(pid), options_(options) {}

  LiveDump run() {
    const CopyPlan estimate = plan_copy(process_);
    if (!has_cpython(process_, estimate)) {
      process_.fail(fmt::format("it is not Python (CPython for {})", kProcessorName) +
                    suggest_descendants(process_));
    }
    // A collection takes time in step with the heap: allow some 8 s for each GiB.
    patience_ = 3s + std::chrono::milliseconds(estimate.bytes >> 17);
    bytes_ = estimate.bytes;
    std::optional<BigVector<char>> dump;
    while (!(dump = attempt())) {
      options_.notify(process_.name() + " was caught in the middle of a change; trying again");
    }
    if (!options_.extra_records.empty()) insert_after_header(options_.extra_records, *dump);
    return {Input(process_.name(), std::make_unique<KeptBytes>(std::move(*dump))), paused_,
            interpreter_, std::move(sharing_)};
  }

  const Process& process() const { return process_; }

 private:
  // The dump, unless another try may give a better one.
  std::optional<BigVector<char>> attempt() {
    const Image image = copy();
    const bool may_retry = ++copies_ < kMostCopies && patience_ > 0s;
    try {
      bool partial = false;
      BigVector<char> dump =
          read_all(walk_image(image, options_, may_retry, [&](const Verdict& verdict) {
            partial = verdict.partial != 0;
            interpreter_ = {verdict.layout, verdict.address};
          }));
      // A thread may have stopped in the middle of one object, such as a list that it is resizing.
      // Damage that shows twice is real, unless many threads run at once.
      const bool may_be_chance = !std::exchange(met_damage_, met_damage_ || partial) ||
                                 interpreter_.layout.free_threaded != 0;
      if (partial && may_retry && may_be_chance) return std::nullopt;
      return dump;
    } catch (const Unsettled& unsettled) {
      collecting_flags_.insert(unsettled.collecting_flag);
      return std::nullopt;
    } catch (const NoInterpreter& error) {
      throw NoInterpreter(error.what() + suggest_descendants(process_));
    }
  }

  bool is_collecting() const {
    return std::ranges::any_of(collecting_flags_, [&](uint64_t flag) {
      return read_value<int>(process_.memory(), flag).value_or(0) != 0;
    });
  }

  // A process can hang in a finalizer, and then its collection never ends.
  bool should_wait(Clock::time_point start) {
    if (!is_collecting()) return false;
    if (Clock::now() - start > patience_) patience_ = 0s;
    return patience_ > 0s;
  }

  Image copy() {
    for (;;) {
      if (std::optional<Image> image = try_copy()) return std::move(*image);
    }
  }

  // Nothing if the process has outgrown the room that was found for it.
  std::optional<Image> try_copy() {
    const uint64_t most = bytes_ + bytes_ / 16 + (uint64_t{4} << 20);
    // Before the copy takes some of it.
    const MemoryLimit limit = nearest_memory_limit(std::to_string(process_.living_thread()));
    const uint64_t descriptors = descriptor_limit_of(process_.living_thread());
    RoomForCapture room = find_room(process_.name(), most, most, true);
    MemoryCopy memory(process_, bytes_, std::move(room.snapshot));
    std::optional<CopyPlan> found;
    for (const Clock::time_point start = Clock::now(); !found;) {
      while (should_wait(start)) std::this_thread::sleep_for(100us);
      paused_ += while_paused(process_, [&](std::vector<walker::ThreadRegisters> threads) {
        if (should_wait(start)) return;
        found = plan_copy(process_);
        found->snapshot.threads = std::move(threads);
        found->snapshot.readings = {milliseconds_since_1970(), process_.cpu_microseconds(), limit,
                                    descriptors};
        if (found->bytes <= most) memory.read(*found);
      });
    }
    if (found->bytes > most) {
      bytes_ = found->bytes + (found->bytes - bytes_);  // as it will have grown by the next try
      return std::nullopt;
    }
    if (copies_ == 0 && !found->read_from_memory.empty())
      options_.notify(describe_replaced(found->read_from_memory));
    sharing_ = std::move(found->sharing);
    File file = memory.move_to_file(*found);
    return Image{process_.name(),
                 true,
                 std::move(found->snapshot),
                 std::move(file),
                 std::move(found->libraries),
                 std::move(room)};
  }

  Process process_;
  const PostmortemOptions& options_;
  uint64_t bytes_ = 0;  // that a copy is expected to take
  int copies_ = 0;
  bool met_damage_ = false;
  std::set<uint64_t> collecting_flags_;  // of the interpreters that a copy has caught at work
  Clock::duration patience_{};
  Clock::duration paused_{};
  LiveInterpreter interpreter_;
  PageSharing sharing_;
};

}  // namespace

Input walk_pid(int pid, const PostmortemOptions& options) {
  LiveCapture capture(pid, options);
  LiveDump dump = capture.run();
  options.notify(fmt::format("{} was paused for {} ms", capture.process().name(),
                             std::chrono::ceil<std::chrono::milliseconds>(dump.paused).count()));
  if (const std::string workers = mention_workers(capture.process()); !workers.empty())
    options.notify(workers);
  dump.compressed.decompress();
  return std::move(dump.compressed);
}

std::vector<int> find_python_family(int pid) { return python_family(pid); }

LiveDump capture_pid(int pid, const PostmortemOptions& options) {
  return LiveCapture(pid, options).run();
}

}  // namespace gcdump
