// The few dumps that `watch` holds of one process, spread over all the time that it has watched.
#pragma once

#include <cstdio>
#include <memory>
#include <string>
#include <vector>

#include "formats/records.h"
#include "support/input.h"

namespace gcdump {

// In a file of `folder`, or without one in a file that has no name, and so cannot be left behind.
class HeldDump {
 public:
  // Throws Error, and keeps nothing, unless `compressed` reads as a dump.
  HeldDump(Input compressed, const std::string& folder);

  Input open() const;
  // Otherwise a file in the folder stays.
  void discard() const;

  uint64_t time_ms() const { return header_.readings.time_ms; }
  uint64_t rss() const { return header_.rss; }
  uint64_t objects() const { return objects_; }

 private:
  Input open_compressed() const;
  void move_into(const std::string& folder);

  std::string name_;
  std::shared_ptr<std::FILE> file_;  // null once `name_` is a path
  Header header_;
  uint64_t objects_ = 0;
};

class DumpSeries {
 public:
  static constexpr size_t kMostDumps = 9;

  void add(HeldDump dump);
  // Drops a last dump in which the process was already coming apart.
  void close_after_end();
  // Joins a last step that is too short to show growth to the one before.
  void even_out();
  void discard();

  const std::vector<HeldDump>& dumps() const { return dumps_; }
  // In bytes, roughly, and in the later half, so that start-up does not count.
  int64_t late_growth() const;

 private:
  void drop(size_t at);

  std::vector<HeldDump> dumps_;
};

}  // namespace gcdump
