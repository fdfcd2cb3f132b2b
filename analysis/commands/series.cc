#include "analysis/commands/series.h"

#include <fmt/format.h>

#include <algorithm>
#include <unordered_map>
#include <unordered_set>

#include "analysis/series/outline.h"
#include "analysis/series/steps.h"
#include "support/error.h"
#include "support/quantity.h"

namespace gcdump {
namespace {

// Start-up may take the first half of the steps, as long as two are left.
size_t latest_start(size_t dumps) { return dumps < 3 ? 0 : std::min(dumps - 3, dumps / 2); }

// Either would hide a leak: what a module holds when it first shows passes for a part of its
// import, and what grows while as much is freed passes for objects that only moved.
bool was_starting(const Outline& first, const Outline& later) {
  return later.modules > first.modules ||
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
  // Files that were copied together are as good as of one age.
  constexpr uint64_t kLeastGapOfFiles = 50;
  if (!are_of_one_process(outlines)) {
    series.notes.emplace_back("the dumps are of several processes, so there are no rates");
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
    series.notes.push_back(by_file
                               ? "the dumps have no times, and those of their files tell nothing, "
                                 "so there are no rates"
                               : fmt::format("{} is no later than {}, so there are no rates; name "
                                             "the dumps in the order of their times",
                                             outlines[at].facts.name, outlines[at - 1].facts.name));
    return {};
  }
  if (by_file) series.notes.emplace_back("the rates rest on the times of the files");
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

// Sorts findings into those that grow in every step, which gain a trend, and the rest.
class Judge {
 public:
  Judge(const LevelFinder& levels, std::span<const Interval> steps, Series& series)
      : levels_(levels), steps_(steps.subspan(series.start)), series_(series) {}

  void sift(std::vector<Finding>& findings) {
    const std::unordered_set<std::string> admitted = admit_all(findings);
    std::vector<Finding> steady;
    std::unordered_set<std::string> dropped;
    for (Finding& finding : findings) {
      if (admitted.contains(finding.fingerprint)) {
        steady.push_back(std::move(finding));
      } else {
        dropped.insert(finding.fingerprint);
        series_.passing.push_back(std::move(finding));
      }
    }
    for (Finding& finding : steady) {
      if (dropped.contains(finding.mirror_of)) finding.mirror_of.clear();
    }
    findings = std::move(steady);
  }

  Course course_of(std::span<const int64_t> levels, double noise = 0) const {
    Course course = judge_course(levels.subspan(series_.start), steps_, noise);
    // All that is known of one step is that it grew.
    course.is_steady |= steps_.size() == 1;
    return course;
  }

 private:
  // Gives their fingerprints. The parts of one cause may take turns to grow, and then count
  // together.
  std::unordered_set<std::string> admit_all(std::vector<Finding>& findings) const {
    std::unordered_set<std::string> admitted;
    std::unordered_map<std::string_view, std::vector<const Finding*>> mirrors;
    for (Finding& finding : findings) {
      if (finding.trend || admit(finding, levels_.of(finding)))
        admitted.insert(finding.fingerprint);
      mirrors[finding.mirror_of].push_back(&finding);
    }
    for (Finding& finding : findings) {
      const auto parts = mirrors.find(finding.fingerprint);
      if (parts == mirrors.end() || admitted.contains(finding.fingerprint)) continue;
      Levels sum = levels_.of(finding);
      for (const Finding* part : parts->second) sum.add(levels_.of(*part));
      if (!admit(finding, sum)) continue;
      admitted.insert(finding.fingerprint);
      for (const Finding* part : parts->second) admitted.insert(part->fingerprint);
    }
    return admitted;
  }

  bool admit(Finding& finding, const Levels& levels) const {
    // The size of a full cache wobbles with that of its entries.
    constexpr double kWobble = 0.005;
    constexpr int64_t kManyEntries = 20;
    const double noise = levels.entries.back() < kManyEntries
                             ? 0
                             : kWobble * static_cast<double>(levels.bytes.back());
    const Course by_bytes = course_of(levels.bytes, noise);
    const Course course = by_bytes.is_steady ? by_bytes : course_of(levels.entries);
    finding.trend = {levels.bytes};
    if (!course.is_steady) return false;
    if (series_.timed) finding.trend->rate = course_of(levels.bytes).rate;
    if (finding.trend->rate >= 1) finding.title += ", " + format_rate(finding.trend->rate);
    if (course.is_slowing)
      finding.notes.emplace_back("it is slowing down, as a cache does that is nearly full");
    if (course.ends_idle) {
      finding.notes.emplace_back(
          "it grew for as long as the program worked, which it has stopped doing");
    }
    return true;
  }

  const LevelFinder& levels_;
  std::span<const Interval> steps_;
  Series& series_;
};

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

// A leak may fill memory that was free, and RSS then follows later.
double rate_of_process(const Report& report, const Course& rss) {
  double rate = 0;
  for (const Finding& cause : report.causes)
    rate += cause.trend && !cause.harmless ? cause.trend->rate : 0;
  return rate > 0 && rss.is_steady ? std::max(rate, rss.rate) : rate;
}

}  // namespace

SeriesResult diff_series(size_t count, bool with_charts,
                         const std::function<std::unique_ptr<SeriesHeap>(size_t)>& open) {
  SeriesResult result;
  Series series;
  std::vector<Outline> outlines;
  std::vector<uint64_t> file_times;
  for (size_t at = 0; at < count; ++at) {
    result.after.reset();
    result.after = open(at);
    outlines.emplace_back(result.after->patterns);
    require_one_series(outlines);
    file_times.push_back(result.after->file_time_ms);
    if (at == 0 ||
        (at <= latest_start(count) && was_starting(outlines[series.start], outlines[at]))) {
      const PathPatterns& patterns = result.after->patterns;
      result.before = std::make_unique<EarlierHeap>(EarlierHeap{
          HeapSummary(patterns), with_charts ? retained_by_bar(patterns) : RetainedByBar()});
      series.start = at;
    }
  }
  const std::vector<uint64_t> times = choose_times(outlines, file_times, series);
  const std::vector<Interval> steps = steps_between(outlines, times);
  series.timed = !times.empty();
  list_dumps(outlines, times, steps, series);

  std::vector<int64_t> rss;
  for (const Series::Dump& dump : series.dumps)
    rss.push_back(static_cast<int64_t>(dump.memory.rss));
  const LevelFinder levels(outlines, result.before->summary, result.after->patterns);
  Judge judge(levels, steps, series);
  const Sieve sieve{
      [&](std::vector<Finding>& findings) { judge.sift(findings); },
      lasting_growth(std::span(rss).subspan(series.start), std::span(steps).subspan(series.start))};
  Report& report = result.report =
      diff(result.before->summary, result.after->heap, result.after->patterns, sieve);
  add_partial_caveats(outlines, series.start, report.heap);
  sort_findings(series.passing);
  if (series.timed) series.rate = rate_of_process(report, judge.course_of(rss));
  if (report.causes.empty() && was_idle(steps))
    series.notes.emplace_back(
        "the process did next to no work meanwhile; a leak shows only under load");
  series.limit = report.heap.header.readings.limit;
  report.series = std::move(series);
  return result;
}

void add_process(Report& report, const Report& other, bool is_beside) {
  const uint64_t pid = other.heap.header.pid;
  for (const auto list : {&Report::findings, &Report::startup, &Report::causes}) {
    std::vector<Finding>& own = report.*list;
    for (const Finding& finding : other.*list) {
      const auto same = std::ranges::find(own, finding.fingerprint, &Finding::fingerprint);
      if (same != own.end()) {
        if (same->pids.empty()) same->pids.push_back(report.heap.header.pid);
        if (same->pids.back() != pid) same->pids.push_back(pid);
        continue;
      }
      // Its share and its dumps are that process's.
      Finding& added = own.emplace_back(finding);
      added.title += fmt::format(", in process {}", pid);
      added.pids = {pid};
      added.share = 0;
      if (added.trend) added.trend->bytes.clear();
    }
    sort_findings(own);
  }
  for (const Caveat& caveat : other.heap.caveats) {
    if (caveat.partial)
      report.heap.caveats.push_back({fmt::format("process {}: {}", pid, caveat.text), true});
  }
  if (is_beside && report.series && other.series)
    report.series->rate_of_others += other.series->rate;
}

}  // namespace gcdump
