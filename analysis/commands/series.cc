#include "analysis/commands/series.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>
#include <unordered_set>

#include "analysis/growth/mismatches.h"
#include "analysis/stages/pipeline.h"
#include "support/error.h"

namespace gcdump {
namespace {

// Start-up may take the first half of the steps, as long as two are left.
size_t latest_start(size_t dumps) { return dumps < 3 ? 0 : std::min(dumps - 3, dumps / 2); }

// Both would hide a leak. What a module holds when it first appears is counted as part of its
// import, and what grows while as much is freed looks like objects that only moved.
bool was_starting(const Outline& first, const Outline& later) {
  return later.imported_modules > first.imported_modules ||
         later.live_bytes < first.live_bytes - first.live_bytes / 20;
}

bool are_of_one_process(const std::vector<Outline>& outlines) {
  return std::ranges::all_of(outlines, [&](const Outline& outline) {
    return outline.facts.header.pid == outlines[0].facts.header.pid;
  });
}

// One dump of each of several runs is a series. Several of each would hide what grows in any one.
void require_one_series(const std::vector<Outline>& outlines) {
  std::unordered_set<uint64_t> pids;
  for (const Outline& outline : outlines) pids.insert(outline.facts.header.pid);
  if (pids.size() == 1 || pids.size() == outlines.size() || pids.contains(0)) return;
  const HeapFacts& first = outlines.front().facts;
  const HeapFacts& other = std::ranges::find_if(outlines, [&](const Outline& outline) {
                             return outline.facts.header.pid != first.header.pid;
                           })->facts;
  throw UsageError(fmt::format(
      "{} is of process {}, but {} of process {}; give the dumps of one process at a time",
      first.name, first.header.pid, other.name, other.header.pid));
}

// Empty if the dumps have none that a rate could rest on.
std::vector<uint64_t> choose_times(const std::vector<Outline>& outlines,
                                   const std::vector<uint64_t>& file_times, Series& series) {
  if (!are_of_one_process(outlines)) {
    series.clock = Series::Clock::kSeveralProcesses;
    return {};
  }
  std::vector<uint64_t> times;
  bool by_file = false;
  for (size_t at = 0; at < outlines.size(); ++at) {
    const uint64_t own = outlines[at].facts.header.readings.time_ms;
    by_file |= own == 0;
    times.push_back(own != 0 ? own : file_times[at]);
  }
  for (size_t at = 1; at < times.size(); ++at) {
    if (times[at - 1] != 0 && times[at] >= times[at - 1] + (by_file ? kLeastGapOfFiles : 1))
      continue;
    series.clock = by_file ? Series::Clock::kUselessFileTimes : Series::Clock::kOutOfOrder;
    series.out_of_order = at;
    return {};
  }
  if (by_file) series.clock = Series::Clock::kFiles;
  return times;
}

std::vector<Interval> steps_between(const std::vector<Outline>& outlines,
                                    const std::vector<uint64_t>& times) {
  std::vector<Interval> steps(outlines.size() - 1);
  for (size_t at = 0; at < steps.size() && !times.empty(); ++at) {
    steps[at].seconds = static_cast<double>(times[at + 1] - times[at]) / 1e3;
    const uint64_t from = outlines[at].facts.header.readings.cpu_us;
    const uint64_t to = outlines[at + 1].facts.header.readings.cpu_us;
    if (from != 0 && to >= from) steps[at].cpu_seconds = static_cast<double>(to - from) / 1e6;
  }
  return steps;
}

void list_dumps(const std::vector<Outline>& outlines, const std::vector<uint64_t>& times,
                std::span<const Interval> steps, Series& series) {
  const std::vector<bool> idle = find_idle_steps(steps.subspan(series.start));
  for (size_t at = 0; at < outlines.size(); ++at) {
    const HeapFacts& facts = outlines[at].facts;
    series.dumps.push_back({facts.name, times.empty() ? 0 : times[at] - times[0], facts.objects,
                            facts.bytes, facts.memory, facts.has_ledger,
                            at > series.start && idle[at - series.start - 1]});
  }
}

// What a dump in the middle lacks could hide a cause.
void add_partial_caveats(const std::vector<Outline>& outlines, size_t start, HeapFacts& last) {
  for (size_t at = start + 1; at + 1 < outlines.size(); ++at) {
    const HeapFacts& facts = outlines[at].facts;
    const auto partial = std::ranges::find(facts.caveats, true, &Caveat::partial);
    if (partial != facts.caveats.end())
      last.caveats.push_back({fmt::format("{}: {}", facts.name, partial->text), true});
  }
}

std::vector<Mismatch> mismatches_among(const std::vector<Outline>& outlines,
                                       const std::vector<uint64_t>& file_times) {
  std::vector<Mismatch> mismatches;
  for (size_t at = 1; at < outlines.size(); ++at) {
    for (Mismatch& mismatch : find_mismatches(outlines[at - 1].facts, outlines[at].facts,
                                              file_times[at - 1], file_times[at])) {
      if (std::ranges::count(mismatches, mismatch.kind, &Mismatch::kind) == 0)
        mismatches.push_back(std::move(mismatch));
    }
  }
  return mismatches;
}

using RunningCalls = std::map<std::string, std::set<uint64_t>>;  // the threads in each function

RunningCalls running_calls(const Heap& heap) {
  RunningCalls calls;
  for (const Root& root : heap.roots()) {
    if (root.record.kind == "frame")
      calls[root.record.file + ':' + root.record.label].insert(root.record.thread);
  }
  return calls;
}

// A capture from outside finds the program anywhere. The report should not call a holder
// `self.rows` just because the last capture came in the middle of one of its methods.
void mark_passing_calls(std::span<const RunningCalls> earlier, Heap& heap) {
  if (heap.header().source != "pid" && !heap.header().is_from_recorder()) return;
  const RunningCalls calls = running_calls(heap);
  for (size_t at = 0; at < heap.roots().size(); ++at) {
    const RootRecord& root = heap.roots()[at].record;
    const std::string function = root.file + ':' + root.label;
    // Several threads in one function may be the leak itself.
    if (root.kind == "frame" && calls.at(function).size() == 1 &&
        std::ranges::any_of(earlier, [&](const auto& each) { return !each.contains(function); }))
      heap.mark_as_passing(at);
  }
}

}  // namespace

SeriesResult diff_series(size_t count, bool with_charts,
                         const std::function<SeriesHeap(size_t)>& open, Request request) {
  SeriesResult result;
  Series series;
  std::vector<Outline> outlines;
  std::vector<uint64_t> file_times;
  std::vector<RunningCalls> calls;
  for (size_t opened = 0; opened < count; ++opened) {
    result.after.reset();
    SeriesHeap next = open(opened);
    if (opened + 1 == count) mark_passing_calls(std::span(calls).subspan(series.start), next.heap);
    result.after = std::make_unique<HeapSession>(std::move(next.heap));
    const size_t at = outlines.size();
    outlines.emplace_back(*result.after);
    require_one_series(outlines);
    // Nothing grows between a dump and its copy, and such a step would hide a leak. The copy stays
    // only if there would be no step without it.
    const bool is_needed = opened + 1 == count && at == series.start + 1;
    if (at > 0 && !is_needed && are_of_one_moment(outlines[at - 1].facts, outlines[at].facts)) {
      series.repeated.push_back(outlines[at].facts.name);
      outlines.pop_back();
      continue;
    }
    file_times.push_back(next.file_time_ms);
    calls.push_back(running_calls(result.after->heap()));
    if (at == 0 || (at <= latest_start(count - series.repeated.size()) &&
                    was_starting(outlines[series.start], outlines[at]))) {
      result.before = std::make_unique<EarlierHeap>(*result.after, with_charts);
      series.start = at;
    }
  }
  const std::vector<uint64_t> times = choose_times(outlines, file_times, series);
  const std::vector<Interval> steps = steps_between(outlines, times);

  list_dumps(outlines, times, steps, series);

  series.was_idle = was_idle(steps);
  series.limit = result.after->facts().header.readings.limit;

  SeriesJudge judge(outlines, steps, series);
  request.before = &result.before->summary;
  request.judge = &judge;
  request.series = &series;
  request.amend_report = [&, amend = request.amend_report](Report& report) {
    if (report.comparison) report.comparison->mismatches = mismatches_among(outlines, file_times);
    add_partial_caveats(outlines, series.start, report.heap);
    amend(report);
  };
  result.report = make_report(*result.after, request);
  return result;
}

}  // namespace gcdump
