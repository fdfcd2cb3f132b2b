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

// Those that take something out of what the name holds.
std::vector<uint32_t> scan_for_removal(std::span<const std::string> lines, std::string_view name);

// The decorators of the functions with this name.
std::vector<uint32_t> scan_for_decorators(std::span<const std::string> lines,
                                          std::string_view name);

std::vector<uint32_t> scan_for_raise(std::span<const std::string> lines, std::string_view name);

// These judge one line, on which the name is known to be used.
bool removes_from(std::string_view line, std::string_view name);
// As `name[key] = []` does, which adds nothing to an item.
bool only_sets_item(std::string_view line, std::string_view name);
bool sets_to_none(std::string_view line, std::string_view name);
// As `name = join(name, more)` does.
bool rebuilds(std::string_view line, std::string_view name);

// Whether it has a slice, or a call that commonly gives a part of a table or a tree.
bool takes_part(std::string_view line);

}  // namespace gcdump
