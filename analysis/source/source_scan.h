// Finds uses of a name in a file's text, for where a dump has no bytecode: the top level of a
// module is freed once it has run, and portable dumps have none at all.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace gcdump {

// `verb` is kAddsTo or kAssigns. The lines count from 1.
std::vector<uint32_t> scan_for_stores(std::span<const std::string> lines, char verb,
                                      std::string_view name, bool is_attribute);

// The lines that hand a name on, as to a function.
std::vector<uint32_t> scan_for_argument(std::span<const std::string> lines, std::string_view name);

std::vector<uint32_t> scan_for_raise(std::span<const std::string> lines, std::string_view name);

}  // namespace gcdump
