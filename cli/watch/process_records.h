// What became of each process that `watch` has seen, so that the report can name those it missed.
#pragma once

#include <map>

#include "analysis/results/report.h"

namespace gcdump {

class ProcessRecords {
 public:
  // It was running, but there was no room or time to capture it.
  void note_left_out(int pid) { records_[pid].was_left_out = true; }
  // It is no longer followed. `is_compared` says whether its dumps go into the report.
  void note_followed(int pid, size_t dumps, bool has_failed, bool is_compared) {
    Record& record = records_[pid];
    record = {record.was_left_out, dumps, has_failed, is_compared};
  }

  // A process counts as compared only if it has at least `least_dumps`.
  UncomparedProcesses uncompared(size_t least_dumps) const {
    UncomparedProcesses processes;
    for (const auto& [pid, record] : records_) {
      if (record.dumps >= least_dumps) {
        ++processes.others;
        if (!record.is_compared) processes.left_out.push_back(pid);
      } else if (record.has_failed) {
        processes.capture_failed.push_back(pid);
      } else {
        (record.was_left_out ? processes.left_out : processes.too_few_captures).push_back(pid);
      }
    }
    return processes;
  }

 private:
  struct Record {
    bool was_left_out = false;  // in some round
    size_t dumps = 0;
    bool has_failed = false;  // its last capture did
    bool is_compared = false;
  };

  std::map<int, Record> records_;
};

}  // namespace gcdump
