// Finds the uses of a name in the text of a file. A dump does not always have the bytecode: the top
// level of a module is freed once it has run, and portable dumps have none at all.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

namespace gcdump {

// Each of these says what one line does with a name.
using LineTest = bool (*)(std::string_view line, std::string_view name);
bool mentions(std::string_view line, std::string_view name);
// Any use that is not an assignment, an addition, a declaration or an import.
bool reads(std::string_view line, std::string_view name);
// As in `x = name[key]`.
bool looks_up(std::string_view line, std::string_view name);
bool passes_as_argument(std::string_view line, std::string_view name);
bool raises(std::string_view line, std::string_view name);
bool removes_from(std::string_view line, std::string_view name);
// With clear() or popitem().
bool evicts_from(std::string_view line, std::string_view name);
// As in `name[key] = []`, which adds nothing to an item.
bool only_sets_item(std::string_view line, std::string_view name);
bool sets_to_none(std::string_view line, std::string_view name);
// As in `name = join(name, more)`.
bool rebuilds(std::string_view line, std::string_view name);
// Whether the line mentions the name, and only as an attribute of `self`.
bool is_only_on_self(std::string_view line, std::string_view name);

// Whether the line has a slice, or a call that commonly returns a part of a table or a tree.
bool takes_part(std::string_view line);

// Whether a line lies within a function of this name. Lines count from 1.
bool is_in_function(std::span<const std::string> lines, uint32_t line, std::string_view function);

// For a line that only opens a comprehension: the line of its first `for`. Otherwise the same line.
uint32_t line_of_loop(std::span<const std::string> lines, uint32_t line);

// The line of the first `class` statement with this name, or 0.
uint32_t line_of_class(std::span<const std::string> lines, std::string_view name);
// This line and the more deeply indented ones after it. Empty for line 0.
std::span<const std::string> block_at(std::span<const std::string> lines, uint32_t line);

// These return line numbers, which count from 1.
std::vector<uint32_t> scan_for(LineTest test, std::span<const std::string> lines,
                               std::string_view name);
// `verb` is kAddsTo or kAssigns.
std::vector<uint32_t> scan_for_stores(std::span<const std::string> lines, char verb,
                                      std::string_view name, bool is_attribute);
// The outermost decorator of each function with this name, apart from Python's own.
std::vector<uint32_t> scan_for_decorator(std::span<const std::string> lines, std::string_view name);

}  // namespace gcdump
