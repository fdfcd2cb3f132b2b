// Reads the source files that a dump names, as they are on this machine now.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "analysis/results/path.h"
#include "formats/records.h"

namespace gcdump {

// Empty if it is not a regular file that can be read, or is too large to be source code.
std::string read_source_file(const std::string& file);

class SourceFiles {
 public:
  explicit SourceFiles(const NotebookRecord& notebook);

  bool are_cells(std::string_view first, std::string_view second) const;
  // The files that have the same globals as this one: itself, or all the cells of a notebook.
  std::vector<std::string> files_with_globals_of(const std::string& file) const;
  // Decoded as Python would decode them. Empty if the file cannot be read.
  std::span<const std::string> lines_of(const std::string& file);
  // Empty if there is no such line.
  std::string_view line_at(const Place& place);
  // The same without its indent, and safe and short enough for a report.
  std::string text_to_show(const Place& place);

 private:
  std::unordered_map<std::string, std::vector<std::string>> files_;
  std::vector<std::string> cells_;
};

bool is_in_identifier(char letter);

// Where `name` stands in `line` as a whole identifier, from `from` on; or npos.
size_t find_identifier(std::string_view line, std::string_view name, size_t from = 0);

}  // namespace gcdump
