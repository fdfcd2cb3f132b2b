#include "report/findings_screen.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <unordered_set>

#include "report/finding_text.h"
#include "report/notes.h"
#include "report/series_paragraphs.h"
#include "report/titles.h"
#include "report/wording.h"
#include "support/quantity.h"

namespace gcdump {
namespace {

using FindingList = std::vector<const Finding*>;

constexpr uint64_t kLargeFinding = 1 << 20;

// Whether it says little beside the causes.
bool is_minor(const Finding& finding, const Report& report) {
  if (finding.at_fault || finding.share > 0 ||
      (finding.is_elsewhere() && finding.bytes >= kLargeFinding))
    return false;
  if (finding.kind() == Kind::kGrowth) return true;
  const bool is_mild = is_garbage(finding.kind()) || finding.kind() == Kind::kUnowned;
  const bool has_large_holder = !report.causes.empty() && report.causes[0].cut().empty() &&
                                report.causes[0].bytes >= kLargeFinding;
  return is_mild && has_large_holder && finding.open_files.empty();
}

std::string count_and_size(const FindingList& findings, std::string_view noun) {
  uint64_t bytes = 0;
  for (const Finding* finding : findings) bytes += finding->held_by.empty() ? finding->bytes : 0;
  return fmt::format("{} ({})", format_count(findings.size(), noun), format_bytes(bytes));
}

std::string closing_line(const FindingList& findings, std::string_view noun,
                         std::string_view remark) {
  return findings.empty() ? "" : fmt::format("{}{}\n", count_and_size(findings, noun), remark);
}

class ScreenLayout {
 public:
  ScreenLayout(const Report& report, size_t limit, const Style& style)
      : report_(report), limit_(limit), style_(style) {
    constexpr ptrdiff_t kMostOfLibrariesShown = 3;
    folds_libraries_ =
        !shows_all() && std::ranges::count_if(report.findings, [](const Finding& finding) {
                          return finding.status == Status::kNew && finding.held_by.empty() &&
                                 is_library_noise(finding);
                        }) > kMostOfLibrariesShown;
    for (const Finding* finding : in_screen_order(report)) place(*finding);
    for (const Finding* part : gated_causes(report)) {
      if (shows_all() && part->part_of && !part->at_fault) show(*part);
    }
    for (const Finding& finding : report.startup) startup_.push_back(&finding);
    if (!report.series) return;
    for (const Finding& finding :
         std::span(report.series->passing).subspan(largest_changes(*report.series).size()))
      passing_.push_back(&finding);
  }

  FindingsScreen finish() && {
    // This comes first, since it takes its findings out of the count.
    paragraphs_.push_back(list_large());
    paragraphs_.push_back(list_healthy());
    paragraphs_.push_back(
        closing_line(more_, "more finding", "; --limit 0 shows all") + list_libraries() +
        closing_line(known_, "known finding", " in the baseline") +
        closing_line(ignored_, "ignored finding", "") +
        closing_line(startup_, "finding",
                     " from start-up and imports; --include-startup shows them") +
        closing_line(
            passing_,
            report_.series && passing_.size() < report_.series->passing.size() ? "smaller change"
                                                                               : "change",
            shows_all() ? " stopped, came in bursts or stayed small:"
                        : " stopped, came in bursts or stayed small; --limit 0 lists them") +
        (shows_all() ? list_titles(passing_, Tone::kPlain) : ""));
    return {std::move(paragraphs_), list_without_memory()};
  }

 private:
  bool shows_all() const { return limit_ == SIZE_MAX; }

  void show(const Finding& finding) {
    paragraphs_.push_back(finding_text(finding, style_, report_.gate.has_value()));
    smallest_shown_ = std::min(smallest_shown_, finding.bytes);
  }

  void place(const Finding& finding) {
    // The cycle that holds these finalizers lists them too, and has the cut.
    if (!finding.held_by.empty() && finding.kind() == Kind::kResurrection &&
        (!finding.at_fault || failed_.contains(finding.held_by)))
      return;
    if (finding.at_fault) failed_.insert(finding.fingerprint);
    const bool is_full = paragraphs_.size() >= limit_;
    if (finding.status != Status::kNew)
      return (finding.status == Status::kKnown ? known_ : ignored_).push_back(&finding);
    if (shows_all()) return show(finding);
    if (finding.part_of && (!finding.at_fault || is_full)) return;
    if (finding.part_of && failed_.contains(finding.part_of->cause)) {
      paragraphs_.push_back(part_text(finding, style_));
    } else if (finding.harmless && finding.kind() == Kind::kGrowth && finding.share == 0) {
      const bool is_dwarfed =
          !report_.causes.empty() && finding.bytes < report_.causes[0].bytes / 100;
      (is_dwarfed ? more_ : healthy_).push_back(&finding);
    } else if (takes_no_memory(finding) && !finding.at_fault) {
      without_memory_.push_back(&finding);
    } else if (folds_libraries_ && is_library_noise(finding) && (!finding.at_fault || is_full)) {
      by_library_[finding.package].push_back(&finding);
    } else if (is_full || is_minor(finding, report_)) {
      more_.push_back(&finding);
    } else {
      show(finding);
    }
  }

  std::string list_titles(const FindingList& findings, Tone tone, size_t most = SIZE_MAX) const {
    std::string text;
    for (const Finding* finding : std::span(findings).first(std::min(findings.size(), most)))
      text += "  " + line(style_, tone,
                          fmt::format("{}: {}", name_of(finding->kind()), title_of(*finding)));
    return text;
  }

  // A large finding must not vanish into a count while a smaller one is shown.
  std::string list_large() {
    FindingList large;
    std::erase_if(more_, [&](const Finding* finding) {
      const bool is_large = finding->held_by.empty() && finding->bytes >= kLargeFinding &&
                            finding->bytes > smallest_shown_;
      if (is_large) large.push_back(finding);
      return is_large;
    });
    return large.empty()
               ? ""
               : line(style_, Tone::kWarning, "Also large:") + list_titles(large, Tone::kPlain);
  }

  std::string list_libraries() const {
    std::vector<std::pair<uint64_t, std::string>> lines;
    for (const auto& [package, findings] : by_library_) {
      uint64_t bytes = 0;
      for (const Finding* finding : findings)
        bytes += finding->held_by.empty() ? finding->bytes : 0;
      lines.emplace_back(
          bytes,
          fmt::format(
              "{} in {} ({}){}", format_count(findings.size(), "finding"), package,
              format_bytes(bytes),
              std::ranges::any_of(findings, &Finding::at_fault) ? ", failing the gate" : ""));
    }
    std::ranges::stable_sort(lines, std::greater(), [](const auto& each) { return each.first; });
    std::string text;
    for (const auto& [bytes, words] : lines)
      text += line(style_, Tone::kPlain, words + (text.empty() ? "; --limit 0 shows all" : ""));
    return text;
  }

  std::string list_healthy() const {
    constexpr size_t kMostListed = 5;
    std::string text;
    for (const Finding* finding :
         std::span(healthy_).first(std::min(healthy_.size(), kMostListed))) {
      text += style_(Tone::kGood, "harmless growth:") + " " +
              line(style_, Tone::kPlain, title_of(*finding));
      text += "  " + line(style_, Tone::kFaint, notes_of(*finding).at(0).text);
    }
    if (healthy_.size() > kMostListed)
      text += fmt::format("and {} more that are harmless\n", healthy_.size() - kMostListed);
    return text;
  }

  std::string list_without_memory() const {
    constexpr size_t kMostListed = 3;
    if (without_memory_.empty()) return "";
    return fmt::format("{} that {} no memory; --limit 0 shows more:\n",
                       format_count(without_memory_.size(), "finding"),
                       without_memory_.size() == 1 ? "takes" : "take") +
           list_titles(without_memory_, Tone::kFaint, kMostListed);
  }

  const Report& report_;
  const size_t limit_;
  const Style& style_;
  bool folds_libraries_ = false;
  std::vector<std::string> paragraphs_;
  uint64_t smallest_shown_ = UINT64_MAX;
  std::unordered_set<std::string_view> failed_;  // fingerprints
  FindingList more_, known_, ignored_, startup_, passing_, healthy_, without_memory_;
  std::map<std::string_view, FindingList> by_library_;
};

}  // namespace

FindingsScreen lay_out_findings(const Report& report, size_t limit, const Style& style) {
  return ScreenLayout(report, limit, style).finish();
}

}  // namespace gcdump
