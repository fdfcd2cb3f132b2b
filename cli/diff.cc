
#include <algorithm>
#include <filesystem>

#include "analysis/stages/pipeline.h"
#include "cli/commands.h"
#include "cli/common/heap_file.h"
#include "cli/common/reporting.h"
#include "cli/common/terminal.h"
#include "formats/dump_reader.h"
#include "formats/foreign.h"
#include "support/error.h"

namespace gcdump {
namespace {

// In milliseconds since 1970; 0 for a pipe.
uint64_t time_of_file(const std::string& path) {
  namespace fs = std::filesystem;
  std::error_code error;
  const fs::file_time_type written = fs::last_write_time(path, error);
  if (error || !fs::is_regular_file(path, error)) return 0;
  const auto age = fs::file_time_type::clock::now() - written;
  return milliseconds_since_1970() - std::chrono::round<std::chrono::milliseconds>(age).count();
}

// 0 for a dump without a time, for a core, and for a pipe, which can be read only once.
uint64_t time_of_dump(const std::string& path) {
  std::error_code ignored;
  if (path == "-" || !std::filesystem::is_regular_file(path, ignored)) return 0;
  Input input = Input::open(path);
  return is_elf(input.peek(4)) ? 0 : read_header(std::move(input)).readings.time_ms;
}

// A shell puts 10.gcdump before 2.gcdump. Heaps whose time is not known keep their places.
std::vector<std::string> in_order_of_time(std::vector<std::string> names) {
  std::vector<size_t> places;
  std::vector<std::pair<uint64_t, std::string>> timed;
  for (size_t at = 0; at < names.size(); ++at) {
    const uint64_t time = time_of_dump(names[at]);
    if (time == 0) continue;
    places.push_back(at);
    timed.emplace_back(time, names[at]);
  }
  std::ranges::stable_sort(timed, {}, [](const auto& dump) { return dump.first; });
  for (size_t at = 0; at < places.size(); ++at) names[places[at]] = std::move(timed[at].second);
  return names;
}

// --pid, if there is one, comes after the named heaps.
int diff_many(const std::vector<std::string>& given, const Options& options, Reporting& reporting) {
  const std::vector<std::string> names = in_order_of_time(given);
  const auto open = [&](size_t at) {
    return at < names.size() ? SeriesHeap{open_heap(names[at], options), time_of_file(names[at])}
                             : SeriesHeap{open_heap(options)};
  };
  SeriesResult result = diff_series(names.size() + (options.pid != 0 ? 1 : 0),
                                    reporting.wants_charts(), open, reporting.request());
  if (result.report.series) result.report.series->was_sorted = names != given;
  return reporting.deliver(std::move(result));
}

EarlierHeap open_earlier_heap(const Options& options, const Reporting& reporting) {
  HeapSession session(open_heap(options.before, options));
  const Progress progress("collecting");
  return {session, reporting.wants_charts()};
}

}  // namespace

int diff_command(const Options& options) {
  std::vector<std::string> names{options.before};
  if (options.pid == 0) names.push_back(options.heap);
  names.insert(names.end(), options.later.begin(), options.later.end());
  if (std::ranges::count(names, "-") > 1) {
    throw UsageError("only one of the dumps can come from standard input");
  }
  Reporting reporting(options);
  if (!options.later.empty()) return diff_many(names, options, reporting);
  const EarlierHeap before = open_earlier_heap(options, reporting);
  HeapSession after(open_heap(options));
  std::optional<Progress> progress(std::in_place, "comparing");
  Request request = reporting.request();
  request.before = &before.summary;
  Report report = make_report(after, request);
  progress.reset();
  return reporting.deliver(std::move(report), after, &before);
}

}  // namespace gcdump
