#include "analysis/memory/native_causes.h"

#include <fmt/ranges.h>
#include <map>
#include "analysis/explain/remedies.h"

namespace gcdump {
namespace {

constexpr int64_t kMebibyte = 1 << 20;
constexpr size_t kMostSizes = 3;

struct Blocks {
  int64_t count = 0;
  int64_t bytes = 0;
};

// By whether they are maps, and by size.
using Sizes = std::map<std::pair<bool, uint64_t>, Blocks>;

std::string size_text(uint64_t size) {
  constexpr uint64_t kLargestExact = 1 << 16;
  return size < kLargestExact ? format_count(size) + " B" : format_bytes(size);
}

// For where no one size has most of the bytes.
std::string all_blocks_text(const Sizes& sizes, const MemoryChange& change) {
  int64_t count = 0;
  for (const auto& [key, blocks] : sizes) count += key.first ? 0 : blocks.count;
  return change.count_text(std::max<int64_t>(count, 0), "block") + " of various sizes";
}

std::vector<std::string> list_sizes(const Sizes& sizes, int64_t total, const MemoryChange& change) {
  std::vector<std::pair<std::pair<bool, uint64_t>, Blocks>> sorted(sizes.begin(), sizes.end());
  std::ranges::stable_sort(sorted, std::greater(),
                           [](const auto& entry) { return entry.second.bytes; });
  std::vector<std::string> parts;
  for (const auto& [key, blocks] : sorted) {
    const auto [mapped, size] = key;
    if (parts.empty() && !mapped && (size == 0 || blocks.bytes < total / 4))
      return {all_blocks_text(sizes, change)};
    if (parts.size() == kMostSizes || (!parts.empty() && blocks.bytes < total / 20)) break;
    const std::string count = change.count_text(std::max<int64_t>(blocks.count, 0), "block");
    parts.push_back(mapped      ? change.bytes_text(blocks.bytes) + " of anonymous maps"
                    : size == 0 ? count + " of various sizes"
                                : fmt::format("{} of {}", count, size_text(size)));
  }
  return parts;
}

std::string stem_of(const std::string& library) {
  return library.substr(0, library.find_first_of(".-"));
}

Finding make_cause(std::string identity, int64_t bytes, std::string title, std::string_view shape) {
  Finding cause{.kind = Kind::kNative,
                .title = std::move(title),
                .bytes = static_cast<uint64_t>(bytes),
                .native_bytes = static_cast<uint64_t>(bytes)};
  identify(cause, std::move(identity));
  prescribe(cause, {std::string(shape)});
  return cause;
}

void add_unowned(const MemoryChange& change, std::vector<Finding>& causes) {
  std::map<std::string, Sizes> libraries;
  for (const HeapFacts* heap : {&change.now, change.before}) {
    if (heap == nullptr) continue;
    const int64_t sign = heap == &change.now ? 1 : -1;
    for (const UnownedBlocks& group : heap->unowned) {
      Blocks& blocks = libraries[group.library][{group.mapped, group.size}];
      blocks = {blocks.count + sign * static_cast<int64_t>(group.count),
                blocks.bytes + sign * static_cast<int64_t>(group.bytes)};
    }
  }
  // Whoever turned it on knows.
  libraries.erase("tracemalloc");
  for (const auto& [library, sizes] : libraries) {
    int64_t bytes = 0;
    for (const auto& [key, blocks] : sizes) bytes += blocks.bytes;
    // Blocks that only changed hands are no growth.
    bytes = std::min(bytes, change.of(&MemoryLedger::native_other) +
                                std::max<int64_t>(0, change.of(&MemoryLedger::native_owned)));
    const int64_t least = change.before == nullptr ? 4 * kMebibyte
                          : library.empty()        ? kMebibyte / 4
                                                   : kMebibyte;
    if (!change.is_notable(bytes, least)) continue;
    const std::vector<std::string> parts = list_sizes(sizes, bytes, change);
    const std::string size = change.bytes_text(bytes);
    Finding& cause = causes.emplace_back(
        library.empty()
            ? make_cause("lost", bytes,
                         fmt::format("{} that nothing points to ({})", parts[0], size), "lost")
            : make_cause(stem_of(library), bytes,
                         fmt::format("{} that only C variables of {} lead to ({})", parts[0],
                                     library, size),
                         "c-variables"));
    cause.suspected = true;
    if (parts.size() > 1)
      cause.notes.push_back(fmt::format("and {}", fmt::join(std::span(parts).subspan(1), ", ")));
  }
}

// Under another allocator, the large objects lie in what is unknown.
int64_t unexplained(const HeapFacts& heap) {
  const uint64_t objects = heap.bytes - heap.native_bytes;
  const uint64_t elsewhere =
      heap.allocator.empty() ? 0 : objects - std::min(objects, heap.memory.objects);
  return static_cast<int64_t>(heap.memory.unknown - std::min(heap.memory.unknown, elsewhere));
}

// All that a dump without a ledger can say. The allocators' overhead, and what a portable dumper
// has used, may be as much again as the objects.
std::vector<Finding> outside_of_objects(const MemoryChange& change) {
  if (change.now.memory.rss == 0 || (change.before != nullptr && change.before->memory.rss == 0))
    return {};
  const int64_t bytes = change.of(&MemoryLedger::rss) - change.whole();
  const int64_t least = (change.before == nullptr ? 96 : 32) * kMebibyte;
  if (bytes < least + 2 * static_cast<int64_t>(change.now.bytes)) return {};
  return {make_cause(
      "unknown", bytes,
      change.bytes_text(bytes) + " outside Python's objects, which this dump cannot account for",
      "unknown")};
}

}  // namespace

std::vector<Finding> find_native_causes(const MemoryChange& change) {
  std::vector<Finding> causes;
  if (!change.is_known()) return outside_of_objects(change);
  add_unowned(change, causes);
  const auto add = [&](std::string_view name, int64_t bytes, int64_t least, std::string_view what) {
    if (!change.is_notable(bytes, least)) return;
    causes.push_back(make_cause(std::string(name), bytes,
                                fmt::format("{} {}", change.bytes_text(bytes), what), name));
  };
  add("unknown",
      unexplained(change.now) - (change.before == nullptr ? 0 : unexplained(*change.before)),
      16 * kMebibyte,
      change.now.allocator.empty()
          ? "that cannot be accounted for"
          : fmt::format("in the heap of {}, which cannot be read", change.now.allocator));
  add("stacks", change.of(&MemoryLedger::stacks), 8 * kMebibyte, "in the C stacks of threads");
  add("files", change.of(&MemoryLedger::files), (change.before == nullptr ? 128 : 16) * kMebibyte,
      "of mapped libraries and files");
  return causes;
}

int64_t native_level(const Finding& cause, const HeapFacts& heap) {
  if (cause.identity == "unknown") return unexplained(heap);
  if (cause.identity == "stacks") return static_cast<int64_t>(heap.memory.stacks);
  if (cause.identity == "files") return static_cast<int64_t>(heap.memory.files);
  uint64_t bytes = 0;
  for (const UnownedBlocks& group : heap.unowned) {
    if (cause.identity == (group.library.empty() ? "lost" : stem_of(group.library)))
      bytes += group.bytes;
  }
  return static_cast<int64_t>(bytes);
}

}  // namespace gcdump
