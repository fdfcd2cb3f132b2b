#include "report/folded_text.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "support/quantity.h"

namespace gcdump {

bool is_library_noise(const Finding& finding) {
  constexpr uint64_t kLarge = 1 << 20;
  const bool is_freed = finding.kind == Kind::kCycle || finding.kind == Kind::kResurrection;
  return is_freed && !finding.package.empty() && finding.bytes < kLarge &&
         finding.open_files.empty() && finding.pending_tasks == 0;
}

bool takes_no_memory(const Finding& finding) {
  return finding.kind == Kind::kUnowned && finding.bytes == 0;
}

std::string fold_by_package(std::span<const Finding* const> findings, const Style& style) {
  std::map<std::string_view, Tally> by_package;
  for (const Finding* finding : findings) {
    Tally& tally = by_package[finding->package];
    tally.name = finding->package;
    ++tally.count;
    tally.bytes += finding->held_by.empty() ? finding->bytes : 0;
    if (finding->at_fault) tally.detail = ", at fault";
  }
  std::vector<Tally> tallies;
  tallies.reserve(by_package.size());
  for (auto& [package, tally] : by_package) tallies.push_back(std::move(tally));
  sort_tallies(tallies);
  std::string text;
  for (const Tally& tally : tallies) {
    text +=
        style(Tone::kPlain, fmt::format("{} in {} ({}){}{}", format_count(tally.count, "finding"),
                                        tally.name, format_bytes(tally.bytes), tally.detail,
                                        &tally == tallies.data() ? "; --limit 0 shows all" : "")) +
        "\n";
  }
  return text;
}

std::string list_healthy(std::span<const Finding* const> findings, const Style& style) {
  constexpr size_t kMostListed = 5;
  std::string text;
  for (const Finding* finding : findings.first(std::min(findings.size(), kMostListed))) {
    text +=
        style(Tone::kGood, "harmless growth:") + " " + style(Tone::kPlain, finding->title) + "\n";
    if (!finding->notes.empty()) text += "  " + style(Tone::kFaint, finding->notes[0]) + "\n";
  }
  if (findings.size() > kMostListed)
    text += fmt::format("and {} more that are harmless\n", findings.size() - kMostListed);
  return text;
}

std::string list_memoryless(std::span<const Finding* const> findings, const Style& style) {
  constexpr size_t kMostListed = 3;
  if (findings.empty()) return "";
  std::string text = fmt::format("{} that {} no memory; --limit 0 shows more:\n",
                                 format_count(findings.size(), "finding"),
                                 findings.size() == 1 ? "takes" : "take");
  for (const Finding* finding : findings.first(std::min(findings.size(), kMostListed)))
    text += "  " + style(Tone::kFaint, finding->title) + "\n";
  return text;
}

}  // namespace gcdump
