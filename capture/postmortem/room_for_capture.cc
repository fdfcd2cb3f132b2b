#include "capture/postmortem/room_for_capture.h"

#include <fmt/format.h>

#include "capture/walker/base/table_sizes.h"
#include "support/containers/pages.h"
#include "support/error.h"
#include "support/quantity.h"
#include "support/room.h"

namespace gcdump::postmortem {

RoomForCapture find_room(const std::string& name, uint64_t bytes, uint64_t to_copy, bool live) {
  const walker::TableSizes tables(bytes);
  // gcdump itself has buffers, and keeps the compressed dump.
  const uint64_t own = walker::kLeastWorkingMemory + bytes / 16;
  const uint64_t budget = memory_budget_left();
  const uint64_t usual = own + to_copy + tables.usual;
  RoomForCapture room;
  uint64_t disk = 0;
  const auto open_on_disk = [&](uint64_t least) {
    const ScratchFile scratch = open_scratch_file(least);
    disk = scratch.room;
    return File(scratch.descriptor);
  };
  if (budget < usual && to_copy > 0) room.snapshot = open_on_disk(to_copy + tables.usual);
  const uint64_t taken = own + (room.snapshot ? 0 : to_copy);
  // The heap of a core is loaded while the sandbox still has its tables.
  room.tables_in_memory = (budget - std::min(budget, taken)) / (live ? 1 : 2);
  if (room.tables_in_memory < tables.most) {
    room.tables = open_on_disk((room.snapshot ? to_copy : 0) + tables.usual);
    room.tables_on_disk = page_floor(
        std::min(disk - (room.snapshot ? std::min(disk, to_copy) : 0), tables.address_space));
    if (room.tables && !room.tables.resize(room.tables_on_disk)) room.tables = {};
  }
  room.tables_in_memory = std::min(room.tables_in_memory, tables.most);
  if (budget >= taken + (room.tables ? 0 : tables.usual)) return room;

  const uint64_t spare = spare_memory();
  const bool by_flag = budget < less_margin(spare) / 2;
  throw Error(fmt::format(
      "{}: reading it needs about {} of memory, or {} of memory plus {} of disk (the disk for "
      "TMPDIR has {} free), and {}",
      name, format_bytes(usual), format_bytes(own), format_bytes(to_copy + tables.usual),
      format_bytes(disk),
      by_flag ? fmt::format("the budget is {}; raise it with --max-memory", format_bytes(budget))
              : fmt::format("{} are free; {}", format_bytes(spare),
                            live ? "write a core with gcore, and read that on a larger machine"
                                 : "read it on a larger machine")));
}

}  // namespace gcdump::postmortem
