// The private folder in which the launcher of `gcdump run` meets its interpreters and their
// keepers.
//
//   launcher          locked while there is a launcher to read what they write
//   over              the command has ended, so a keeper dumps its program even if that runs on
//   first, worker-*   records: see process_record.h. A keeper locks one until its dumps are whole
#pragma once

#include <chrono>
#include <optional>
#include <vector>

#include "capture/launch/private_folder.h"
#include "capture/launch/process.h"
#include "capture/launch/process_record.h"

namespace gcdump {

class RunFolder {
 public:
  RunFolder() : launcher_(folder_.path() / "launcher") {}

  const std::filesystem::path& path() const { return folder_.path(); }
  std::filesystem::path first_record() const { return path() / "first"; }
  // Of those that have started, by pid.
  std::vector<ProcessRecord> read_workers() const;

  // Once the command has ended: whether all the dumps that will come are there.
  bool has_settled();
  void remove_on_signal() { folder_.remove_on_signal(); }

 private:
  std::vector<std::filesystem::path> worker_records() const;

  PrivateFolder folder_;
  FileLock launcher_;
  std::optional<std::chrono::steady_clock::time_point> over_since_;
  std::vector<std::filesystem::path> awaited_;
  int rounds_ = 0;
};

}  // namespace gcdump
