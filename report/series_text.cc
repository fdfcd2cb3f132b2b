#include "report/series_text.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "report/wording.h"
#include "support/quantity.h"

namespace gcdump {
namespace {

std::string time_between(const Series::Dump& first, const Series::Dump& second) {
  return format_duration(static_cast<double>(second.milliseconds - first.milliseconds) / 1e3);
}

// A few mebibytes in a few seconds say nothing about the next day.
bool is_far_fetched(const Series& series, double seconds_to_limit) {
  constexpr double kLeastGrowth = 4 << 20;
  constexpr double kFurthestReach = 1000;
  const double watched = static_cast<double>(series.dumps.back().milliseconds) / 1e3;
  return series.doubt && (series.rate + series.rate_of_others) * watched < kLeastGrowth &&
         seconds_to_limit > kFurthestReach * watched;
}

// The duration is one that --for accepts.
std::string advice_of(const Doubt& doubt) {
  constexpr uint64_t kHour = 3600;
  const uint64_t seconds = doubt.seconds_to_watch;
  if (seconds == 0) return "take more dumps, over a longer time";
  return fmt::format("watch for at least {} (--for {})",
                     format_duration(static_cast<double>(seconds)),
                     seconds % kHour == 0 ? fmt::format("{}h", seconds / kHour)
                                          : fmt::format("{}m", seconds / 60));
}

std::string reason_of(const Doubt& doubt) {
  const std::string holder = doubt.holder.empty() ? "the memory" : spell_holder(doubt.holder);
  switch (doubt.reason) {
    case Doubt::Reason::kTwoDumps:
      return "two dumps cannot tell a leak from a cache that is filling, and three are needed";
    case Doubt::Reason::kImporting:
      return "the program was importing modules for most of this time";
    case Doubt::Reason::kSlowing:
      return fmt::format("the growth of {} is slowing down, and may stop", holder);
    case Doubt::Reason::kRecent:
      return fmt::format("{} began to grow only near the end", holder);
    case Doubt::Reason::kSmall:
      return fmt::format("the growth of {} is so small that it may be only a warm-up", holder);
    case Doubt::Reason::kBrief:
      return "in so short a time, a cache that is still filling looks like a leak";
  }
  return "";
}

std::string note_on_clock(const Series& series) {
  switch (series.clock) {
    case Series::Clock::kSeveralProcesses:
      return "the dumps are of several processes, so there are no rates";
    case Series::Clock::kUselessFileTimes:
      return "neither the dumps nor their files have usable times, so there are no rates";
    case Series::Clock::kOutOfOrder:
      return fmt::format(
          "{} is no later than {}, so there are no rates; name the dumps in the order of their "
          "times",
          series.dumps[series.out_of_order].name, series.dumps[series.out_of_order - 1].name);
    default:
      return "the dumps have no times, so the rates are based on the times of the files";
  }
}

// Such as "processes 7, 8 and 20 more were".
std::string processes_were(std::span<const int> pids) {
  constexpr size_t kMostListed = 6;
  if (pids.size() == 1) return fmt::format("process {} was", pids[0]);
  const size_t listed = std::min(pids.size(), kMostListed);
  return fmt::format("processes {}{} were", fmt::join(pids.first(listed), ", "),
                     listed < pids.size() ? fmt::format(" and {} more", pids.size() - listed) : "");
}

}  // namespace

std::string span_of(const Series& series) {
  std::string dumps = "over " + format_count(series.dumps.size() - series.start, "dump");
  if (!series.is_timed()) return dumps;
  return fmt::format("in {}, {}", time_between(series.dumps[series.start], series.dumps.back()),
                     dumps);
}

std::vector<std::string> notes_on(const Series& series) {
  std::vector<std::string> notes = series.notes;
  if (series.clock != Series::Clock::kDumps) notes.push_back(note_on_clock(series));
  if (series.was_sorted)
    notes.emplace_back("the dumps were sorted by the times that they were taken");
  for (const std::string& name : series.repeated)
    notes.push_back(fmt::format("{} repeats another dump, so it is left out", name));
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
  if (series.was_idle)
    notes.emplace_back(
        "the process did almost no work in this time, and a leak shows only under load");
  if (series.doubt && !series.is_undecided()) {
    notes.push_back(
        fmt::format("{}; to be sure, {}", reason_of(*series.doubt), advice_of(*series.doubt)));
  }
  return notes;
}

std::string unexplained_text(const Series& series) {
  if (!series.unexplained) return "";
  const auto [rss, explained] = *series.unexplained;
  return fmt::format("RSS rose steadily, by {}, and {}. This may be a leak.", format_bytes(rss),
                     explained == 0 ? "no cause explains it"
                                    : fmt::format("the causes explain less than half of that ({})",
                                                  format_bytes(explained)));
}

std::string undecided_text(const Series& series) {
  if (!series.doubt || !series.is_undecided()) return "";
  return fmt::format("Too short to decide: {}. To find out, {}.", reason_of(*series.doubt),
                     advice_of(*series.doubt));
}

std::string forecast_of(const Series& series) {
  const std::optional<double> seconds = series.seconds_to_limit();
  if (!seconds || is_far_fetched(series, *seconds)) return "";
  const std::string limit = format_bytes(series.limit.bytes);
  return fmt::format(
      "At {}{}, {} in about {} ({} left).", format_rate(series.rate + series.rate_of_others),
      series.rate_of_others >= 1 ? " in all its processes" : "",
      series.limit.of_group ? fmt::format("the control group's limit of {} is reached", limit)
                            : fmt::format("the machine's {} of memory run out", limit),
      format_duration(*seconds), format_bytes(series.limit.left));
}

std::string course_of_sizes(std::span<const uint64_t> levels) {
  constexpr size_t kMostListed = 9;
  const size_t listed = std::min(levels.size(), kMostListed);
  const auto unit_of = [](const std::string& size) { return size.substr(size.find(' ')); };
  std::vector<std::string> sizes;
  for (size_t at = 0; at < listed; ++at) {
    std::string size = format_bytes(levels[at * (levels.size() - 1) / (listed - 1)]);
    if (at > 0 && unit_of(sizes.back()) == unit_of(size))
      sizes.back().resize(sizes.back().find(' '));
    sizes.push_back(std::move(size));
  }
  return fmt::format("{}", fmt::join(sizes, " → "));
}

std::string course_of_rss(const Series& series) {
  std::vector<uint64_t> levels;
  for (const Series::Dump& dump : std::span(series.dumps).subspan(series.start))
    levels.push_back(dump.memory.rss);
  return levels.size() < 3 || std::ranges::count(levels, 0) > 0 ? ""
                                                                : "RSS " + course_of_sizes(levels);
}

std::string rises_of(const Finding& finding, const Series& series) {
  if (!finding.trend || finding.trend->levels.bytes.size() != series.dumps.size()) return "";
  const std::span levels = std::span(finding.trend->levels.bytes).subspan(series.start);
  size_t rises = 0;
  for (size_t at = 1; at < levels.size(); ++at) rises += levels[at] > levels[at - 1] ? 1 : 0;
  if (rises + 1 == levels.size()) return "it rose in every step, but unevenly";
  return fmt::format("it rose in {} of {} steps", rises, levels.size() - 1);
}

std::vector<std::string> notes_on(const UncomparedProcesses& processes) {
  std::vector<std::string> notes;
  const auto add = [&](const std::vector<int>& pids, std::string_view reason) {
    if (!pids.empty())
      notes.push_back(fmt::format("{} never compared: {}", processes_were(pids), reason));
  };
  add(processes.too_few_captures,
      "there were too few captures, as when workers are recycled; give a shorter --every, or let "
      "workers live longer");
  add(processes.capture_failed, "the captures failed");
  add(processes.left_out,
      "there were too many to capture, so they count only in the totals; --pid can name any one of "
      "them");
  return notes;
}

std::string warning_of(const Mismatch& mismatch) {
  const auto& [kind, first, second] = mismatch;
  switch (kind) {
    case Mismatch::Kind::kReversed:
      return fmt::format(
          "{} was taken after {}, so the dumps are in reverse order, and growth shows as "
          "shrinking; name the earlier dump first",
          first.name, second.name);
    case Mismatch::Kind::kReversedFiles:
      return fmt::format(
          "the file {} is newer than {}, so the dumps may be in reverse order; name the earlier "
          "dump first",
          first.name, second.name);
    case Mismatch::Kind::kSameMoment:
      return fmt::format("{} and {} are the same dump, so they cannot show growth", first.name,
                         second.name);
    case Mismatch::Kind::kVersions:
      return fmt::format(
          "the dumps come from two Python versions ({} from {}, and {} from {}), so some changes "
          "are differences between those versions",
          first.name, first.python, second.name, second.python);
  }
  return "";
}

}  // namespace gcdump
