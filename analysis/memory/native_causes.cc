#include "analysis/memory/native_causes.h"

#include <algorithm>
#include <map>

#include "analysis/identity/fingerprint.h"
#include "formats/labels.h"

namespace gcdump {
namespace {

using NativeSource = NativeMemory::Source;

constexpr int64_t kMebibyte = 1 << 20;

NativeMemory memory_of_library(const std::string& library) {
  if (library.empty()) return {NativeSource::kLost};
  return {library == kThreadsLibrary ? NativeSource::kThreads : NativeSource::kLibrary, library};
}

Finding native_cause(NativeMemory memory, int64_t bytes, const MemoryChange& change) {
  std::string identity = identity_of(memory);
  Finding cause = change.finding(std::move(memory), bytes);
  cause.native_bytes = cause.bytes;
  identify(cause, std::move(identity));
  return cause;
}

// Gives the memory its library's file, and the class that has a good part of its `bytes`.
void name_blocks(NativeMemory& memory, const std::string& library, int64_t bytes,
                 const MemoryChange& change) {
  std::map<std::pair<std::string_view, std::string_view>, int64_t> by_class_and_file;
  for (const HeapFacts* heap : {&change.now, change.before}) {
    if (heap == nullptr) continue;
    for (const UnownedBlocks& group : heap->unowned) {
      if (group.library != library) continue;
      if (!library.empty() && memory.file.empty()) memory.file = group.file;
      by_class_and_file[{group.cpp_class, group.file}] +=
          (heap == &change.now ? 1 : -1) * static_cast<int64_t>(group.bytes);
    }
  }
  int64_t most = bytes / 4;
  for (const auto& [names, part] : by_class_and_file) {
    if (names.first.empty() || part <= most) continue;
    most = part;
    memory.cpp_class = names.first;
    if (library.empty()) memory.file = names.second;
  }
}

void add_unowned(const MemoryChange& change, std::vector<Finding>& causes) {
  std::map<std::string, std::map<std::pair<bool, uint64_t>, NativeMemory::Blocks>> libraries;
  for (const HeapFacts* heap : {&change.now, change.before}) {
    if (heap == nullptr) continue;
    const int64_t sign = heap == &change.now ? 1 : -1;
    for (const UnownedBlocks& group : heap->unowned) {
      NativeMemory::Blocks& blocks = libraries[group.library][{group.mapped, group.size}];
      blocks = {group.mapped, group.size, blocks.count + sign * static_cast<int64_t>(group.count),
                blocks.bytes + sign * static_cast<int64_t>(group.bytes)};
    }
  }
  // Whoever turned tracing on knows what it costs.
  libraries.erase(std::string(kTracemallocLibrary));
  // These only follow the size of the heap.
  libraries.erase(std::string(kAllocatorsLibrary));
  for (const auto& [library, sizes] : libraries) {
    NativeMemory memory = memory_of_library(library);
    int64_t bytes = 0;
    for (const auto& [key, blocks] : sizes) bytes += memory.blocks.emplace_back(blocks).bytes;
    // Blocks that only changed owners are not growth.
    bytes = std::min(bytes, change.of(&MemoryLedger::native_other) +
                                std::max<int64_t>(0, change.of(&MemoryLedger::native_owned)));
    const int64_t least = change.before == nullptr ? 4 * kMebibyte
                          : library.empty()        ? kMebibyte / 4
                                                   : kMebibyte;
    if (!change.is_notable(bytes, least)) continue;
    std::ranges::stable_sort(memory.blocks, std::greater(), &NativeMemory::Blocks::bytes);
    name_blocks(memory, library, bytes, change);
    causes.emplace_back(native_cause(std::move(memory), bytes, change)).basis = Basis::kGuessed;
  }
}

// Under an allocator that cannot be read, the large objects are part of the unknown memory.
int64_t unexplained(const HeapFacts& heap) {
  const uint64_t objects = heap.bytes - heap.native_bytes;
  const uint64_t elsewhere =
      heap.allocator.empty() ? 0 : objects - std::min(objects, heap.memory.objects);
  return static_cast<int64_t>(heap.memory.unknown - std::min(heap.memory.unknown, elsewhere));
}

// This is all that a dump without a breakdown of RSS can say. The overhead of the allocators, and
// the memory that a portable dumper has used, may be as large as the objects themselves.
std::vector<Finding> outside_of_objects(const MemoryChange& change) {
  if (change.now.memory.rss == 0 || (change.before != nullptr && change.before->memory.rss == 0))
    return {};
  const int64_t bytes = change.of(&MemoryLedger::rss) - change.whole();
  const int64_t least = (change.before == nullptr ? 96 : 32) * kMebibyte;
  if (bytes < least + 2 * static_cast<int64_t>(change.now.bytes)) return {};
  return {native_cause({NativeSource::kNotInDump}, bytes, change)};
}

}  // namespace

std::vector<Finding> find_native_causes(const MemoryChange& change) {
  if (!change.is_known()) return outside_of_objects(change);
  std::vector<Finding> causes;
  add_unowned(change, causes);
  const auto add = [&](const NativeMemory& memory, int64_t least_mebibytes) {
    const int64_t bytes = native_level(memory, change.now) -
                          (change.before == nullptr ? 0 : native_level(memory, *change.before));
    if (change.is_notable(bytes, least_mebibytes * kMebibyte))
      causes.push_back(native_cause(memory, bytes, change));
  };
  add({NativeSource::kUnknown, change.now.allocator}, 16);
  add({NativeSource::kStacks}, 8);
  add({NativeSource::kShared}, change.before == nullptr ? 8 : 2);
  add({NativeSource::kFiles}, change.before == nullptr ? 128 : 16);
  return causes;
}

int64_t native_level(const NativeMemory& memory, const HeapFacts& heap) {
  if (memory.source == NativeSource::kStacks) return static_cast<int64_t>(heap.memory.stacks);
  if (memory.source == NativeSource::kShared)
    return static_cast<int64_t>(heap.memory.shared_unowned);
  if (memory.source == NativeSource::kFiles)
    return static_cast<int64_t>(heap.memory.files - heap.memory.shared_unowned);
  if (memory.source == NativeSource::kUnknown || memory.source == NativeSource::kNotInDump)
    return unexplained(heap);
  uint64_t bytes = 0;
  for (const UnownedBlocks& group : heap.unowned)
    bytes += is_memory_of_library(memory, group.library) ? group.bytes : 0;
  return static_cast<int64_t>(bytes);
}

bool is_memory_of_library(const NativeMemory& memory, const std::string& library) {
  return identity_of(memory_of_library(library)) == identity_of(memory);
}

}  // namespace gcdump
