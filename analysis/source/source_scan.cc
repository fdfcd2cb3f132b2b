#include "analysis/source/source_scan.h"

#include <algorithm>
#include "analysis/source/source_files.h"
#include "formats/uses.h"

namespace gcdump {
namespace {

std::string_view without_indent(std::string_view text) {
  return text.substr(std::min(text.find_first_not_of(" \t"), text.size()));
}

// What follows any number of subscripts.
std::string_view after_subscripts(std::string_view text) {
  size_t at = 0;
  for (int depth = 0; at < text.size() && (depth > 0 || text[at] == '['); ++at)
    depth += (text[at] == '[') - (text[at] == ']');
  return without_indent(text.substr(at));
}

bool is_assignment(std::string_view rest) {
  return rest.starts_with('=') && !rest.starts_with("==");
}

// What the text after a name does to it, or 0.
char verb_of(std::string_view rest) {
  const bool is_item = rest.starts_with('[');
  rest = after_subscripts(rest);
  if (rest.starts_with("+=") || rest.starts_with("|=")) return kAddsTo;
  if (is_assignment(rest)) return is_item ? kAddsTo : kAssigns;
  if (rest.starts_with(':') && rest.find(" = ") != std::string_view::npos) return kAssigns;
  const auto is_called = [&](std::string_view method) {
    return rest.substr(1).starts_with(std::string(method) + "(");
  };
  return rest.starts_with('.') && std::ranges::any_of(kAddingMethods, is_called) ? kAddsTo : 0;
}

// Whether `test` holds for the text after some mention of the name.
template <class Test>
bool any_mention(std::string_view line, std::string_view name, Test test) {
  for (size_t at = find_identifier(line, name); at != std::string_view::npos;
       at = find_identifier(line, name, at + 1)) {
    if (test(line.substr(at + name.size()))) return true;
  }
  return false;
}

}  // namespace

std::vector<uint32_t> scan_for_stores(std::span<const std::string> lines, char verb,
                                      std::string_view name, bool is_attribute) {
  std::vector<uint32_t> found;
  for (size_t index = 0; index < lines.size(); ++index) {
    const std::string_view line = without_indent(lines[index]);
    if (line.starts_with('#')) continue;
    for (size_t at = find_identifier(line, name); at != std::string_view::npos;
         at = find_identifier(line, name, at + 1)) {
      const bool follows_dot = at > 0 && line[at - 1] == '.';
      // Further along a line, `name=` is a keyword argument.
      const bool may_assign = is_attribute || at == 0;
      if (follows_dot != is_attribute || (verb == kAssigns && !may_assign) ||
          verb_of(line.substr(at + name.size())) != verb)
        continue;
      found.push_back(index + 1);
      break;
    }
  }
  return found;
}

std::vector<uint32_t> scan_for_argument(std::span<const std::string> lines, std::string_view name) {
  std::vector<uint32_t> found;
  for (size_t index = 0; index < lines.size(); ++index) {
    const std::string_view line = without_indent(lines[index]);
    const size_t at = find_identifier(line.substr(0, line.find('#')), name);
    if (at == std::string_view::npos || line.starts_with("from ") || line.starts_with("def "))
      continue;
    const std::string_view rest = without_indent(line.substr(at + name.size()));
    if (rest.starts_with(')') || rest.starts_with(',')) found.push_back(index + 1);
  }
  return found;
}

std::vector<uint32_t> scan_for_raise(std::span<const std::string> lines, std::string_view name) {
  std::vector<uint32_t> found;
  for (size_t index = 0; index < lines.size(); ++index) {
    const size_t raise = find_identifier(lines[index], "raise");
    if (raise < lines[index].find('#') &&
        find_identifier(lines[index], name, raise) != std::string_view::npos)
      found.push_back(index + 1);
  }
  return found;
}

std::vector<uint32_t> scan_for_removal(std::span<const std::string> lines, std::string_view name) {
  std::vector<uint32_t> found;
  for (size_t index = 0; index < lines.size(); ++index) {
    if (removes_from(lines[index], name)) found.push_back(index + 1);
  }
  return found;
}

std::vector<uint32_t> scan_for_decorators(std::span<const std::string> lines,
                                          std::string_view name) {
  const std::string definition = "def " + std::string(name) + "(";
  std::vector<uint32_t> found;
  for (size_t index = 0; index < lines.size(); ++index) {
    if (lines[index].find(definition) == std::string::npos) continue;
    for (size_t line = index; line > 0 && without_indent(lines[line - 1]).starts_with('@'); --line)
      found.push_back(line);
  }
  return found;
}

bool removes_from(std::string_view line, std::string_view name) {
  constexpr std::string_view kCalls[] = {".pop(",    ".popleft(", ".popitem(",
                                         ".remove(", ".discard(", ".clear("};
  line = without_indent(line.substr(0, line.find('#')));
  return any_mention(line, name, [&](std::string_view rest) {
    if (line.starts_with("del ")) return rest.starts_with('[');
    return std::ranges::any_of(kCalls,
                               [&](std::string_view call) { return rest.starts_with(call); });
  });
}

bool only_sets_item(std::string_view line, std::string_view name) {
  return line.find("][") == std::string_view::npos &&
         any_mention(line, name, [name](std::string_view rest) {
           return rest.starts_with('[') && is_assignment(after_subscripts(rest)) &&
                  find_identifier(rest, name) == std::string_view::npos;
         });
}

bool sets_to_none(std::string_view line, std::string_view name) {
  line = line.substr(0, line.find('#'));
  line = line.substr(0, line.find_last_not_of(" \t") + 1);
  return line.ends_with("= None") && line.find_first_of(";,") == std::string_view::npos &&
         find_identifier(line, name) != std::string_view::npos;
}

bool rebuilds(std::string_view line, std::string_view name) {
  line = without_indent(line.substr(0, line.find(';')));
  const size_t at = find_identifier(line, name);
  if (at == std::string_view::npos) return false;
  const std::string_view rest = without_indent(line.substr(at + name.size()));
  // With its owner, since `self.name = name` rebuilds nothing.
  const std::string_view whole = line.substr(0, at + name.size());
  return rest.starts_with("+=") ||
         (is_assignment(rest) && find_identifier(rest, whole) != std::string_view::npos);
}

bool takes_part(std::string_view line) {
  constexpr std::string_view kCalls[] = {".head(", ".tail(",    ".slice(",
                                         ".find(", ".findall(", ".xpath("};
  for (size_t open = line.find('['); open != std::string_view::npos;
       open = line.find('[', open + 1)) {
    if (line.find(':', open) < line.find_first_of("]{\"'", open)) return true;
  }
  return std::ranges::any_of(
      kCalls, [&](std::string_view call) { return line.find(call) != std::string_view::npos; });
}

}  // namespace gcdump
