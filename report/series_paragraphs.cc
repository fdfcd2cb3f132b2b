#include "report/series_paragraphs.h"

#include <fmt/format.h>

#include <algorithm>

#include "report/series_text.h"
#include "support/quantity.h"

namespace gcdump {

std::string course_text(const Series& series, const Style& style) {
  const std::string rss = course_of_rss(series);
  std::string text = rss.empty() ? "" : "  " + line(style, Tone::kPlain, rss);
  for (const std::string& verdict : {forecast_of(series), undecided_text(series)}) {
    if (!verdict.empty()) text += line(style, Tone::kWarning, verdict);
  }
  return text;
}

std::span<const Finding> largest_changes(const Series& series) {
  constexpr size_t kMostListed = 3;
  if (!series.unexplained) return {};
  size_t count = 0;
  while (count < std::min(kMostListed, series.passing.size()) &&
         series.passing[count].bytes >= series.unexplained->rss / 50)
    ++count;
  return std::span(series.passing).first(count);
}

std::string unexplained_paragraph(const Series& series, const Style& style) {
  if (!series.unexplained) return "";
  std::string text = line(style, Tone::kBad, unexplained_text(series));
  const std::span<const Finding> changes = largest_changes(series);
  if (changes.empty())
    return text +
           "No other holder grew by much. The parts of RSS below show where the memory went.\n";
  text += "The largest changes, which did not grow steadily enough to count as causes:\n";
  for (const Finding& change : changes) {
    const std::string rises = rises_of(change, series);
    text += "  " + line(style, Tone::kPlain, change.title + (rises.empty() ? "" : "; " + rises));
  }
  return text;
}

std::string passing_text(const Series& series, size_t limit, const Style& style) {
  const std::span rest = std::span(series.passing).subspan(largest_changes(series).size());
  if (rest.empty()) return "";
  uint64_t bytes = 0;
  std::string list;
  for (const Finding& finding : rest) {
    bytes += finding.bytes;
    list += "  " + line(style, Tone::kPlain, finding.title);
  }
  return fmt::format(
      "{} ({}) stopped, came in bursts or stayed small{}",
      format_count(rest.size(), rest.size() < series.passing.size() ? "smaller change" : "change"),
      format_bytes(bytes), limit == SIZE_MAX ? ":\n" + list : "; --limit 0 lists them\n");
}

}  // namespace gcdump
