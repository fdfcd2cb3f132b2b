#include "report/series_paragraphs.h"

#include <fmt/format.h>

#include <algorithm>

#include "report/series_text.h"
#include "report/titles.h"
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
    text +=
        "  " + line(style, Tone::kPlain, title_of(change) + (rises.empty() ? "" : "; " + rises));
  }
  return text;
}

}  // namespace gcdump
