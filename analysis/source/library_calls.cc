#include "analysis/source/library_calls.h"

#include <algorithm>
#include <utility>
#include "formats/uses.h"
#include "support/library_paths.h"

namespace gcdump {
namespace {

// A name that more functions call is likely to be that of several different things.
constexpr size_t kMostCallers = 16;

std::string_view identifier_before(std::string_view line, size_t end) {
  size_t start = end;
  while (start > 0 && is_in_identifier(line[start - 1])) --start;
  return line.substr(start, end - start);
}

std::string_view defined_name(std::string_view statement) {
  for (const std::string_view keyword : {"def ", "async def ", "class "}) {
    if (statement.starts_with(keyword))
      return identifier_before(statement,
                               std::min(statement.find_first_of("(:["), statement.size()));
  }
  return "";
}

bool has_one_triple_quote(std::string_view line) {
  constexpr std::string_view kQuotes = R"(""")";
  const size_t first = line.find(kQuotes);
  return first != std::string_view::npos && first == line.rfind(kQuotes);
}

void add_calls(std::span<const std::string> lines,
               std::map<std::string, Names, std::less<>>& callers) {
  std::vector<std::pair<size_t, std::string_view>> scopes;  // each with its indent
  bool in_docstring = false;
  for (const std::string_view line : lines) {
    if (std::exchange(in_docstring, in_docstring != has_one_triple_quote(line))) continue;
    const size_t indent = line.find_first_not_of(" \t");
    if (indent == std::string_view::npos || line[indent] == '#' || line[indent] == ')') continue;
    while (!scopes.empty() && scopes.back().first >= indent) scopes.pop_back();
    if (const std::string_view name = defined_name(line.substr(indent)); !name.empty()) {
      const bool constructs = !scopes.empty() && (name == "__init__" || name == "__new__");
      scopes.emplace_back(indent, constructs ? scopes.back().second : name);
      continue;
    }
    for (size_t at = line.find('('); at != std::string_view::npos && !scopes.empty();
         at = line.find('(', at + 1)) {
      Names& names = callers[std::string(identifier_before(line, at))];
      if (names.size() <= kMostCallers) names.emplace(scopes.back().second);
    }
  }
}

}  // namespace

std::string_view package_folder(std::string_view file) {
  const size_t start = library_part(file);
  return start == std::string_view::npos ? ""
                                         : file.substr(0, file.find_first_of("/\\", start + 1));
}

Names LibraryCalls::callers_of(const Names& names, std::string_view file,
                               std::span<const std::string_view> known) {
  const std::string_view folder = package_folder(file);
  if (folder.empty()) return {};
  const auto [package, is_new] = packages_.try_emplace(std::string(folder));
  for (const std::string_view other : is_new ? known : known.first(0)) {
    if (package_folder(other) == folder)
      add_calls(files_.lines_of(std::string(other)), package->second);
  }
  Names callers;
  for (const std::string& name : names) {
    const auto found = package->second.find(name);
    if (found == package->second.end() || found->second.size() > kMostCallers) continue;
    for (const std::string& caller : found->second) {
      if (!caller.starts_with("__") && std::ranges::count(kAddingMethods, caller) == 0)
        callers.insert(caller);
    }
  }
  return callers;
}

}  // namespace gcdump
