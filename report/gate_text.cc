#include "report/gate_text.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "report/titles.h"
#include "support/quantity.h"

namespace gcdump {
namespace {

std::string phrase_for(const GateFailure& failure) {
  using enum GateFailure::Reason;
  const auto [reason, amount, limit] = failure;
  const auto saw_too_little = [](std::string_view subject) {
    return fmt::format("{} cannot show that there is no leak (--allow-partial accepts it)",
                       subject);
  };
  switch (reason) {
    case kTooManyObjects:
      return fmt::format("findings hold {}, over the limit of {}", format_count(amount, "object"),
                         format_count(limit, "object"));
    case kTooManyBytes:
      return fmt::format("findings hold {}, over the limit of {}", format_bytes(amount),
                         format_bytes(limit));
    case kTooMuchGarbage:
      return fmt::format("garbage keeps {}; the limit is {}", format_bytes(amount),
                         format_bytes(limit));
    case kPartialDump:
      return saw_too_little("the dump is partial, so it");
    case kProcessesMissed:
      return saw_too_little(
          fmt::format("{} of {} processes could not be compared, so the watch", amount, limit));
    case kDumpsOutOfOrder:
      return saw_too_little("the dumps are out of order, so they");
    case kDumpsAlike:
      return saw_too_little("the dumps are all the same, so they");
    default:
      return format_count(amount, reason == kNewFindings ? "new finding" : "finding");
  }
}

// The memory that a gate which passed did not look at.
std::string ungated_text(const Report& report) {
  constexpr uint64_t kLargeCause = 8 << 20;
  for (const Finding* cause : gated_causes(report)) {
    if (cause->status == Status::kNew && cause->bytes >= kLargeCause)
      return fmt::format("The gate checks a cause of the kind {0} only with --fail-on {0}.\n",
                         name_of(cause->kind()));
  }
  if (!report.series) return "";
  if (report.series->unexplained)
    return "The gate does not check the rise of RSS that no cause explains.\n";
  return report.series->is_undecided() ? "The time was too short to rule out a leak.\n" : "";
}

}  // namespace

std::vector<std::string> gate_failures(const Report& report) {
  std::vector<std::string> phrases;
  if (!report.gate) return phrases;
  for (const Finding* cause : gated_causes(report)) {
    if (cause->at_fault)
      phrases.push_back(fmt::format("{}: {}", name_of(cause->kind()), title_of(*cause)));
  }
  for (const GateFailure& failure : report.gate->failures) {
    if (failure.reason != GateFailure::Reason::kCauses) phrases.push_back(phrase_for(failure));
  }
  return phrases;
}

std::string gate_text(const Report& report, size_t limit, const Style& style) {
  if (!report.gate) return "";
  const std::vector<BaselineEntry>& stale = report.gate->stale;
  std::string text = stale.empty() ? "" : "In the baseline, but no longer found:\n";
  for (const BaselineEntry& entry : std::span(stale).first(std::min(limit, stale.size())))
    text += line(style, Tone::kPlain,
                 fmt::format("  {}  {}  {}", entry.fingerprint, entry.kind, entry.identity));
  if (stale.size() > limit) text += fmt::format("  and {} more\n", stale.size() - limit);
  if (report.gate->passed())
    return text + line(style, Tone::kGood, "Gate passed.") + ungated_text(report);
  return text + style(Tone::kBad, "Gate failed:") + " " +
         line(style, Tone::kPlain, fmt::format("{}", fmt::join(gate_failures(report), "; ")));
}

}  // namespace gcdump
