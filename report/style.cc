#include "report/style.h"

#include <fmt/format.h>

#include <algorithm>

#include "support/text.h"

namespace gcdump {

std::string Style::operator()(Tone tone, std::string_view text) const {
  constexpr std::string_view kCodes[] = {"", "1", "2", "1;31", "1;33", "1;32", "36"};
  if (!colour || tone == Tone::kPlain || text.empty()) return printable(text);
  return fmt::format("\x1b[{}m{}\x1b[0m", kCodes[static_cast<size_t>(tone)], printable(text));
}

std::string Table::text(const Style& style) const {
  std::vector<size_t> widths(rows_[0].size() - 1);
  for (const auto& row : rows_) {
    for (size_t at = 0; at < widths.size(); ++at)
      widths[at] = std::max(widths[at], display_width(row[at]));
  }
  std::string text;
  for (const auto& row : rows_) {
    std::string line;
    for (size_t at = 0; at < widths.size(); ++at)
      line += fmt::format("  {:>{}}", row[at], widths[at]);
    text +=
        style(&row == rows_.data() ? Tone::kFaint : Tone::kPlain, line + "  " + row.back()) + "\n";
  }
  return text;
}

}  // namespace gcdump
