// A keeper's copy of its program, which walks itself into the run's folder.
#pragma once

#include <sys/types.h>

#include <string_view>

#include "capture/walker/extension/errand.h"

namespace gcdump::walker {

struct Moment {
  std::string_view name;  // "peak", "early", "exit", "death" or "running"
  int number = 0;         // of a peak or an early one, from 1 on
  int64_t milliseconds = 0;
  uint64_t rss = 0;
  uint64_t rss_of_files = 0;
  uint64_t mapped = 0;
  uint64_t mapped_writable = 0;
  uint64_t descriptor_limit = 0;

  void measure(int statm);
};

// On a busy machine the program has run on between the sample and the fork. The copy knows its own
// size, but for the pages of files, which it starts without.
Moment as_copied(Moment sample);

// None of this touches errno in the keeper.
class Snapshot {
 public:
  // A patient one puts its walk off, in the hope that a later one will make it needless. `is_valid`
  // is asked in the copy, where its answer cannot change any more. If no copy can be made at a
  // numbered moment, the record says why.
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

// Where no copy can be made, for the heap of a program that has ended, or that waits at its exit.
void walk_without_copy(const Errand& errand, const Moment& moment);

}  // namespace gcdump::walker
