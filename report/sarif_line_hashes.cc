#include "report/sarif_line_hashes.h"

#include <fmt/format.h>

#include <algorithm>

#include "analysis/source/source_files.h"
#include "support/utf8.h"

namespace gcdump {
namespace {

// The text in UTF-16, without spaces and tabs, with "\n" for every line ending, and with a mark
// at its end. Empty if the bytes are not UTF-8.
std::u16string hashed_units(std::string_view bytes) {
  constexpr char16_t kEndMark = 0xffff;
  std::u16string units;
  while (!bytes.empty()) {
    const auto [point, length] = decode_utf8(bytes);
    if (length == 0) return {};
    bytes.remove_prefix(bytes.starts_with("\r\n") ? 2 : length);
    if (point >= 0x10000) {
      units += static_cast<char16_t>(0xd800 + ((point - 0x10000) >> 10));
      units += static_cast<char16_t>(0xdc00 + (point & 0x3ff));
    } else if (point != ' ' && point != '\t') {
      units += point == '\r' ? u'\n' : static_cast<char16_t>(point);
    }
  }
  return units + kEndMark;
}

// A line's hash is a polynomial of the 100 units from its start, with zeros past the end.
std::vector<uint64_t> hash_each_line(std::u16string_view units) {
  constexpr size_t kHashedLength = 100;
  constexpr uint64_t kBase = 37;
  std::vector<uint64_t> hashes;
  for (size_t start = 0; start < units.size(); ++start) {
    if (start > 0 && units[start - 1] != u'\n') continue;
    uint64_t hash = 0;
    for (size_t at = start; at < start + kHashedLength; ++at)
      hash = hash * kBase + (at < units.size() ? units[at] : 0);
    hashes.push_back(hash);
  }
  return hashes;
}

}  // namespace

std::string LineHashes::of(const Place& place) {
  const auto [entry, is_new] = by_file_.try_emplace(place.file);
  std::vector<uint64_t>& hashes = entry->second;
  if (is_new) {
    const std::string bytes = read_source_file(place.file);
    if (!bytes.empty()) hashes = hash_each_line(hashed_units(bytes));
  }
  if (place.line == 0 || place.line > hashes.size()) return "";
  // The number tells apart the lines of a file that have the same hash.
  const uint64_t hash = hashes[place.line - 1];
  return fmt::format("{:x}:{}", hash,
                     std::count(hashes.begin(), hashes.begin() + place.line, hash));
}

}  // namespace gcdump
