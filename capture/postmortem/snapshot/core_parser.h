// Reads what an ELF core says about its process. It opens, maps and runs nothing.
#pragma once

#include <string_view>

#include "capture/postmortem/snapshot/snapshot.h"

namespace gcdump::postmortem {

// Throws Error unless `start`, the first page of the file `name`, begins a core of this processor.
void check_core_header(std::string_view name, std::string_view start);

// A core that is cut short after its notes gives what is left. Any other damage throws Error.
Snapshot parse_core(std::string_view name, const ReadAt& read, uint64_t size);

}  // namespace gcdump::postmortem
