// A line of source code that has to do with a finding or a saving.
#pragma once

#include <string>

#include "analysis/results/path.h"
#include "support/library_paths.h"

namespace gcdump {

struct Site {
  enum class Role : uint8_t { kKeeps, kAllocates, kWaits };

  Role role = Role::kKeeps;
  Basis basis = Basis::kGuessed;
  Place place;
  std::string function;
  std::string text;           // the line itself, if its file can be read and has not changed
  std::string calls;          // the library function that it called
  std::string package;        // for a line in a library: the package, with its version if known
  bool is_certain = true;     // false if it is one of several candidates, or an indirect one
  bool only_creates = false;  // it gives the holder its value, and nothing shows that it adds to it
  bool is_from_stack = false;  // it is a line of one of the finding's observed stacks
  bool starts = false;         // what it allocated is a thread or a task

  bool is_own() const { return is_own_code(place.file); }
  // Whether it is the one line of the user's own that stores into the holder.
  bool is_own_store() const { return role == Role::kKeeps && is_certain && is_own(); }
};

constexpr std::string_view name_of(Site::Role role) {
  return role == Site::Role::kKeeps       ? "keeps"
         : role == Site::Role::kAllocates ? "allocates"
                                          : "waits";
}

}  // namespace gcdump
