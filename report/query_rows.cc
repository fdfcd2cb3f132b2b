#include "report/query_rows.h"

#include <fmt/format.h>

#include <cmath>

#include "report/json.h"
#include "support/quantity.h"
#include "support/text.h"

namespace gcdump {
namespace {

// Empty for NULL, and for a number that is not finite.
std::string number_text(const SqlValue& value) {
  if (const auto* whole = std::get_if<int64_t>(&value)) return fmt::to_string(*whole);
  const auto* real = std::get_if<double>(&value);
  return real != nullptr && std::isfinite(*real) ? fmt::to_string(*real) : "";
}

// A spreadsheet runs a cell that starts like a formula, even one in quotes, unless an apostrophe
// comes first. Quotes are still needed always, since the separator may be taken to be a semicolon.
std::string csv_text(std::string_view raw) {
  const std::string text = printable(raw);
  const size_t first = text.find_first_not_of(' ');
  const bool is_formula = first != std::string::npos &&
                          std::string_view("=+-@").find(text[first]) != std::string_view::npos;
  std::string cell = is_formula ? "\"'" : "\"";
  for (const char letter : text) cell.append(letter == '"' ? 2 : 1, letter);
  return cell + '"';
}

}  // namespace

QueryRows::QueryRows(Format format, std::vector<std::string> columns)
    : format_(format), columns_(std::move(columns)), has_text_(columns_.size()) {
  for (const std::string& column : columns_) widths_.push_back(display_width(printable(column)));
}

void QueryRows::add(std::span<const SqlValue> row) {
  std::string line = format_ != Format::kJson ? "" : count_ == 0 ? "\n    {" : ",\n    {";
  for (size_t at = 0; at < row.size(); ++at) {
    const auto* text = std::get_if<std::string_view>(&row[at]);
    std::string cell = number_text(row[at]);
    if (format_ == Format::kJson) {
      line += at == 0 ? "" : ", ";
      append_json_string(line, columns_[at]);
      line += ": ";
      if (text != nullptr) append_json_string(cell, *text);
      line += cell.empty() ? "null" : cell;
    } else if (format_ == Format::kCsv) {
      line += (at == 0 ? "" : ",") + (text != nullptr ? csv_text(*text) : cell);
    } else {
      if (text != nullptr) cell = printable(*text);
      has_text_[at] = has_text_[at] || text != nullptr;
      widths_[at] = std::max(widths_[at], display_width(cell));
      line += cell + '\t';
    }
  }
  // An empty line would not be read as a row.
  if (format_ == Format::kCsv && line.empty()) line = "\"\"";
  append(line + (format_ == Format::kJson ? "}" : format_ == Format::kCsv ? "\r\n" : "\n"));
  ++count_;
}

void QueryRows::write(bool is_cut_short, const Style& style, const TextSink& sink) const {
  if (format_ == Format::kTable) {
    write_table(style, sink);
    return sink(line(style, Tone::kFaint,
                     is_cut_short ? fmt::format("(the first {}; --limit 0 shows all)",
                                                format_count(count_, "row"))
                                  : fmt::format("({})", format_count(count_, "row"))));
  }
  std::string names;
  for (const std::string& column : columns_) {
    names += names.empty() ? "" : format_ == Format::kCsv ? "," : ", ";
    if (format_ == Format::kCsv) {
      names += csv_text(column);
    } else {
      append_json_string(names, column);
    }
  }
  sink(format_ == Format::kCsv
           ? names + "\r\n"
           : fmt::format(
                 "{{\n  \"schema\": {},\n  \"columns\": [{}],\n  \"truncated\": {},\n  \"rows\": [",
                 kSchema, names, is_cut_short));
  constexpr size_t kPiece = 1 << 20;
  for (size_t at = 0; at < text_.size(); at += kPiece)
    sink({text_.data() + at, std::min(kPiece, text_.size() - at)});
  if (format_ == Format::kJson) sink(count_ == 0 ? "]\n}\n" : "\n  ]\n}\n");
}

// Numbers align right, and text left.
std::string QueryRows::table_line(std::string_view cells) const {
  // One long cell must not widen every row.
  constexpr size_t kWidestPadded = 100;
  std::string line;
  for (size_t at = 0; at < widths_.size(); ++at) {
    const std::string_view cell = cells.substr(0, cells.find('\t'));
    cells.remove_prefix(cell.size() + 1);
    const size_t width = std::min(widths_[at], kWidestPadded);
    const std::string padding(width - std::min(width, display_width(cell)), ' ');
    line += fmt::format("{}{}{}{}", at == 0 ? "" : "  ", has_text_[at] ? "" : padding, cell,
                        has_text_[at] ? padding : "");
  }
  line.erase(line.find_last_not_of(' ') + 1);
  return line;
}

void QueryRows::write_table(const Style& style, const TextSink& sink) const {
  std::string headings;
  for (const std::string& column : columns_) headings += printable(column) + '\t';
  sink(line(style, Tone::kFaint, table_line(headings)));
  for (std::string_view rest(text_.data(), text_.size()); !rest.empty();) {
    const size_t end = rest.find('\n');
    sink(table_line(rest.substr(0, end)) + "\n");
    rest.remove_prefix(end + 1);
  }
}

}  // namespace gcdump
