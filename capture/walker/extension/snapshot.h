// A keeper's copy of its program, which walks itself into the run's folder.
#pragma once

#include <sys/types.h>

#include <string_view>

#include "capture/walker/extension/job.h"
#include "capture/walker/extension/kept_thread.h"

namespace gcdump::walker {

// Where a keeper's dumps go. capture/launch/process_record.h has the lines of a record.
struct Errand {
  Job job;  // without its file
  KeptThread thread;
  int record = -1;     // locked for as long as the keeper or a snapshot has it open
  char name[64] = {};  // of the record, in the keeper's working folder

  void write_line(std::string_view line) const;
  void remove_files(int last_number) const;
};

struct Moment {
  std::string_view name;  // "peak", "exit", "death" or "running"
  int number = 0;         // of a peak, from 1 on
  int64_t milliseconds = 0;
  uint64_t rss = 0;
  uint64_t rss_of_files = 0;

  void measure(int statm);
};

// None of this touches errno in the keeper.
class Snapshot {
 public:
  // A patient one puts its walk off, in the hope that a later one will make it needless. `is_valid`
  // is asked in the copy, where its answer cannot change any more.
  bool take(const Errand& errand, const Moment& moment, bool patient, bool (*is_valid)());

  void hurry() const;
  void discard();
  // Whether it ended by itself, with a dump or with a reason for having none.
  bool wait();
  // Leaves no zombie if it has ended.
  void reap();

 private:
  pid_t pid_ = 0;
};

// For the heap of a program that has ended, where no copy can be made.
void walk_without_copy(const Errand& errand, const Moment& moment);

}  // namespace gcdump::walker
