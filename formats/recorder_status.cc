#include "formats/recorder_status.h"

#include <fmt/format.h>

#include "formats/json_fields.h"
#include "formats/records.h"
#include "support/error.h"

namespace gcdump {
namespace {

RssRise read_rise(const Fields& fields) {
  RssRise rise;
  std::vector<uint64_t> ages;
  for (const Json age : as_array("rise_ms", fields.require("rise_ms")))
    ages.push_back(as_number("rise_ms", age, INT64_MAX));
  size_t at = 0;
  for (const Json rss : as_array("rise_rss", fields.require("rise_rss"))) {
    if (at == ages.size()) throw BadRecord(R"("rise_rss" is longer than "rise_ms")");
    rise.note({ages[at++], as_number("rise_rss", rss, kMaxHeapBytes)});
  }
  return rise;
}

RecorderStatus status_in(const Fields& fields, RecordedProcess process) {
  if (fields.text("format") != kRecorderFormat)
    throw BadRecord("not a status file of the recorder");
  if (const uint64_t version = fields.number("version"); version > kRecorderVersion) {
    throw BadRecord(fmt::format(
        "format version {} is newer than this gcdump, which reads version {}; upgrade gcdump",
        version, kRecorderVersion));
  }
  const auto* skip = std::ranges::find(kSkipNames, fields.text("skip"));
  return {
      .process = process,
      .start_time = fields.number("start_time"),
      .age_ms = fields.number("age_ms", INT64_MAX / 2),
      .rss = fields.number("rss", kMaxHeapBytes),
      .rise = read_rise(fields),
      .limit = read_memory_limit(fields),
      .is_limit_given = fields.flag("limit_given"),
      .is_racing = fields.flag("racing"),
      .has_exited = fields.flag("exited"),
      .skipped = fields.number("skipped"),
      .skip = skip == std::end(kSkipNames) ? Skip::kNone : static_cast<Skip>(skip - kSkipNames)};
}

}  // namespace

RecorderStatus read_recorder_status(Input input, RecordedProcess process) {
  constexpr size_t kLongest = 1 << 20;
  const std::string name = input.name();
  const simdjson::padded_string text(read_text(std::move(input), kLongest));
  try {
    JsonParser parser;
    return status_in(Fields(parser.parse_object(text)), process);
  } catch (const BadRecord& error) {
    throw Error(fmt::format("{}: line 1: {}", name, error.what()));
  }
}

}  // namespace gcdump
