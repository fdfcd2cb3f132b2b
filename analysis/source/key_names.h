// Guesses the keys of a dict from the user's source code. A dump has only the lengths of keys, so
// this looks for as many names in a row that have those lengths.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "analysis/source/source_files.h"

namespace gcdump {

struct KeyNames {
  std::vector<std::string> names;
  std::vector<Place> places;  // of each
};

// Nothing if no names fit, or if different ones do.
std::optional<KeyNames> find_key_names(SourceFiles& source, std::span<const std::string> files,
                                       std::span<const uint64_t> lengths);

}  // namespace gcdump
