// The heap as a profile in pprof's format, whose call stacks are the paths that keep memory alive.
#pragma once

#include <string>

#include "analysis/commands/path_profile.h"

namespace gcdump {

// The message `Profile` of pprof's profile.proto, compressed with gzip.
std::string to_pprof(const Header& header, std::span<const ProfileNode> nodes);

}  // namespace gcdump
