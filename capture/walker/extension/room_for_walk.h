// Keeps a walk from taking its program's machine or container over the limit.
#pragma once

#include <span>

#include "capture/walker/base/outcome.h"
#include "support/room.h"

namespace gcdump::walker {

// About what a program can write to between two looks of the watch, and some more.
inline constexpr uint64_t kLeastSpareForCopy = uint64_t{48} << 20;

// Decided before the program is paused.
class RoomForWalk {
 public:
  explicit RoomForWalk(uint64_t resident, uint64_t spare = spare_memory());
  RoomForWalk(const RoomForWalk&) = delete;
  RoomForWalk& operator=(const RoomForWalk&) = delete;
  ~RoomForWalk();

  // Says what is lacking, with the figures, unless there is room.
  const Outcome& verdict() const { return verdict_; }
  // Whether a copy of the process would not fit, if the program were to write to all of its pages.
  bool is_tight() const { return tight_; }

  // Makes the walk's tables keep to it.
  void apply() const;

 private:
  Outcome verdict_;
  bool tight_ = false;
  uint64_t for_tables_;
  std::span<char> disk_;
};

// What RoomForWalk::is_tight() would say.
bool would_be_tight(uint64_t resident);

// For the watch of a copy.
bool is_memory_short();

}  // namespace gcdump::walker
