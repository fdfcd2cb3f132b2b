// A hash of text that is the same in every run and every release.
#pragma once

#include <cstdint>
#include <string_view>

namespace gcdump {

// FNV-1a. Baselines store its results, so it must never change.
constexpr uint64_t stable_hash(std::string_view text) {
  uint64_t hash = 0xcbf29ce484222325;
  for (const char byte : text) hash = (hash ^ static_cast<uint8_t>(byte)) * 0x100000001b3;
  return hash;
}

}  // namespace gcdump
