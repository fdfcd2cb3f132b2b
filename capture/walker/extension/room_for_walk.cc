#include "capture/walker/extension/room_for_walk.h"

#include <unistd.h>

#include "capture/walker/base/memory.h"
#include "capture/walker/base/table_sizes.h"
#include "capture/walker/base/text.h"
#include "support/containers/page_supply.h"
#include "support/room.h"

namespace gcdump::walker {
namespace {

constexpr int kMebibyteBits = 20;

Text& add_size(Text& text, uint64_t bytes) {
  return text.add_number(static_cast<int64_t>(bytes >> kMebibyteBits)).add(" MiB");
}

bool is_too_little_for_copy(uint64_t budget, uint64_t resident) {
  return budget < resident + std::min(budget / 2, TableSizes(resident).most);
}

}  // namespace

RoomForWalk::RoomForWalk(uint64_t resident, uint64_t spare) {
  const uint64_t budget = less_margin(spare);
  const TableSizes tables(resident);
  // The other half is for the pages that the program writes to meanwhile.
  for_tables_ = budget / 2;
  tight_ = is_too_little_for_copy(budget, resident);
  if (for_tables_ >= tables.most) return;

  const ScratchFile scratch = open_scratch_file(tables.usual);
  const size_t size = std::min(scratch.room, tables.address_space) & -kPage;
  if (scratch.descriptor >= 0) {
    void* pages =
        ftruncate(scratch.descriptor, static_cast<off_t>(size)) != 0
            ? MAP_FAILED
            : mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED, scratch.descriptor, 0);
    close(scratch.descriptor);
    if (pages != MAP_FAILED) disk_ = {static_cast<char*>(pages), size};
  }
  if (disk_.empty()) for_tables_ = budget;
  if (budget >= (disk_.empty() ? tables.usual : kLeastWorkingMemory)) return;

  Text text("there is not enough memory to walk the heap: it needs about ");
  add_size(text, tables.usual).add(" of memory, or that much disk and ");
  add_size(text, kLeastWorkingMemory).add(" of memory, but only ");
  add_size(text, spare).add(" of memory and ");
  add_size(text, scratch.room)
      .add(
          " of disk are free; point TMPDIR at a disk, or run `gcdump capture --pid` from outside "
          "the container");
  verdict_ = {Status::kOutOfMemory};
  text.view().copy(verdict_.message, sizeof verdict_.message - 1);
}

RoomForWalk::~RoomForWalk() {
  page_supply = {};
  if (!disk_.empty()) munmap(disk_.data(), disk_.size());
}

void RoomForWalk::apply() const { page_supply = PageSupply(for_tables_, disk_); }

bool would_be_tight(uint64_t resident) {
  return is_too_little_for_copy(less_margin(spare_memory()), resident);
}

bool is_memory_short() { return spare_memory() < kLeastSpareForCopy; }

}  // namespace gcdump::walker
