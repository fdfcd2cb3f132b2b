#include "capture/postmortem/live/copy_plan.h"

#include <sys/mman.h>

#include <set>

#include "capture/postmortem/live/mapped_code.h"

namespace gcdump::postmortem {
namespace {

using walker::Range;

// Small enough to share out among threads.
constexpr uint64_t kLongestRun = uint64_t{4} << 20;

// Reading a page that the process has not written would make the kernel give it one, or bring one
// in from a file. So only written pages are copied.
class Planner {
 public:
  Planner(const Process& process, CopyPlan& plan)
      : pagemap_(File::open(process.path("pagemap"))), plan_(plan) {
    plan_.snapshot.residency_is_estimated = pagemap_.reader()(0, sizeof(uint64_t)).empty();
    plan_.sharing.page_size = plan_.snapshot.residency_is_estimated ? 0 : kPageSize;
  }

  // The pages that are not copied are zeros.
  void add_written_pages(const Region& region) {
    add_stored_segment(region);
    for_each_written_part(region, [&](Range part, bool is_private) { add_run(part, is_private); });
  }

  // The pages that are not copied come from the library's file.
  void add_patches(const Region& region) {
    plan_.snapshot.segments.push_back({region.begin, region.end, region.protection});
    std::vector<Segment>& patches = plan_.snapshot.patches;
    for_each_written_part(region, [&](Range part, bool is_private) {
      if (part.begin == region.begin || patches.empty() || patches.back().end != part.begin)
        patches.push_back({part.begin, part.begin, region.protection, plan_.file_size});
      target_ = &patches.back();
      target_->end = part.end;
      target_->stored = target_->present += part.size();
      plan_.file_size += part.size();
      add_run(part, is_private);
    });
  }

  void add_all_pages(const Region& region) {
    add_stored_segment(region);
    add_run({region.begin, region.end}, false);
    walker::append_joined(plan_.snapshot.touched, {region.begin, region.end});
  }

 private:
  void add_stored_segment(const Region& region) {
    const uint64_t size = region.end - region.begin;
    target_ = &plan_.snapshot.segments.emplace_back(
        Segment{region.begin, region.end, region.protection, plan_.file_size, size, size});
    plan_.file_size += size;
  }

  void add_run(Range part, bool is_private) {
    plan_.bytes += part.size();
    for (uint64_t address = part.begin; address < part.end; address += kPageSize) {
      Run* last = plan_.runs.empty() ? nullptr : &plan_.runs.back();
      if (last != nullptr && last->address + last->size == address && last->size < kLongestRun &&
          last->address >= target_->begin && last->is_private == is_private) {
        last->size += kPageSize;
      } else {
        plan_.runs.push_back(
            {address, kPageSize, target_->offset + (address - target_->begin), is_private});
      }
    }
  }

  // Also notes which of the parts are resident.
  template <typename Take>
  void for_each_written_part(const Region& region, Take take) {
    if (plan_.snapshot.residency_is_estimated) {
      // A new arena of pymalloc may have been joined to its neighbours, so that its few used pages
      // lie in the middle of a small mapping.
      constexpr uint64_t kArenaBytes = uint64_t{1} << 20;
      uint64_t resident = region.path.empty() ? region.resident : region.end - region.begin;
      if (resident > 0) resident = std::max(resident, kArenaBytes / 2);
      walker::for_each_likely_resident_part({region.begin, region.end}, resident, [&](Range part) {
        walker::append_joined(plan_.snapshot.touched, part);
        take(part, false);
      });
      return;
    }
    // The page map may give one answer for all of a huge page, though only a part is shared.
    const bool knows_sharing = !region.has_shared_pages || !region.has_huge_pages;
    constexpr uint64_t kStep = uint64_t{256} << 20;
    for (uint64_t begin = region.begin; begin < region.end; begin += kStep) {
      const uint64_t pages = std::min(kStep, region.end - begin) / kPageSize;
      const std::string entries =
          pagemap_.reader()(begin / kPageSize * sizeof(uint64_t), pages * sizeof(uint64_t));
      for (uint64_t index = 0; index < entries.size() / sizeof(uint64_t); ++index) {
        uint64_t entry = 0;
        std::memcpy(&entry, entries.data() + index * sizeof entry, sizeof entry);
        if ((entry & (walker::kPagePresent | walker::kPageSwapped)) == 0) continue;
        if ((entry & walker::kPageOfFile) != 0) continue;
        const Range page{begin + index * kPageSize, begin + (index + 1) * kPageSize};
        if ((entry & walker::kPagePresent) != 0)
          walker::append_joined(plan_.snapshot.touched, page);
        if ((entry & walker::kPageMappedOnce) != 0)
          plan_.sharing.unshared.add({page.begin, page.end});
        take(page, knows_sharing && (entry & walker::kPageMappedOnce) != 0);
      }
    }
  }

  const File pagemap_;
  CopyPlan& plan_;
  Segment* target_ = nullptr;  // the segment or patch that add_run() fills
};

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
  CopyPlan plan{.snapshot = {.files = code_mappings(regions),
                             .pid = process.pid(),
                             .rss = process.resident_bytes()},
                .libraries = open_libraries(process, regions)};
  std::set<uint64_t> in_files;
  std::set<uint64_t> only_in_memory;
  std::erase_if(plan.libraries, [&](const Library& library) {
    for (const FileMapping& mapping : library.mappings)
      (library.file ? in_files : only_in_memory).insert(mapping.begin);
    if (!library.file) plan.read_from_memory.push_back(library.path);
    return !library.file;
  });

  Planner planner(process, plan);
  for (const Region& region : regions) {
    const bool readable = (region.protection & PROT_READ) != 0 && !region.off_limits;
    if (readable && only_in_memory.contains(region.begin)) {
      planner.add_all_pages(region);
    } else if (!readable || !region.written) {
      plan.snapshot.segments.push_back({region.begin, region.end, region.protection});
    } else if (in_files.contains(region.begin)) {
      planner.add_patches(region);
    } else {
      planner.add_written_pages(region);
    }
    if (region.path.empty())
      plan.sharing.mappings.push_back({region.begin, region.end, region.has_shared_pages});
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
