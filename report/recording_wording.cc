#include "report/recording_wording.h"

#include <fmt/format.h>

#include <algorithm>
#include <ctime>

#include "report/wording.h"
#include "support/quantity.h"

namespace gcdump {
namespace {

std::string duration_of(uint64_t milliseconds) {
  return format_duration(static_cast<double>(milliseconds) / 1e3);
}

std::string time_in_utc(uint64_t milliseconds) {
  const auto seconds = static_cast<std::time_t>(milliseconds / 1000);
  std::array<char, 40> text{};
  if (const std::tm* time = std::gmtime(&seconds))
    std::strftime(text.data(), text.size(), "%Y-%m-%d %H:%M:%S UTC", time);
  return text.data();
}

std::string use_of_limit(const RecorderStatus& status) {
  const MemoryLimit& limit = status.limit;
  return fmt::format("{} of {} {} in use",
                     format_bytes(limit.bytes - std::min(limit.bytes, limit.left)),
                     status.is_limit_given ? "its limit of"
                     : limit.of_group      ? "the control group's limit of"
                                           : "the machine's",
                     format_bytes(limit.bytes));
}

Remark headline_of(const Recording& recording) {
  const uint64_t pid = recording.status.process.pid;
  const std::string time = time_in_utc(recording.ended_ms());
  const std::string use = use_of_limit(recording.status);
  switch (recording.end) {
    case Recording::End::kNearLimit:
      return {Tone::kBad,
              fmt::format("Process {} was probably killed for lack of memory: it stopped abruptly "
                          "at {}, with {}.",
                          pid, time, use)};
    case Recording::End::kRunning:
      return {Tone::kPlain, fmt::format("Process {} is still running, with {}.", pid, use)};
    case Recording::End::kExited:
      return {Tone::kPlain, fmt::format("Process {} exited at {}, with {}.", pid, time, use)};
    case Recording::End::kUnknown:
      break;
  }
  return {Tone::kPlain,
          fmt::format("Process {} stopped without running its exit handlers. At its last reading, "
                      "at {}, it had {}.",
                      pid, time, use)};
}

std::string course_of(const Recording& recording) {
  const std::string life = duration_of(recording.status.age_ms);
  const std::string rss = format_bytes(recording.status.rss);
  if (recording.rise() < recording.lowest_rss() / 8)
    return fmt::format("Its RSS was {} after {}, about as low as it had ever been.", rss, life);
  if (recording.settled_ms() < recording.status.age_ms / 2) {
    return fmt::format("Its RSS rose from {} in the first {} of {}, and then stayed near {}.",
                       format_bytes(recording.lowest_rss()), duration_of(recording.settled_ms()),
                       life, rss);
  }
  return fmt::format(recording.is_sudden()
                         ? fmt::runtime("Its RSS rose from {0} to {1}. The rise was sudden: its "
                                        "second half took the last {3} of {2}.")
                         : fmt::runtime("Its RSS rose from {0} to {1} in {2}, and the second half "
                                        "of that rise took {3}."),
                     format_bytes(recording.lowest_rss()), rss, life,
                     duration_of(recording.half_rise_ms()));
}

std::string_view reason_for(Skip skip) {
  // In the order of Skip.
  constexpr std::string_view kReasons[] = {
      "", "it might have used up the memory that was left",
      "it did not fit into the folder, or the folder could not be written to",
      "the system refused to make a copy of the process", "the heap could not be read"};
  return kReasons[static_cast<size_t>(skip)];
}

}  // namespace

Remark remark_on(const Recording& recording) {
  const RecorderStatus& status = recording.status;
  Remark remark = headline_of(recording);
  remark.details.push_back(course_of(recording));
  const auto when = [&](uint64_t age_ms) {
    return fmt::format(
        "{} before {}", duration_of(status.age_ms - std::min(status.age_ms, age_ms)),
        recording.end == Recording::End::kRunning ? "the latest reading" : "the end");
  };
  for (const Recording::Call& call : recording.running) {
    const std::string place = fmt::format("{} ({}){}", call.function, format_place(call.place),
                                          call.text.empty() ? "" : ": " + call.text);
    remark.details.push_back(
        &call == recording.running.data()
            ? fmt::format("{}, it was in {}", when(recording.running_age_ms), place)
            : "Another thread was in " + place);
  }
  const bool has_dump = !recording.dumps.empty();
  std::string dumps = has_dump ? fmt::format("The last dump is from {}, at RSS {}.",
                                             when(recording.last_dump.age_ms),
                                             format_bytes(recording.last_dump.rss))
                               : "";
  if (status.skip != Skip::kNone) {
    dumps += fmt::format("{} skipped, because {}.", has_dump ? " A later one was" : "Its dump was",
                         reason_for(status.skip));
  }
  if (!dumps.empty()) remark.details.push_back(std::move(dumps));
  if (!recording.other_kills.empty()) {
    const RecordedProcess latest =
        std::ranges::max(recording.other_kills, {}, &RecordedProcess::started_ms);
    remark.details.push_back(
        fmt::format("The folder also has {}. The files of the latest start with {}-{}.",
                    format_count(recording.other_kills.size(), "other probable kill"), latest.pid,
                    latest.started_ms));
  }
  return remark;
}

}  // namespace gcdump
