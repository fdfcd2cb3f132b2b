#include "report/series_text.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "support/quantity.h"

namespace gcdump {
namespace {

std::string time_between(const Series::Dump& first, const Series::Dump& second) {
  return format_duration(static_cast<double>(second.milliseconds - first.milliseconds) / 1e3);
}

}  // namespace

std::string span_of(const Series& series) {
  std::string dumps = "over " + format_count(series.dumps.size() - series.start, "dump");
  if (!series.timed) return dumps;
  return fmt::format("in {}, {}", time_between(series.dumps[series.start], series.dumps.back()),
                     dumps);
}

std::vector<std::string> notes_on(const Series& series) {
  std::vector<std::string> notes = series.notes;
  if (series.start > 0) {
    notes.push_back(
        fmt::format("the program was still starting up, so the first {} left out",
                    series.start == 1 ? "dump is" : fmt::format("{} dumps are", series.start)));
  }
  if (const auto idle = std::ranges::count(series.dumps, true, &Series::Dump::idle)) {
    notes.push_back(
        fmt::format("the program was idle in {} of {} steps; a leak shows only under load", idle,
                    series.dumps.size() - series.start - 1));
  }
  return notes;
}

std::string forecast_of(const Series& series) {
  const std::optional<double> seconds = series.seconds_to_limit();
  if (!seconds) return "";
  const std::string limit = format_bytes(series.limit.bytes);
  return fmt::format(
      "At {}{}, {} in about {} ({} left).", format_rate(series.rate + series.rate_of_others),
      series.rate_of_others >= 1 ? " in all its processes" : "",
      series.limit.of_group ? fmt::format("the control group's limit of {} is reached", limit)
                            : fmt::format("the machine's {} of memory run out", limit),
      format_duration(*seconds), format_bytes(series.limit.left));
}

std::string course_of_rss(const Series& series) {
  constexpr size_t kMostListed = 9;
  const std::span dumps = std::span(series.dumps).subspan(series.start);
  if (dumps.size() < 3) return "";
  const size_t listed = std::min(dumps.size(), kMostListed);
  const auto unit_of = [](const std::string& size) { return size.substr(size.find(' ')); };
  std::vector<std::string> sizes;
  for (size_t at = 0; at < listed; ++at) {
    const uint64_t rss = dumps[at * (dumps.size() - 1) / (listed - 1)].memory.rss;
    if (rss == 0) return "";
    std::string size = format_bytes(rss);
    if (at > 0 && unit_of(sizes.back()) == unit_of(size))
      sizes.back().resize(sizes.back().find(' '));
    sizes.push_back(std::move(size));
  }
  return fmt::format("RSS {}", fmt::join(sizes, " → "));
}

}  // namespace gcdump
