#include "analysis/browse/expression.h"

#include <algorithm>

#include "analysis/source/source_files.h"

namespace gcdump {
namespace {

constexpr size_t kNotFound = std::string_view::npos;
// Reports print the first, and a keyboard has the second.
constexpr std::string_view kArrows[] = {"→", "->"};

std::string_view without_spaces(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(' '), text.size()));
  return text.substr(0, text.find_last_not_of(' ') + 1);
}

bool take_prefix(std::string_view& text, std::string_view prefix) {
  if (!text.starts_with(prefix)) return false;
  text.remove_prefix(prefix.size());
  return true;
}

bool is_quote(char letter) { return letter == '\'' || letter == '"'; }

// Of the string literal at the start of `text`, with its quotes; or npos.
size_t length_of_literal(std::string_view text) {
  for (size_t at = 1; at < text.size(); at += text[at] == '\\' ? 2 : 1) {
    if (text[at] == text[0]) return at + 1;
  }
  return kNotFound;
}

std::string in_single_quotes(std::string_view literal) {
  std::string text = "'";
  for (size_t at = 1; at + 1 < literal.size(); ++at) {
    if (literal[at] == '\\' && !is_quote(literal[++at])) text += '\\';
    if (literal[at] == '\'') text += '\\';
    text += literal[at];
  }
  return text + "'";
}

// A key as a dump writes it: with single quotes, a space after each comma, and a tuple in brackets.
std::string normalized_key(std::string_view key) {
  std::string text;
  int depth = 0;
  bool is_bare_tuple = false;
  for (size_t at = 0; at < key.size(); ++at) {
    const char letter = key[at];
    if (letter == ' ' && (text.ends_with(',') || text.ends_with('('))) continue;
    if (letter != ')' && text.ends_with(',')) text += ' ';
    if (const size_t length = is_quote(letter) ? length_of_literal(key.substr(at)) : kNotFound;
        length != kNotFound) {
      text += in_single_quotes(key.substr(at, length));
      at += length - 1;
      continue;
    }
    depth += letter == '(' ? 1 : letter == ')' ? -1 : 0;
    is_bare_tuple |= letter == ',' && depth == 0;
    text += letter;
  }
  return is_bare_tuple ? "(" + text + ")" : text;
}

// A reference that is not written after a dot or in square brackets: `closure x`, `<cache>`.
size_t length_of_other_reference(std::string_view text) {
  if (text.starts_with('<')) return length_of_brackets(text);
  const size_t kind = length_of_identifier(text);
  if (kind == 0 || !text.substr(kind).starts_with(' ')) return kNotFound;
  // The compiler's own variables have names such as `.0`.
  const size_t start = kind + (text.substr(kind).starts_with(" .") ? 2 : 1);
  const size_t name = length_of_identifier(text.substr(start));
  return name == 0 ? kNotFound : start + name;
}

std::optional<std::string> take_step(std::string_view& text) {
  if (take_prefix(text, kSkippedSteps) || take_prefix(text, "..."))
    return std::string(kSkippedSteps);
  for (const std::string_view arrow : kArrows) {
    if (take_prefix(text, arrow)) text = without_spaces(text);
  }
  size_t length = 0;
  if (text.starts_with('.')) {
    length = length_of_identifier(text.substr(1)) + 1;
  } else {
    length = text.starts_with('[') ? length_of_brackets(text) : length_of_other_reference(text);
  }
  if (length == kNotFound || length < 2) return std::nullopt;
  const std::string_view step = text.substr(0, length);
  text.remove_prefix(length);
  if (!step.starts_with('[')) return std::string(step);
  return "[" + normalized_key(without_spaces(step.substr(1, length - 2))) + "]";
}

}  // namespace

ExpressionScope take_scope(std::string_view& text) {
  constexpr std::string_view kIn = " in ";
  text = without_spaces(text);
  const size_t start = text.rfind(kIn);
  if (start == kNotFound) return {};
  const std::string_view name = text.substr(start + kIn.size());
  if (name != "garbage" && !name.ends_with("()")) return {};
  text = text.substr(0, start);
  if (name == "garbage") return {.is_garbage = true};
  return {.function = name.substr(0, name.size() - 2)};
}

size_t length_of_identifier(std::string_view text) {
  size_t length = 0;
  while (length < text.size() && is_in_identifier(text[length]) &&
         !text.substr(length).starts_with(kSkippedSteps) &&
         !text.substr(length).starts_with(kArrows[0]))
    ++length;
  return length;
}

size_t length_of_brackets(std::string_view text) {
  const char close = text[0] == '[' ? ']' : text[0] == '(' ? ')' : '>';
  int depth = 0;
  for (size_t at = 0; at < text.size(); ++at) {
    if (is_quote(text[at]) && close != '>') {
      const size_t length = length_of_literal(text.substr(at));
      if (length == kNotFound) break;
      at += length - 1;
    }
    depth += text[at] == text[0] ? 1 : text[at] == close ? -1 : 0;
    if (depth == 0) return at + 1;
  }
  return kNotFound;
}

std::vector<ExpressionStep> take_steps(std::string_view& text) {
  std::vector<ExpressionStep> steps;
  while (!(text = without_spaces(text)).empty()) {
    std::string_view rest = text;
    std::optional<std::string> name = take_step(rest);
    if (!name) break;
    steps.push_back({std::move(*name), text.substr(0, text.size() - rest.size())});
    text = rest;
  }
  return steps;
}

}  // namespace gcdump
