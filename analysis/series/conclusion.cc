#include "analysis/series/conclusion.h"

#include <algorithm>

namespace gcdump {
namespace {

// Any working program gains or loses this much.
constexpr int64_t kLeastTellingGrowth = 1 << 20;
constexpr int64_t kLeastUnexplainedRise = 2 << 20;
constexpr int64_t kLeastLateRiseOfRss = 256 << 10;

// The growth of a series in bytes, by how it goes on.
struct GrowthByCourse {
  struct Part {
    void add(const Finding& finding) {
      bytes += static_cast<int64_t>(finding.bytes);
      if (largest == nullptr || finding.bytes > largest->bytes) largest = &finding;
    }

    int64_t bytes = 0;
    const Finding* largest = nullptr;
  };

  GrowthByCourse(const Report& report, const SeriesJudge& judge, const Series& series)
      : imported(judge.imported_bytes()) {
    for (const Finding& cause : report.causes) {
      if (!cause.trend || cause.is_elsewhere()) continue;
      (cause.harmless ? harmless : cause.trend->course.is_slowing ? slowing : even).add(cause);
    }
    for (const Finding& finding : series.passing) {
      if (!finding.trend || finding.startup || finding.harmless) continue;
      if (finding.trend->course.levels_off) slowing.add(finding);
      if (finding.trend->course.is_recent) recent.add(finding);
      if (finding.trend->outcome == Trend::Outcome::kTooSmall) small.add(finding);
    }
  }

  int64_t expected_to_end() const { return harmless.bytes + slowing.bytes + imported; }
  // A small doubt says nothing against a large leak.
  bool matters(int64_t bytes) const { return bytes > 0 && bytes >= even.bytes / 2; }

  Part even;
  Part slowing;
  Part harmless;
  Part recent;
  Part small;
  int64_t imported;
};

class Conclusions {
 public:
  Conclusions(const Report& report, const SeriesJudge& judge, Series& series)
      : report_(report),
        judge_(judge),
        series_(series),
        growth_(report, judge, series),
        rss_(judge.rss()),
        course_of_rss_(judge.course_of(rss_)) {}

  void draw() {
    series_.was_idle &= report_.causes.empty();
    series_.unexplained = find_unexplained();
    series_.doubt = find_doubt();
    if (!series_.is_timed()) return;
    if (series_.doubt) series_.doubt->seconds_to_watch = longer_watch_than(seconds_watched());
    series_.rate = rate_of_process();
    series_.is_rate_lasting = !series_.is_undecided() && is_rss_still_rising();
  }

 private:
  size_t steps() const { return series_.dumps.size() - series_.start - 1; }
  int64_t rise_of_rss() const { return rss_.back() - rss_[series_.start]; }
  double seconds_watched() const {
    return static_cast<double>(series_.dumps.back().milliseconds) / 1e3;
  }

  std::optional<UnexplainedGrowth> find_unexplained() const {
    // The portable dumper, which writes no ledger, raises RSS by itself.
    if (steps() < 2 || !course_of_rss_.is_steady || course_of_rss_.levels_off ||
        !std::ranges::all_of(series_.dumps, &Series::Dump::has_ledger))
      return std::nullopt;
    // One burst, such as a cache that filled, is not part of the steady rise.
    const auto steady_rise = static_cast<int64_t>(
        std::min(static_cast<double>(rise_of_rss()), course_of_rss_.usual_rate * judge_.seconds()));
    const int64_t explained = growth_.even.bytes + growth_.expected_to_end();
    if (steady_rise < kLeastUnexplainedRise || explained >= steady_rise / 2) return std::nullopt;
    return UnexplainedGrowth{static_cast<uint64_t>(rise_of_rss()),
                             static_cast<uint64_t>(explained)};
  }

  std::optional<Doubt> find_doubt() const {
    using Reason = Doubt::Reason;
    if (steps() == 1) return Doubt{Reason::kTwoDumps};
    if (growth_.matters(growth_.imported) && judge_.is_importing())
      return Doubt{Reason::kImporting};
    if (growth_.matters(growth_.slowing.bytes))
      return Doubt{Reason::kSlowing, growth_.slowing.largest->holder};
    // The report already leads with that growth, which the reasons below would play down.
    if (series_.unexplained) return std::nullopt;
    if (growth_.matters(growth_.recent.bytes) && growth_.recent.bytes >= kLeastTellingGrowth)
      return Doubt{Reason::kRecent, growth_.recent.largest->holder};
    if (growth_.small.bytes > 0 && growth_.even.bytes == 0)
      return Doubt{Reason::kSmall, growth_.small.largest->holder};
    if (growth_.even.bytes == 0 || !series_.is_timed() || seconds_watched() >= kBriefWatchSeconds)
      return std::nullopt;
    return Doubt{growth_.even.bytes < kLeastTellingGrowth ? Reason::kSmall : Reason::kBrief};
  }

  // The allocators' overhead comes on top of the causes, so RSS has the better rate, unless other
  // growth has a share in it.
  double rate_of_process() const {
    double rate = 0;
    for (const Finding& cause : report_.causes)
      rate += cause.trend && !cause.harmless && !cause.is_elsewhere() ? cause.trend->rate : 0;
    const bool follows_rss =
        course_of_rss_.is_steady && growth_.expected_to_end() < rise_of_rss() / 4;
    return rate > 0 && follows_rss ? std::max(rate, course_of_rss_.rate) : rate;
  }

  bool is_rss_still_rising() const {
    if (rss_.back() == 0) return true;  // the dumps do not record it, so the causes decide
    return !course_of_rss_.is_slowing &&
           rss_.back() - rss_[series_.start + steps() / 2] >= kLeastLateRiseOfRss;
  }

  const Report& report_;
  const SeriesJudge& judge_;
  Series& series_;
  const GrowthByCourse growth_;
  std::vector<int64_t> rss_;
  Course course_of_rss_;
};

}  // namespace

void draw_conclusions(const Report& report, const SeriesJudge& judge, Series& series) {
  Conclusions(report, judge, series).draw();
}

uint64_t longer_watch_than(double seconds) {
  constexpr double kFactor = 4;
  constexpr uint64_t kHour = 3600;
  const auto least = static_cast<uint64_t>(kFactor * seconds);
  for (const uint64_t minutes : {2, 5, 10, 20, 30}) {
    if (60 * minutes >= least) return 60 * minutes;
  }
  return (least + kHour - 1) / kHour * kHour;
}

}  // namespace gcdump
