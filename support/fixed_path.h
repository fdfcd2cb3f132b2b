// Builds a path without malloc.
#pragma once

#include <array>
#include <initializer_list>
#include <string_view>

namespace gcdump {

// It ends in a zero byte, and is as long as Linux allows.
using FixedPath = std::array<char, 4096>;

inline FixedPath join_path(std::initializer_list<std::string_view> parts) {
  FixedPath path{};
  size_t length = 0;
  for (const std::string_view part : parts)
    length += part.copy(&path[length], path.size() - 1 - length);
  return path;
}

}  // namespace gcdump
