#include "capture/postmortem/snapshot/core_residency.h"

#include <sys/mman.h>

namespace gcdump::postmortem {

void estimate_residency(Snapshot& snapshot, const File& file, bool as_written) {
  const std::vector<walker::Range> holes = file.holes();
  const bool by_kernel = std::ranges::all_of(snapshot.segments, [](const Segment& segment) {
    return segment.present == 0 || segment.offset % kPageSize == 0;
  });
  const bool exact = as_written && by_kernel && !holes.empty();
  for (const Segment& segment : snapshot.segments) {
    walker::MapEntry& entry =
        snapshot.map.emplace_back(walker::MapEntry{{segment.begin, segment.end},
                                                   exact ? UINT64_MAX : 0,
                                                   (segment.protection & PROT_WRITE) != 0});
    const auto mapped =
        std::ranges::upper_bound(snapshot.files, segment.begin, {}, &FileMapping::end);
    if (mapped != snapshot.files.end() && mapped->begin <= segment.begin) {
      entry.set_path(mapped->path);
      entry.resident = 0;  // the kernel fills in shared memory as it writes it
    }
    if ((segment.protection & PROT_READ) == 0) continue;
    walker::for_each_gap(
        {segment.offset, segment.offset + segment.present}, walker::Ranges(holes),
        [&](walker::Range data) {
          snapshot.touched.push_back({segment.begin + page_floor(data.begin - segment.offset),
                                      segment.begin + page_ceiling(data.end - segment.offset)});
        });
  }
}

}  // namespace gcdump::postmortem
