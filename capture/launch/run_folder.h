// The private folder in which the launcher of `gcdump run` meets its interpreters and their
// keepers. Beside what private_folder.h lists, it has:
//
//   subreaper         with --workers: the program is one, so its workers start no keepers
//   over              the command has ended, so a keeper dumps its program even if that runs on
//   first, worker-*   records: see process_record.h. A keeper locks one until its dumps are whole
//
// A record or a dump is in a spare folder instead if the disk was full.
#pragma once

#include <chrono>
#include <optional>
#include <vector>

#include "capture/launch/private_folder.h"
#include "capture/launch/process_record.h"

namespace gcdump {

class RunFolder {
 public:
  // `dump_path` is where the user wants the dump, if anywhere.
  explicit RunFolder(const std::string& dump_path);

  const std::filesystem::path& path() const { return folder_.path(); }
  ProcessRecord read_first(const std::filesystem::path& own_dump) const;
  // Of those that have started, by pid.
  std::vector<ProcessRecord> read_workers() const;

  // Once the command has ended: whether all the dumps that will come are there.
  bool has_settled();
  void remove_on_signal() { folder_.remove_on_signal(); }

 private:
  // Those whose names start so.
  std::vector<std::filesystem::path> records(std::string_view prefix) const;

  PrivateFolder folder_;
  std::optional<std::chrono::steady_clock::time_point> over_since_;
  std::vector<std::filesystem::path> awaited_;
  int rounds_ = 0;
};

}  // namespace gcdump
