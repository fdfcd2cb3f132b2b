#include "collector/rules.h"

#include <fmt/format.h>

#include <array>
#include <charconv>

#include "support/text.h"

namespace gcdump {
namespace {

constexpr int kUnknown = -1;
using Version = std::array<int, 3>;

constexpr Version kOldestKnown{3, 9, kUnknown};
constexpr Version kFirstIncremental{3, 14, kUnknown};
constexpr Version kGenerationalAgain{3, 14, 5};
constexpr Version kFirstUnknown{3, 16, kUnknown};

// "3.14.0rc1" is 3.14.0. The parts that are missing are unknown.
Version parse_version(std::string_view text) {
  Version version{kUnknown, kUnknown, kUnknown};
  const char* at = text.data();
  const char* const end = at + text.size();
  for (int& part : version) {
    at = std::from_chars(at, end, part).ptr;
    if (part == kUnknown || at == end || *at++ != '.') break;
  }
  return version;
}

// Some builds of 3.14 carry the other collector as a patch, so what capture saw comes first. The
// incremental collector has no third threshold.
bool is_incremental(const Header& header, const Version& version) {
  if (header.free_threaded) return false;
  if (header.gc && header.gc->incremental) return true;
  if (header.gc && header.gc->thresholds.size() == 3 && header.gc->thresholds[2] != 0) return false;
  return version >= kFirstIncremental && version < kGenerationalAgain;
}

Rules generational_rules(int generation) {
  Rules rules{.merge_order = {static_cast<Generation>(generation)}};
  for (int younger = 0; younger < generation; ++younger) {
    rules.merge_order.push_back(static_cast<Generation>(younger));
  }
  return rules;
}

// A full collection takes the old list that has been visited, then the other, then the young one.
Rules incremental_rules(int generation) {
  Rules rules{.merge_order = {Generation::kYoung}, .untracks_in = {Generation::kYoung}};
  if (generation == 2) {
    rules.merge_order = {Generation::kOld, Generation::kMiddle, Generation::kYoung};
  } else if (generation == 1) {
    rules.caveats.emplace_back(
        "on this interpreter gc.collect(1) runs one incremental step, and a dump does not record "
        "which objects that step would cover; this report shows the young generation's garbage, "
        "but the real step may free more, or nothing");
  }
  return rules;
}

// Every collection is a full one.
Rules free_threaded_rules(int minor) {
  Rules rules = generational_rules(2);
  rules.untracks_in = rules.merge_order;
  rules.reverses_garbage = true;
  rules.untracks_dicts_too = minor <= 13;
  rules.marks_first = rules.defers_counts = minor >= 14;
  return rules;
}

}  // namespace

int minor_version(const Header& header) {
  constexpr int kRecent = 13;
  const int minor = parse_version(header.python)[1];
  return minor == kUnknown ? kRecent : minor;
}

bool has_incremental_collector(const Header& header) {
  return is_incremental(header, parse_version(header.python));
}

Rules rules_for(const Header& header, int generation) {
  const Version version = parse_version(header.python);
  Rules rules = header.free_threaded              ? free_threaded_rules(minor_version(header))
                : is_incremental(header, version) ? incremental_rules(generation)
                                                  : generational_rules(generation);
  if (version == kFirstIncremental && !header.gc && !header.free_threaded) {
    rules.caveats.emplace_back(
        "the dump does not say which of the two collectors of Python 3.14 was in use; gcdump "
        "assumes the incremental collector of 3.14.0 to 3.14.4");
  } else if (!header.python.empty() && (version < kOldestKnown || version >= kFirstUnknown)) {
    rules.caveats.push_back(fmt::format(
        "gcdump knows the collectors of Python 3.9 to 3.15; the collector of {} may differ",
        printable(header.python)));
  }
  return rules;
}

}  // namespace gcdump
