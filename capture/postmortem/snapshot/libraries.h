// Finds the files with the code and constants that a core leaves out, and makes sure that they are
// the ones that the process had.
#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "capture/postmortem/snapshot/elf.h"
#include "capture/postmortem/snapshot/file.h"
#include "capture/postmortem/snapshot/snapshot.h"

namespace gcdump::postmortem {

// The executable, or a shared library.
struct Library {
  enum class Match : uint8_t {
    kProved,    // by its build id, or by being the file that a live process has mapped
    kUnproved,  // nothing speaks against the file, but there is no build id to compare
    kNone,
  };

  std::string path;
  std::vector<FileMapping> mappings;
  Match match = Match::kNone;
  std::string problem;  // why there is no match, worded to follow the path
  File file;            // open, if there is a match
  std::vector<Elf64_Phdr> loads;
};

// Gives a closed File and sets errno where there is none.
using OpenLibrary = std::function<File(const std::string& path)>;

// Other files that may be the one at `path`. They are taken only if they match what the snapshot
// has of it.
using OpenStandIns = std::function<std::vector<File>(const std::string& path)>;

// A process may have more libraries than the customary 1024 descriptors.
void allow_many_open_files();

// The libraries of which `snapshot` lacks a part; `memory` reads by address. No other kind of file
// is ever kept open, so a core cannot draw the user's own data into the dump.
std::vector<Library> find_libraries(const Snapshot& snapshot, const ReadAt& memory,
                                    const OpenLibrary& open, const OpenStandIns& stand_ins = {});

}  // namespace gcdump::postmortem
