// The files of /proc and /sys. Where there are none, they read as empty.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace gcdump {

// Empty if it cannot be read.
std::string read_system_file(const std::string& path);

// What follows `key` at the start of a line, such as "VmRSS:", as a number; 0 if nothing does.
uint64_t number_after(std::string_view text, std::string_view key);

}  // namespace gcdump
