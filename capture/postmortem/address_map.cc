#include "capture/postmortem/address_map.h"

#include <sys/mman.h>

#include <functional>
#include <map>

namespace gcdump::postmortem {
namespace {

using Kind = Mapping::Kind;

// Half of what Linux lets a process have by default.
constexpr size_t kManyMappings = 32'000;
// Each of them splits a mapping, and so counts twice towards that limit.
constexpr size_t kMostBlankOverlays = 8'000;
// The walk need not look at a hole of this size, and a pointer into one is not valid.
constexpr uint64_t kLargeHole = uint64_t{16} << 20;

// Mappings laid over one another: the last one at an address wins.
class Layers {
 public:
  void lay(const Mapping& mapping) {
    if (mapping.begin >= mapping.end) return;
    split(mapping.begin);
    split(mapping.end);
    by_begin_.erase(by_begin_.lower_bound(mapping.begin), by_begin_.lower_bound(mapping.end));
    by_begin_[mapping.begin] = mapping;
  }

  void forbid_running(uint64_t begin, uint64_t end) {
    split(begin);
    split(end);
    for (auto at = by_begin_.lower_bound(begin); at != by_begin_.end() && at->first < end; ++at) {
      at->second.protection &= ~PROT_EXEC;
    }
  }

  std::vector<Mapping> flatten() const {
    std::vector<Mapping> mappings;
    mappings.reserve(by_begin_.size());
    for (const auto& [begin, mapping] : by_begin_) mappings.push_back(mapping);
    return mappings;
  }

 private:
  void split(uint64_t address) {
    const auto above = by_begin_.lower_bound(address);
    if (above == by_begin_.begin()) return;
    Mapping& low = std::prev(above)->second;
    if (low.end <= address) return;
    Mapping high = low;
    high.offset += address - low.begin;
    high.begin = low.end = address;
    by_begin_[address] = high;
  }

  std::map<uint64_t, Mapping> by_begin_;
};

// gdb's cores do not say how the pages that they leave out were protected, but the file does.
int protection_in(const Library& library, uint64_t offset, uint64_t size) {
  int protection = PROT_READ;
  for (const Elf64_Phdr& load : library.loads) {
    const bool overlaps = load.p_offset >= offset ? load.p_offset - offset < size
                                                  : offset - load.p_offset < load.p_filesz;
    if (overlaps) protection |= protection_of(load);
  }
  return (protection & PROT_EXEC) != 0 ? PROT_READ | PROT_EXEC : protection;
}

void lay_library(Layers& layers, const Library& library) {
  const uint64_t file_end = page_ceiling(library.file.size());
  for (const FileMapping& part : library.mappings) {
    if (part.offset >= file_end) continue;
    const uint64_t size = std::min(part.end - part.begin, file_end - part.offset);
    layers.lay({part.begin, part.begin + size, Kind::kFile,
                protection_in(library, part.offset, size), library.file.descriptor(), part.offset});
  }
}

// Calls `take(begin, end)` with the addresses of the whole pages of `mapping` that lie in holes.
template <typename Take>
void for_each_hole(const Mapping& mapping, std::span<const walker::Range> holes, Take take) {
  const uint64_t end = mapping.offset + mapping.size();
  for (auto hole = std::ranges::upper_bound(holes, mapping.offset, {}, &walker::Range::end);
       hole != holes.end() && hole->begin < end; ++hole) {
    const uint64_t from = page_ceiling(std::max(hole->begin, mapping.offset) - mapping.offset);
    const uint64_t to = page_floor(std::min(hole->end, end) - mapping.offset);
    if (from < to) take(mapping.begin + from, mapping.begin + to);
  }
}

void lay_segment(Layers& layers, const Segment& segment, int descriptor,
                 std::span<const walker::Range> holes) {
  // What was stored and then lost differed from the library's file, so that cannot stand in.
  layers.lay({segment.begin, segment.begin + segment.stored});
  if ((segment.protection & PROT_READ) == 0) return;
  // gdb packs segments at offsets that mmap cannot take.
  const Kind kind = segment.offset % kPageSize == 0 ? Kind::kFile : Kind::kCopy;
  const Mapping stored{segment.begin, segment.begin + segment.present,
                       kind,          segment.protection,
                       descriptor,    segment.offset};
  layers.lay(stored);
  for_each_hole(stored, holes, [&](uint64_t begin, uint64_t end) {
    if (end - begin >= kLargeHole) layers.lay({begin, end, Kind::kBlank, kReadWrite});
  });
}

// Reading a hole through a mapping of its file makes the kernel allocate a page, whereas reading
// anonymous zeros is free. The stack of each idle thread is a hole of nearly 8 MiB.
std::vector<Mapping> cover_holes(std::span<const Mapping> mappings, int descriptor,
                                 std::span<const walker::Range> holes) {
  std::vector<Mapping> blanks;
  for (const Mapping& mapping : mappings) {
    if (mapping.kind != Kind::kFile || mapping.descriptor != descriptor) continue;
    for_each_hole(mapping, holes, [&](uint64_t begin, uint64_t end) {
      blanks.push_back({begin, end, Kind::kBlank, mapping.protection, -1, 0, true});
    });
  }
  if (blanks.size() > kMostBlankOverlays) {
    std::ranges::sort(blanks, std::greater(), &Mapping::size);
    blanks.resize(kMostBlankOverlays);
    std::ranges::sort(blanks, {}, &Mapping::begin);
  }
  return blanks;
}

// The kernel counts neighbouring anonymous mappings of one protection as one. So data is copied,
// and the absent pages and small gaps that keep it apart become zeros, which refer to nothing.
std::vector<Mapping> fuse(const std::vector<Mapping>& mappings) {
  constexpr uint64_t kSmallGap = uint64_t{1} << 20;
  std::vector<Mapping> fused;
  for (Mapping mapping : mappings) {
    if (!fused.empty() && fused.back().end < mapping.begin &&
        mapping.begin - fused.back().end <= kSmallGap) {
      fused.push_back({fused.back().end, mapping.begin, Kind::kBlank, kReadWrite});
    }
    if ((mapping.protection & PROT_EXEC) == 0) {
      mapping.kind = mapping.has_contents() ? Kind::kCopy : Kind::kBlank;
      mapping.protection = kReadWrite;
    }
    fused.push_back(mapping);
  }
  return fused;
}

}  // namespace

std::vector<Mapping> map_addresses(const Snapshot& snapshot, int descriptor,
                                   std::span<const walker::Range> holes,
                                   std::span<const Library> libraries) {
  Layers layers;
  for (const FileMapping& part : snapshot.files) layers.lay({part.begin, part.end});
  for (const Segment& segment : snapshot.segments) layers.lay({segment.begin, segment.end});
  for (const Library& library : libraries) {
    if (library.file) lay_library(layers, library);
  }
  for (const Segment& segment : snapshot.segments) lay_segment(layers, segment, descriptor, holes);
  for (const Library& library : libraries) {
    if (library.file) continue;
    for (const FileMapping& part : library.mappings) layers.forbid_running(part.begin, part.end);
  }
  std::vector<Mapping> mappings = layers.flatten();
  if (mappings.size() > kManyMappings) mappings = fuse(mappings);
  const std::vector<Mapping> blanks = cover_holes(mappings, descriptor, holes);
  mappings.insert(mappings.end(), blanks.begin(), blanks.end());
  for (const Segment& patch : snapshot.patches) {
    mappings.push_back(
        {patch.begin, patch.end, Kind::kFile, patch.protection, descriptor, patch.offset, true});
  }
  return mappings;
}

}  // namespace gcdump::postmortem
