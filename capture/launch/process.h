// What launching needs from the operating system.
#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "capture/launch/launch.h"

namespace gcdump {

using Environment = std::map<std::string, std::string>;

#ifdef _WIN32
inline constexpr char kPathListSeparator = ';';
#else
inline constexpr char kPathListSeparator = ':';
#endif

std::filesystem::path own_executable();

// Runs `command` with `added` on top of this environment, and waits for it. Meanwhile the program
// has this process's streams, and gets the signals that are sent here.
ProgramEnd run_in_foreground(const std::vector<std::string>& command, const Environment& added);

std::string signal_name(int signal);

}  // namespace gcdump
