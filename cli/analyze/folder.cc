#include "cli/analyze/folder.h"

#include "analysis/service/container_change.h"
#include "analysis/stages/pipeline.h"
#include "cli/common/dump_folder.h"
#include "cli/common/heap_file.h"
#include "cli/common/terminal.h"

namespace gcdump {
namespace {

using Process = DumpFolder::Process;

constexpr size_t kLeastDumpsOfSeries = 3;

class FolderReport {
 public:
  FolderReport(const Options& options, Reporting& reporting)
      : options_(options), reporting_(reporting), folder_(options.heap) {}

  // Each way of looking needs less than the one before. A process that was killed has used the
  // memory somehow, so the report goes on to the next until it has a cause.
  int deliver() {
    const bool was_killed = recording_ && recording_->end == Recording::End::kNearLimit;
    const bool is_sudden = recording_ && recording_->is_sudden();
    std::optional<SeriesResult> result;
    const auto needs_more = [&] { return !result || (was_killed && !explains(result->report)); };
    if (subject_.dumps.size() >= kLeastDumpsOfSeries && !is_sudden) result = compare_all();
    if (subject_.dumps.size() > 1 && needs_more()) {
      result.reset();
      result = compare_last_with(subject_.dumps[is_sudden ? last_before_rise() : 0]);
    }
    if (!result || needs_more()) {
      result.reset();
      result = analyze_last();
    }
    if (recording_)
      result->report.recording =
          subject_.with_running_calls(result->after.get(), result->report.causes);
    return reporting_.deliver(std::move(*result));
  }

 private:
  Heap open(const DumpFolder::Dump& dump) const { return open_heap(dump.path, options_); }

  // Whether the causes make up a good part of the change, or something outside the process does.
  static bool explains(const Report& report) {
    double share = 0;
    for (const Finding& cause : report.causes) share += cause.share;
    const bool grew_elsewhere = report.container_change &&
                                report.container_change->cause > ContainerChange::Cause::kPageCache;
    return share >= 0.25 || grew_elsewhere;
  }

  size_t last_before_rise() const {
    const uint64_t calm = recording_ ? recording_->lowest_rss() + recording_->rise() / 2 : 0;
    size_t last = 0;
    for (size_t at = 0; at + 1 < subject_.dumps.size(); ++at) {
      const DumpFolder::Dump& dump = subject_.dumps[at];
      // A dump from early in the rise would hide a part of it.
      const uint64_t margin = recording_ ? 4 * recording_->half_rise_ms() : 0;
      if (dump.header.rss <= calm && dump.header.readings.time_ms + margin < subject_.ended_ms())
        last = at;
    }
    return last;
  }

  Request request() const {
    Request request = reporting_.request();
    request.amend_report = [this](Report& report) {
      for (const std::string& note : folder_.notes()) report.heap.caveats.push_back({note});
      if (!recording_) return;
      if (subject_.dumps.empty()) {
        return report.heap.caveats.push_back(
            {"no dump of the heap could be taken, so what held the memory is not known; the "
             "recorder needs more room below the limit, or more time before it is reached",
             true});
      }
      report.container_change = compare_containers(
          subject_.dumps[0].header.readings.limit.container, recording_->status.limit.container);
      if (!report.series) return;
      // There is nothing left to forecast, or to watch for longer.
      if (recording_->end != Recording::End::kRunning || recording_->status.is_limit_given)
        report.series->limit = {};
      if (recording_->end == Recording::End::kNearLimit) report.series->doubt.reset();
      if (report.series->doubt) report.series->doubt->seconds_to_watch = 0;
    };
    return request;
  }

  SeriesResult compare_series(const Process& process, bool with_charts, Request request) const {
    return diff_series(
        process.dumps.size(), with_charts,
        [&](size_t at) { return SeriesHeap{open(process.dumps[at])}; }, std::move(request));
  }

  SeriesResult compare_all() {
    Request all = request();
    for (const Process* other : folder_.companions(kLeastDumpsOfSeries))
      all.others.push_back(
          {compare_series(*other, false, {}).report, OtherProcess::Role::kWatched});
    return compare_series(subject_, reporting_.wants_charts(), std::move(all));
  }

  SeriesResult compare_last_with(const DumpFolder::Dump& earlier) const {
    SeriesResult result;
    {
      HeapSession session(open(earlier));
      result.before = std::make_unique<EarlierHeap>(session, reporting_.wants_charts());
    }
    result.after = std::make_unique<HeapSession>(open(subject_.dumps.back()));
    const Progress progress("comparing");
    Request diff = request();
    diff.before = &result.before->summary;
    result.report = make_report(*result.after, diff);
    return result;
  }

  SeriesResult analyze_last() const {
    SeriesResult result;
    result.after = std::make_unique<HeapSession>(
        open_heap(subject_.dumps.empty() ? subject_.stacks : folder_.last_dump(), options_),
        reporting_.coverage(), options_.generation);
    const Progress progress("collecting");
    result.report = make_report(*result.after, request());
    return result;
  }

  const Options& options_;
  Reporting& reporting_;
  DumpFolder folder_;
  const Process& subject_ = folder_.subject();
  const std::optional<Recording>& recording_ = subject_.recording;
};

}  // namespace

int analyze_folder(const Options& options, Reporting& reporting) {
  return FolderReport(options, reporting).deliver();
}

}  // namespace gcdump
