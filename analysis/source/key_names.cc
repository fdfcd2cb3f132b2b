#include "analysis/source/key_names.h"

#include <algorithm>

namespace gcdump {
namespace {

struct WrittenName {
  // As in {"x": 1}, dict(x=1) and ["x", "y"]. The likeliest to be keys comes first.
  enum class Form : uint8_t { kKey, kKeyword, kListed };

  Form form;
  std::string_view text;
  uint32_t line;
};

// The names in each pair of brackets, without those in the brackets inside it.
class BracketReader {
 public:
  std::vector<std::vector<WrittenName>> read(std::span<const std::string> lines) && {
    for (const std::string& line : lines) {
      ++number_;
      for (size_t at = 0; at < line.size() && line[at] != '#';) at = read_token(line, at);
    }
    return std::move(closed_);
  }

 private:
  size_t read_token(std::string_view line, size_t at) {
    using enum WrittenName::Form;
    const char letter = line[at];
    if (letter == '(' || letter == '[' || letter == '{') open_.emplace_back();
    if ((letter == ')' || letter == ']' || letter == '}') && !open_.empty()) {
      if (open_.back().size() > 1) closed_.push_back(std::move(open_.back()));
      open_.pop_back();
    }
    const bool is_quote = letter == '"' || letter == '\'';
    if (!is_quote && !is_in_identifier(letter)) return at + 1;
    const size_t start = at + (is_quote ? 1 : 0);
    size_t end = start;
    while (end < line.size() && (is_quote ? line[end] != letter : is_in_identifier(line[end])))
      end += line[end] == '\\' ? 2 : 1;
    if (end >= line.size() && is_quote) return line.size();
    const size_t next = end + (is_quote ? 1 : 0);
    const std::string_view text = line.substr(start, end - start);
    const std::string_view rest =
        line.substr(std::min(line.find_first_not_of(' ', next), line.size()));
    if (open_.empty()) return next;
    if (is_quote) {
      open_.back().push_back({rest.starts_with(':') ? kKey : kListed, text, number_});
    } else if (rest.starts_with('=') && !rest.starts_with("==")) {
      open_.back().push_back({kKeyword, text, number_});
    }
    return next;
  }

  std::vector<std::vector<WrittenName>> open_;
  std::vector<std::vector<WrittenName>> closed_;
  uint32_t number_ = 0;
};

std::optional<KeyNames> match_lengths(std::vector<WrittenName> names, WrittenName::Form form,
                                      const std::string& file, std::span<const uint64_t> lengths) {
  std::erase_if(names, [&](const WrittenName& name) { return name.form != form; });
  if (!std::ranges::equal(names, lengths, {},
                          [](const WrittenName& name) { return uint64_t{name.text.size()}; }))
    return std::nullopt;
  KeyNames found;
  for (const WrittenName& name : names) {
    found.names.emplace_back(name.text);
    found.places.push_back({file, name.line});
  }
  return found;
}

}  // namespace

std::optional<KeyNames> find_key_names(SourceFiles& source, std::span<const std::string> files,
                                       std::span<const uint64_t> lengths) {
  using enum WrittenName::Form;
  for (const WrittenName::Form form : {kKey, kKeyword, kListed}) {
    // Two lengths agree too often by chance.
    if (form != kKey && lengths.size() < 3) break;
    std::optional<KeyNames> first;
    for (const std::string& file : files) {
      for (const std::vector<WrittenName>& names : BracketReader().read(source.lines_of(file))) {
        std::optional<KeyNames> found = match_lengths(names, form, file, lengths);
        if (found && first && found->names != first->names) return std::nullopt;
        if (!first) first = std::move(found);
      }
    }
    if (first) return first;
  }
  return std::nullopt;
}

}  // namespace gcdump
