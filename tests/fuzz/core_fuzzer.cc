// Takes any bytes through all that gcdump does with a core before the sandbox starts.
#include <cerrno>
#include <cstdlib>

#include "capture/postmortem/address_map.h"
#include "capture/postmortem/snapshot/core_parser.h"
#include "capture/postmortem/snapshot/libraries.h"
#include "support/error.h"

using namespace gcdump::postmortem;

namespace {

constexpr int kCoreDescriptor = 1 << 20;

// The sandbox relies on this, and maps without a look of its own.
void check(std::span<const Mapping> mappings, uint64_t core_size) {
  uint64_t floor = 0;
  bool in_overlays = false;
  for (const Mapping& mapping : mappings) {
    if (mapping.is_overlay && !std::exchange(in_overlays, true)) floor = 0;
    const bool in_order = floor <= mapping.begin && mapping.begin < mapping.end;
    const bool in_pages = (mapping.begin | mapping.end) % kPageSize == 0;
    const bool in_core =
        !mapping.has_contents() || mapping.descriptor != kCoreDescriptor ||
        (mapping.offset <= core_size && mapping.size() <= core_size - mapping.offset);
    if (!in_order || !in_pages || !in_core || mapping.is_overlay != in_overlays ||
        mapping.end > kAddressSpaceEnd)
      std::abort();
    floor = mapping.end;
  }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  const std::string_view bytes(reinterpret_cast<const char*>(data), size);
  const ReadAt read = [bytes](uint64_t offset, size_t count) {
    return std::string(bytes.substr(std::min(offset, bytes.size()), count));
  };
  Snapshot snapshot;
  try {
    snapshot = parse_core("core", read, size);
  } catch (const gcdump::Error&) {
    return 0;
  }
  // No real file is opened. A path of odd length finds the core's first segment as its file, so
  // that libraries match, differ and are missing.
  const OpenLibrary open = [&](const std::string& path) {
    errno = ENOENT;
    if (path.size() % 2 == 0) return File();
    const Segment& first = snapshot.segments.front();
    File file = File::in_memory();
    file.write_at(0, read(first.offset, 4 * kPageSize));
    return file;
  };
  const std::vector<Library> libraries = find_libraries(snapshot, snapshot.memory(read), open);
  const gcdump::walker::Range holes[] = {{size / 4, size / 2}};
  check(map_addresses(snapshot, kCoreDescriptor, holes, libraries), size);
  return 0;
}
