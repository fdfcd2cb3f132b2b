#include <fmt/format.h>

#include <filesystem>

#include "capture/postmortem/postmortem.h"
#include "capture/postmortem/snapshot/core_parser.h"
#include "capture/postmortem/snapshot/core_residency.h"
#include "capture/postmortem/walk_image.h"
#include "support/error.h"

namespace gcdump {
namespace postmortem {
namespace {

// The sysroot may be a folder that has moved, and so have the end of the path. What it lacks may be
// on this machine.
std::vector<File> stand_ins(const std::string& sysroot, const std::string& path) {
  std::vector<File> files;
  if (sysroot.empty()) return files;
  for (size_t at = path.find('/', 1); at != std::string::npos; at = path.find('/', at + 1)) {
    if (File file = File::open_regular(sysroot, path.substr(at))) files.push_back(std::move(file));
  }
  if (File file = File::open_regular("", path)) files.push_back(std::move(file));
  return files;
}

// gdb packs segments at offsets that mmap cannot take, so the sandbox reads those into memory.
uint64_t bytes_in(const Snapshot& snapshot, bool only_unaligned) {
  uint64_t bytes = 0;
  for (const Segment& segment : snapshot.segments) {
    if (!only_unaligned || segment.offset % kPageSize != 0) bytes += segment.present;
  }
  return bytes;
}

// Where they do not fit there, they are written again.
void align_segments(Image& image) {
  constexpr uint64_t kPiece = uint64_t{1} << 18;
  const std::string failure =
      image.name + ": cannot keep a copy on disk (set TMPDIR to use another disk)";
  File& aligned = image.room.snapshot;
  const ReadAt read = image.file.reader();
  uint64_t size = 0;
  for (Segment& segment : image.snapshot.segments) {
    for (uint64_t done = 0; done < segment.present; done += kPiece) {
      const std::string bytes =
          read(segment.offset + done, std::min(kPiece, segment.present - done));
      if (!bytes.empty() && !is_blank(bytes) && !aligned.write_at(size + done, bytes))
        fail_with_errno(failure);
    }
    segment.offset = std::exchange(size, size + segment.present);
  }
  if (!aligned.resize(size)) fail_with_errno(failure);
  image.file = std::move(aligned);
}

}  // namespace
}  // namespace postmortem

Input walk_core(Input core, const PostmortemOptions& options) {
  using namespace postmortem;
  std::error_code ignored;
  if (!options.sysroot.empty() && !std::filesystem::is_directory(options.sysroot, ignored)) {
    throw Error(fmt::format("{}: the sysroot is not a directory", options.sysroot));
  }
  check_core_header(core.name(), core.peek(kPageSize));
  Image image{.name = core.name()};
  image.file = core.is_plain_file() ? File::open(core.name()) : File::spool(core);
  if (!image.file) fail_with_errno(core.name() + ": cannot open");
  image.snapshot = parse_core(image.name, image.file.reader(), image.file.size());
  estimate_residency(image.snapshot, image.file, core.is_plain_file());
  image.libraries = find_libraries(
      image.snapshot, image.snapshot.memory(image.file.reader()),
      [&](const std::string& path) { return File::open_regular(options.sysroot, path); },
      [&](const std::string& path) { return stand_ins(options.sysroot, path); });
  const uint64_t stored = std::min(bytes_in(image.snapshot, false), image.file.bytes_written());
  const uint64_t unaligned = bytes_in(image.snapshot, true);
  image.room = find_room(image.name, stored, std::min(stored, unaligned), false);
  if (image.room.snapshot) align_segments(image);
  Input dump = walk_image(image, options, false);
  dump.decompress();
  return dump;
}

}  // namespace gcdump
