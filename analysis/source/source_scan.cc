#include "analysis/source/source_scan.h"

#include <algorithm>
#include "analysis/source/source_files.h"
#include "formats/uses.h"

namespace gcdump {
namespace {

std::string_view without_indent(std::string_view text) {
  return text.substr(std::min(text.find_first_not_of(" \t"), text.size()));
}

std::string_view code_of(std::string_view line) {
  return without_indent(line.substr(0, line.find('#')));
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

// Where the targets of a line such as `a, b = pair` end, or 0.
size_t end_of_unpacking(std::string_view line) {
  const size_t end = line.find_first_of("=([#");
  return end != std::string_view::npos && line.find(',') < end && is_assignment(line.substr(end)) &&
                 !line.starts_with("for ")
             ? end
             : 0;
}

// Whether `test` holds for the text after some mention of the name.
template <class Test>
bool any_mention(std::string_view line, std::string_view name, Test test) {
  if (name.empty()) return false;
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
      const bool is_plain =
          (verb != kAssigns || may_assign) && verb_of(line.substr(at + name.size())) == verb;
      if (follows_dot != is_attribute ||
          !(is_plain || (verb == kAssigns && at < end_of_unpacking(line))))
        continue;
      found.push_back(index + 1);
      break;
    }
  }
  return found;
}

uint32_t line_of_loop(std::span<const std::string> lines, uint32_t line) {
  const auto indent_of = [&](size_t at) { return lines[at].find_first_not_of(" \t"); };
  if (line == 0 || line >= lines.size() ||
      !(lines[line - 1].ends_with('[') || lines[line - 1].ends_with('{')))
    return line;
  for (uint32_t at = line; at < lines.size() && indent_of(at) > indent_of(line - 1); ++at) {
    if (indent_of(at) != indent_of(line) || indent_of(at) == std::string::npos) continue;
    const std::string_view text = std::string_view(lines[at]).substr(indent_of(at));
    if (text.starts_with("for ") || text.starts_with("async for ")) return at + 1;
  }
  return line;
}

uint32_t line_of_class(std::span<const std::string> lines, std::string_view name) {
  constexpr std::string_view kKeyword = "class ";
  const auto found = std::ranges::find_if(lines, [&](const std::string& whole) {
    const std::string_view line = without_indent(whole);
    return line.starts_with(kKeyword) && find_identifier(line, name) == kKeyword.size();
  });
  return found == lines.end() ? 0 : static_cast<uint32_t>(found - lines.begin() + 1);
}

std::span<const std::string> block_at(std::span<const std::string> lines, uint32_t line) {
  if (line == 0 || line > lines.size()) return {};
  const auto indent_of = [&](size_t at) { return lines[at].find_first_not_of(" \t"); };
  size_t end = line;
  while (end < lines.size() && indent_of(end) > indent_of(line - 1)) ++end;
  return lines.subspan(line - 1, end - line + 1);
}

std::vector<uint32_t> scan_for(LineTest test, std::span<const std::string> lines,
                               std::string_view name) {
  std::vector<uint32_t> found;
  for (size_t index = 0; index < lines.size() && !name.empty(); ++index) {
    if (test(lines[index], name)) found.push_back(index + 1);
  }
  return found;
}

std::vector<uint32_t> scan_for_decorator(std::span<const std::string> lines,
                                         std::string_view name) {
  const std::string definition = "def " + std::string(name) + "(";
  std::vector<uint32_t> found;
  for (size_t index = 0; index < lines.size(); ++index) {
    if (lines[index].find(definition) == std::string::npos) continue;
    uint32_t outermost = 0;
    for (size_t line = index; line > 0 && code_of(lines[line - 1]).starts_with('@'); --line) {
      const auto is = [&](std::string_view word) { return mentions(lines[line - 1], word); };
      if (!is("staticmethod") && !is("classmethod") && !is("property")) outermost = line;
    }
    if (outermost != 0) found.push_back(outermost);
  }
  return found;
}

bool is_in_function(std::span<const std::string> lines, uint32_t line, std::string_view function) {
  const auto indent_of = [](std::string_view text) {
    return text.size() - without_indent(text).size();
  };
  for (size_t indent = indent_of(lines[line - 1]); line-- > 0 && indent > 0;) {
    const std::string_view code = code_of(lines[line]);
    // A closing bracket ends a signature of several lines.
    if (code.empty() || code.starts_with(')') || indent_of(lines[line]) >= indent) continue;
    indent = indent_of(lines[line]);
    if (mentions(code, "def") && mentions(code.substr(0, code.find('(')), function)) return true;
  }
  return false;
}

bool mentions(std::string_view line, std::string_view name) {
  return !name.empty() && find_identifier(line, name) != std::string_view::npos;
}

bool reads(std::string_view line, std::string_view name) {
  line = code_of(line);
  for (const std::string_view keyword : {"global ", "nonlocal ", "from ", "import "}) {
    if (line.starts_with(keyword)) return false;
  }
  return any_mention(line, name, [](std::string_view rest) { return verb_of(rest) == 0; });
}

bool looks_up(std::string_view line, std::string_view name) {
  return !removes_from(line, name) && any_mention(code_of(line), name, [](std::string_view rest) {
    return rest.starts_with('[') && verb_of(rest) == 0;
  });
}

bool passes_as_argument(std::string_view line, std::string_view name) {
  line = code_of(line);
  return !line.starts_with("from ") && !line.starts_with("def ") &&
         any_mention(line, name, [](std::string_view rest) {
           return without_indent(rest).starts_with(')') || without_indent(rest).starts_with(',');
         });
}

bool raises(std::string_view line, std::string_view name) {
  line = code_of(line);
  return mentions(line.substr(std::min(find_identifier(line, "raise"), line.size())), name);
}

bool evicts_from(std::string_view line, std::string_view name) {
  return any_mention(code_of(line), name, [](std::string_view rest) {
    return rest.starts_with(".clear(") || rest.starts_with(".popitem(");
  });
}

bool is_only_on_self(std::string_view line, std::string_view name) {
  const auto is_on_other = [&](std::string_view rest) {
    const std::string_view before = line.substr(0, line.size() - rest.size() - name.size());
    return before.ends_with('.') && !before.ends_with("self.");
  };
  return mentions(line, name) && !any_mention(line, name, is_on_other);
}

bool removes_from(std::string_view line, std::string_view name) {
  constexpr std::string_view kCalls[] = {".pop(",    ".popleft(", ".popitem(",
                                         ".remove(", ".discard(", ".clear("};
  line = code_of(line);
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
