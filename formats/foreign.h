// Files that people take for dumps.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace gcdump {

// Whether a file that starts with these bytes is an ELF file, such as a core.
inline bool is_elf(std::string_view start) { return start.starts_with("\177ELF"); }

// What a file that starts with these bytes is, and what to do instead, if it is clearly no dump.
std::optional<std::string> explain_foreign(std::string_view start);

}  // namespace gcdump
