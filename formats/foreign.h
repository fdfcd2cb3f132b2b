// Files that people take for dumps.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace gcdump {

// What a file that starts with these bytes is, and what to do instead, if it is clearly no dump.
std::optional<std::string> explain_foreign(std::string_view start);

}  // namespace gcdump
