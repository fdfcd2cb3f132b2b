// Where a keeper's dumps go. capture/launch/run_folder.h describes the run's folder, which is the
// keeper's working folder, and capture/launch/process_record.h has the lines of a record.
#pragma once

#include <string_view>

#include "capture/walker/extension/job.h"
#include "capture/walker/extension/kept_thread.h"

namespace gcdump::walker {

struct Errand {
  Job job;  // without its file
  KeptThread thread;
  int record = -1;     // locked for as long as the keeper or a snapshot has it open
  char name[64] = {};  // of the record

  // These leave errno alone.
  void write_line(std::string_view line) const;
  void remove_dump(int number) const;
};

// A new dump in the run's folder, or in a spare folder if the disk of that one is full.
class DumpFile {
 public:
  DumpFile(const Errand& errand, int number);
  DumpFile(const DumpFile&) = delete;
  DumpFile& operator=(const DumpFile&) = delete;
  ~DumpFile();

  // Negative if no folder would take the file, and error() then says why the first did not.
  int descriptor() const { return descriptor_; }
  int error() const { return error_; }

  // Takes what has been written to the next spare folder with room. The descriptor stays the same.
  bool move();

 private:
  int create(int folder) const;

  const Errand& errand_;
  const int number_;
  int folder_ = 0;  // 0 is the run's own
  int descriptor_ = -1;
  int error_ = 0;
};

}  // namespace gcdump::walker
