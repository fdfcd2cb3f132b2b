#include "capture/postmortem/live/copy_plan.h"

#include <sys/mman.h>

#include <set>

namespace gcdump::postmortem {
namespace {

// Small enough to share out among threads.
constexpr uint64_t kLongestRun = uint64_t{4} << 20;

void add_pages(CopyPlan& plan, const Segment& segment, uint64_t address, uint64_t size) {
  plan.bytes += size;
  for (const uint64_t end = address + size; address < end; address += kPageSize) {
    Run* last = plan.runs.empty() ? nullptr : &plan.runs.back();
    if (last != nullptr && last->address + last->size == address && last->size < kLongestRun &&
        last->address >= segment.begin) {
      last->size += kPageSize;
    } else {
      plan.runs.push_back({address, kPageSize, segment.offset + (address - segment.begin)});
    }
  }
}

// To read a page that was never touched would make the kernel give the process one.
void add_touched_pages(CopyPlan& plan, const Segment& segment, const ReadAt& pagemap) {
  constexpr uint64_t kResidentOrSwapped = uint64_t{3} << 62;
  constexpr uint64_t kStep = uint64_t{256} << 20;
  for (uint64_t begin = segment.begin; begin < segment.end; begin += kStep) {
    const uint64_t pages = std::min(kStep, segment.end - begin) / kPageSize;
    const std::string entries =
        pagemap(begin / kPageSize * sizeof(uint64_t), pages * sizeof(uint64_t));
    for (uint64_t page = 0; page < pages; ++page) {
      uint64_t entry = kResidentOrSwapped;  // on a kernel without a page map
      if (entries.size() == pages * sizeof entry) {
        std::memcpy(&entry, entries.data() + page * sizeof entry, sizeof entry);
      }
      if ((entry & kResidentOrSwapped) != 0) {
        add_pages(plan, segment, begin + page * kPageSize, kPageSize);
      }
      if ((entry & walker::kPagePresent) != 0) {
        walker::append_joined(plan.snapshot.touched,
                              {begin + page * kPageSize, begin + (page + 1) * kPageSize});
      }
    }
  }
}

// Only files with code: to read from any other might block, or touch a device.
std::vector<FileMapping> code_files(const std::vector<Region>& regions) {
  std::set<std::string_view> paths;
  for (const Region& region : regions) {
    if ((region.protection & PROT_EXEC) != 0 && !region.off_limits) paths.insert(region.path);
  }
  std::vector<FileMapping> files;
  for (const Region& region : regions) {
    if (!region.path.empty() && paths.contains(region.path)) {
      files.push_back({region.begin, region.end, region.offset, region.path});
    }
  }
  return files;
}

bool contains(const ReadAt& read, uint64_t begin, uint64_t end, std::string_view text) {
  constexpr uint64_t kStep = uint64_t{1} << 20;
  for (uint64_t at = begin; at < end; at += kStep) {
    const std::string bytes = read(at, std::min(kStep + text.size(), end - at));
    if (memmem(bytes.data(), bytes.size(), text.data(), text.size()) != nullptr) return true;
  }
  return false;
}

}  // namespace

CopyPlan plan_copy(const Process& process) {
  const std::vector<Region> regions = process.regions();
  CopyPlan plan{.snapshot = {.files = code_files(regions),
                             .pid = process.pid(),
                             .rss = process.resident_bytes()}};
  plan.libraries = find_libraries(plan.snapshot, process.memory(), [&](const std::string& path) {
    return File::open_regular(process.path("root"), path);
  });
  // A library that was upgraded or deleted is still whole in the process.
  std::set<uint64_t> only_in_memory;
  std::erase_if(plan.libraries, [&](const Library& library) {
    // To read it from there would make all of it resident.
    const bool is_same_file = library.file && library.mappings[0].path == library.path;
    if (library.match == Library::Match::kBuildId || is_same_file) return false;
    for (const FileMapping& mapping : library.mappings) only_in_memory.insert(mapping.begin);
    return true;
  });

  const File pagemap = File::open(process.path("pagemap"));
  for (const Region& region : regions) {
    Segment segment{region.begin, region.end, region.protection, plan.file_size};
    const bool readable = (region.protection & PROT_READ) != 0 && !region.off_limits;
    if (readable && (region.written || only_in_memory.contains(region.begin))) {
      segment.stored = segment.present = region.end - region.begin;
      plan.file_size += segment.stored;
      if (region.path.empty()) {
        add_touched_pages(plan, segment, pagemap.reader());
      } else {
        add_pages(plan, segment, segment.begin, segment.stored);
      }
    }
    plan.snapshot.segments.push_back(segment);
    plan.snapshot.map
        .emplace_back(walker::MapEntry{
            {region.begin, region.end}, region.resident, (region.protection & PROT_WRITE) != 0})
        .set_path(region.path);
  }
  return plan;
}

bool has_cpython(const Process& process, const CopyPlan& plan) {
  // Every CPython looks this variable up, however it was linked and stripped.
  constexpr std::string_view kMark = "PYTHONHASHSEED";
  for (const bool likely : {true, false}) {
    for (const Library& library : plan.libraries) {
      if ((library.path.find("python") != std::string::npos) == likely &&
          contains(library.file.reader(), 0, library.file.size(), kMark)) {
        return true;
      }
    }
  }
  return std::ranges::any_of(plan.snapshot.files, [&](const FileMapping& mapping) {
    const Segment* segment = plan.snapshot.segment_at(mapping.begin);
    return segment != nullptr && segment->stored > 0 &&
           contains(process.memory(), mapping.begin, mapping.end, kMark);
  });
}

}  // namespace gcdump::postmortem
