#include "analysis/source/source_files.h"

#if __has_include(<iconv.h>) && !defined(GCDUMP_WITHOUT_ICONV)
#include <iconv.h>
#endif

#include <algorithm>
#include <cctype>
#include <filesystem>
#include "support/system_files.h"
#include "support/text.h"

namespace gcdump {
namespace {

constexpr uintmax_t kLargestSource = 16 << 20;

std::vector<std::string> split_lines(std::string_view text) {
  std::vector<std::string> lines;
  while (!text.empty()) {
    const size_t end = std::min(text.find_first_of("\r\n"), text.size());
    lines.emplace_back(text.substr(0, end));
    text.remove_prefix(std::min(text.size(), end + (text.substr(end).starts_with("\r\n") ? 2 : 1)));
  }
  return lines;
}

// From a comment on one of the first two lines, as PEP 263 has it.
std::string declared_encoding(std::span<const std::string> lines) {
  for (const std::string& line : lines.first(std::min<size_t>(lines.size(), 2))) {
    const size_t start = line.find_first_not_of(" \t\f");
    if (start == std::string::npos) continue;
    if (line[start] != '#') break;
    const size_t word = std::min(line.find("coding:"), line.find("coding="));
    if (word == std::string::npos) continue;
    const size_t first = std::min(line.find_first_not_of(" \t", word + 7), line.size());
    size_t last = first;
    while (last < line.size() &&
           (is_in_identifier(line[last]) || line[last] == '-' || line[last] == '.'))
      ++last;
    return lowered(line.substr(first, last - first));
  }
  return "";
}

#if __has_include(<iconv.h>) && !defined(GCDUMP_WITHOUT_ICONV)
// Python is freer with the separators in a name than iconv is.
iconv_t open_decoder(std::string name) {
  std::ranges::replace(name, '_', '-');
  for (const std::string_view editors : {"-unix", "-dos", "-mac"}) {
    if (name.ends_with(editors)) name.resize(name.size() - editors.size());
  }
  if (name == "mac-roman") name = "macintosh";
  iconv_t decoder = iconv_open("UTF-8", name.c_str());
  if (decoder != reinterpret_cast<iconv_t>(-1)) return decoder;
  std::erase(name, '-');
  decoder = iconv_open("UTF-8", name.c_str());
  return decoder == reinterpret_cast<iconv_t>(-1) ? nullptr : decoder;
}

// A line that does not decode stays as it is, and is shown with escapes.
void decode(std::vector<std::string>& lines, const std::string& encoding) {
  iconv_t decoder = open_decoder(encoding);
  if (decoder == nullptr) return;
  for (std::string& line : lines) {
    std::string decoded(4 * line.size(), '\0');
    char* in = line.data();
    char* out = decoded.data();
    size_t in_left = line.size();
    size_t out_left = decoded.size();
    if (iconv(decoder, &in, &in_left, &out, &out_left) == static_cast<size_t>(-1)) continue;
    line = decoded.substr(0, decoded.size() - out_left);
  }
  iconv_close(decoder);
}
#else
void decode(std::vector<std::string>&, const std::string&) {}
#endif

std::vector<std::string> read_lines(const std::string& file) {
  constexpr std::string_view kByteOrderMark = "\xef\xbb\xbf";
  const std::string bytes = read_source_file(file);
  std::vector<std::string> lines = split_lines(std::string_view(bytes).substr(
      bytes.starts_with(kByteOrderMark) ? kByteOrderMark.size() : 0));
  const std::string encoding = declared_encoding(lines);
  if (!encoding.empty() && !encoding.starts_with("utf")) decode(lines, encoding);
  return lines;
}

}  // namespace

std::string read_source_file(const std::string& file) {
  std::error_code error;
  // The files of /proc pass for regular ones, but have no size.
  const uintmax_t size =
      std::filesystem::is_regular_file(file, error) ? std::filesystem::file_size(file, error) : 0;
  return size == 0 || size > kLargestSource ? "" : read_system_file(file);
}

SourceFiles::SourceFiles(const NotebookRecord& notebook) {
  for (const NotebookRecord::Cell& cell : notebook.cells) {
    if (files_.try_emplace(cell.name, split_lines(cell.text)).second) cells_.push_back(cell.name);
  }
}

bool SourceFiles::are_cells(std::string_view first, std::string_view second) const {
  return std::ranges::count(cells_, first) > 0 && std::ranges::count(cells_, second) > 0;
}

std::vector<std::string> SourceFiles::files_with_globals_of(const std::string& file) const {
  return are_cells(file, file) ? cells_ : std::vector{file};
}

std::span<const std::string> SourceFiles::lines_of(const std::string& file) {
  const auto [entry, is_new] = files_.try_emplace(file);
  if (is_new) entry->second = read_lines(file);
  return entry->second;
}

std::string_view SourceFiles::line_at(const Place& place) {
  const std::span<const std::string> lines = lines_of(place.file);
  return place.line == 0 || place.line > lines.size() ? std::string_view() : lines[place.line - 1];
}

std::string SourceFiles::text_to_show(const Place& place) {
  constexpr size_t kLongestText = 160;
  const std::string_view line = line_at(place);
  const size_t first = line.find_first_not_of(" \t\f");
  if (first == std::string_view::npos) return "";
  return shorten(printable(line.substr(first, line.find_last_not_of(" \t\f") + 1 - first)),
                 kLongestText);
}

bool is_in_identifier(char letter) {
  return std::isalnum(static_cast<unsigned char>(letter)) != 0 || letter == '_' ||
         (letter & 0x80) != 0;
}

size_t find_identifier(std::string_view line, std::string_view name, size_t from) {
  for (size_t at = line.find(name, from); at != std::string_view::npos;
       at = line.find(name, at + 1)) {
    const size_t end = at + name.size();
    if ((at == 0 || !is_in_identifier(line[at - 1])) &&
        (end == line.size() || !is_in_identifier(line[end])))
      return at;
  }
  return std::string_view::npos;
}

}  // namespace gcdump
