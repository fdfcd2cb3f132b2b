// Reads the source files that a dump names, as they are on this machine now.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "analysis/results/path.h"

namespace gcdump {

// Empty if it is not a regular file that can be read, or is too large to be source code.
std::string read_source_file(const std::string& file);

class SourceFiles {
 public:
  // Decoded as Python would decode them. Empty if the file cannot be read.
  std::span<const std::string> lines_of(const std::string& file);
  // Empty if there is no such line.
  std::string_view line_at(const Place& place);
  // The same without its indent, and safe and short enough for a report.
  std::string text_to_show(const Place& place);

 private:
  std::unordered_map<std::string, std::vector<std::string>> files_;
};

bool is_in_identifier(char letter);

// Where `name` stands in `line` as a whole identifier, from `from` on; or npos.
size_t find_identifier(std::string_view line, std::string_view name, size_t from = 0);

}  // namespace gcdump
