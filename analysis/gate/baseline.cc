#include "analysis/gate/baseline.h"

#include <fmt/format.h>

#include <algorithm>
#include <tuple>

#include "support/error.h"
#include "support/parse_bytes.h"
#include "support/quantity.h"
#include "support/text.h"

namespace gcdump {
namespace {

constexpr std::string_view kHeader = "gcdump baseline";
constexpr uint64_t kVersion = 2;
constexpr uint64_t kFirstWithSizes = 2;
constexpr std::string_view kAnySize = "any";
constexpr size_t kLargestFile = size_t{64} << 20;
constexpr std::string_view kBlank = " \t\x1a";

std::string_view trimmed(std::string_view text) {
  text.remove_prefix(std::min(text.size(), text.find_first_not_of(kBlank)));
  return text.substr(0, text.find_last_not_of(kBlank) + 1);
}

std::string_view take_word(std::string_view& text) {
  const std::string_view word = text.substr(0, text.find_first_of(kBlank));
  text = trimmed(text.substr(word.size()));
  return word;
}

std::string_view take_line(std::string_view& text) {
  const std::string_view line = text.substr(0, text.find_first_of("\r\n"));
  text.remove_prefix(line.size());
  text.remove_prefix(text.starts_with("\r\n") ? 2 : std::min<size_t>(text.size(), 1));
  return trimmed(line);
}

// Each gives what is wrong with the line, or nothing.
std::string read_header(std::string_view line, bool& has_sizes) {
  const auto version =
      line.starts_with(kHeader) ? parse_number(trimmed(line.substr(kHeader.size()))) : std::nullopt;
  if (!version) {
    return fmt::format(
        "not a baseline, which starts with \"{} {}\"; make one with --write-baseline", kHeader,
        kVersion);
  }
  has_sizes = *version >= kFirstWithSizes;
  if (*version <= kVersion) return "";
  return fmt::format(
      "baseline version {} is newer than this gcdump, which reads version {}; upgrade gcdump",
      *version, kVersion);
}

std::string read_entry(std::string_view line, bool has_size, BaselineEntry& entry) {
  if (line.starts_with("<<<<<<<") || line.starts_with("=======") || line.starts_with(">>>>>>>")) {
    return "a merge conflict is not resolved; keep the lines of both sides";
  }
  entry.fingerprint = lowered(take_word(line));
  entry.kind = take_word(line);
  const std::string_view size = has_size ? take_word(line) : kAnySize;
  entry.identity = line;
  if (entry.fingerprint.size() != 16 || !parse_number(entry.fingerprint, 16)) {
    return fmt::format("\"{}\" is not a fingerprint, which is 16 hexadecimal digits",
                       shorten(entry.fingerprint, 40));
  }
  if (size == kAnySize) return "";
  entry.bytes = parse_bytes(size);
  if (!entry.bytes) {
    return fmt::format(R"("{}" is not a size, which follows the kind: 1500, 10MiB or "{}")",
                       shorten(std::string(size), 40), kAnySize);
  }
  // It would read as so many bytes, and the unit as a part of the description.
  if (const std::string_view unit = take_word(line); unit.ends_with('B') &&
                                                     parse_number(size.substr(size.size() - 1)) &&
                                                     parse_bytes(fmt::format("{}{}", size, unit))) {
    return fmt::format("write the size without a space, as {}{}", size, unit);
  }
  return "";
}

}  // namespace

std::vector<BaselineEntry> read_baseline(Input input) {
  const std::string name = input.name();
  const std::string whole = read_text(std::move(input), kLargestFile);
  std::string_view text = whole;
  std::vector<BaselineEntry> entries;
  bool started = false;
  bool has_sizes = false;
  for (uint64_t number = 1; !text.empty(); ++number) {
    const std::string_view line = take_line(text);
    if (line.empty() || line.starts_with('#')) continue;
    const std::string fault = started ? read_entry(line, has_sizes, entries.emplace_back())
                                      : read_header(line, has_sizes);
    if (!fault.empty()) throw Error(fmt::format("{}: line {}: {}", name, number, fault));
    started = true;
  }
  if (!started) {
    throw Error(
        fmt::format("{}: line 1: the baseline is empty; make one with --write-baseline", name));
  }
  return entries;
}

std::string format_baseline(std::vector<BaselineEntry> entries) {
  const auto key = [](const BaselineEntry& entry) {
    // Of two lines for one finding, the larger is kept.
    return std::tuple(std::string_view(entry.kind), std::string_view(entry.identity),
                      std::string_view(entry.fingerprint), ~entry.bytes.value_or(UINT64_MAX));
  };
  std::sort(entries.begin(), entries.end(),
            [&](const auto& a, const auto& b) { return key(a) < key(b); });
  std::string text = fmt::format(
      "{} {}\n# Known findings and their bytes, which pass the gate. Delete a line once its leak "
      "is fixed.\n",
      kHeader, kVersion);
  for (size_t at = 0; at < entries.size(); ++at) {
    const BaselineEntry& entry = entries[at];
    if (at > 0 && entries[at - 1].fingerprint == entry.fingerprint) continue;
    text += fmt::format("{}  {:<13}  {:>10}  {}\n", entry.fingerprint,
                        entry.kind.empty() ? "-" : printable(entry.kind),
                        entry.bytes ? std::to_string(*entry.bytes) : std::string(kAnySize),
                        printable(entry.identity));
  }
  return text;
}

}  // namespace gcdump
