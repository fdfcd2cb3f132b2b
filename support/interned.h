// Names that outlive the heap they were read from, and are cheap to copy.
#pragma once

#include <mutex>
#include <string>
#include <string_view>
#include <unordered_set>

namespace gcdump {

// Returns a view of the same text that stays valid until the program ends.
inline std::string_view intern(std::string_view text) {
  static std::mutex mutex;
  static std::unordered_set<std::string> names;
  const std::lock_guard lock(mutex);
  return *names.emplace(text).first;
}

}  // namespace gcdump
