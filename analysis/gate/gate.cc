#include "analysis/gate/gate.h"

#include <fmt/format.h>

#include <algorithm>
#include <unordered_map>
#include <unordered_set>

#include "analysis/identity/fingerprint.h"
#include "support/error.h"
#include "support/text.h"

namespace gcdump {
namespace {

bool matches(std::string_view pattern, std::string_view text) {
  size_t at = 0;
  size_t star = std::string_view::npos;
  size_t resume = 0;
  for (size_t read = 0; read < text.size();) {
    if (at < pattern.size() && pattern[at] == '*') {
      star = at++;
      resume = read;
    } else if (at < pattern.size() && (pattern[at] == '?' || pattern[at] == text[read])) {
      ++at;
      ++read;
    } else if (star != std::string_view::npos) {
      at = star + 1;
      read = ++resume;
    } else {
      return false;
    }
  }
  return pattern.find_first_not_of('*', at) == std::string_view::npos;
}

// The types that make the finding. What it merely holds is left out, or ignoring one library's
// type would hide every leak of the project's own that holds one.
std::vector<std::string_view> own_types(const Finding& finding) {
  std::vector<std::string_view> names = {finding.culprit};
  if (finding.path.end) names.push_back(finding.path.end->type.name);
  for (const Hop& hop : finding.path.hops) {
    if (!finding.path.end) names.insert(names.end(), {hop.type.name, hop.label});
  }
  for (const Cut& cut : finding.cut())
    names.insert(names.end(), {cut.hop.type.name, cut.hop.label});
  if (!finding.held_by.empty()) {
    for (const Tally& tally : finding.as<Cycle>()->finalizers) names.push_back(tally.type.name);
  }
  std::erase(names, "");
  return names;
}

// With all that it holds.
bool is_set_aside(const Gate& gate, const Finding& finding) {
  if (gate.own_only && !finding.package.empty()) return true;
  return std::ranges::any_of(fingerprints_of(finding), [&](const std::string& fingerprint) {
    return std::ranges::count(gate.ignore_fingerprints, fingerprint) > 0;
  });
}

bool matches_ignored_name(const Gate& gate, const Finding& finding) {
  for (const std::string& pattern : gate.ignore_types) {
    for (const std::string_view type : own_types(finding)) {
      if (matches(pattern, type) || matches("*." + pattern, type)) return true;
    }
  }
  for (const std::string& pattern : gate.ignore_modules) {
    for (const std::string& module : finding.modules) {
      if (matches(pattern, module) || matches(pattern + ".*", module)) return true;
    }
  }
  return false;
}

std::optional<Kind> kind_named(std::string_view name) {
  const auto* found = std::find(std::begin(kKindNames), std::end(kKindNames), name);
  if (found == std::end(kKindNames)) return std::nullopt;
  return static_cast<Kind>(found - kKindNames);
}

// An entry of a kind that this release does not know goes with those of a single heap.
bool could_be_found(const Report& report, const BaselineEntry& entry) {
  const std::optional<Kind> kind = kind_named(entry.kind);
  if (kind && !is_finding(*kind)) return false;
  return (kind && is_from_diff(*kind)) == report.comparison.has_value();
}

bool counts(const Finding& finding) { return finding.status == Status::kNew && !finding.harmless; }

using Failure = GateFailure::Reason;

// Whatever else the report has.
bool is_leak(const Gate& gate, const Finding& finding) {
  if (is_garbage(finding.kind())) return finding.holds_resources();
  if (is_from_diff(finding.kind()))
    return finding.package.empty() && finding.bytes >= gate.leak_growth;
  return !finding.is_suspected();
}

// What a cycle holds goes with that cycle.
void set_statuses(const Gate& gate, const KnownFindings& known, std::vector<Finding>& findings) {
  std::unordered_map<std::string_view, Status> of_holders;
  for (Finding& finding : findings) {
    Status& status = of_holders[finding.fingerprint];
    status = is_set_aside(gate, finding) ? Status::kIgnored
             : known.covers(finding)     ? Status::kKnown
                                         : Status::kNew;
    finding.status = matches_ignored_name(gate, finding) ? Status::kIgnored : status;
  }
  for (Finding& finding : findings) {
    const auto holder = of_holders.find(finding.held_by);
    if (holder != of_holders.end()) finding.status = std::max(finding.status, holder->second);
  }
}

void check_kinds(const Gate& gate, Report& report) {
  uint64_t at_fault = 0;
  for (Finding& finding : report.findings) {
    const bool listed = std::count(gate.fail_on.begin(), gate.fail_on.end(), finding.kind()) > 0;
    finding.at_fault =
        counts(finding) && (!gate.has_rules() || listed || (gate.leaks && is_leak(gate, finding)));
    at_fault += finding.at_fault ? 1 : 0;
  }
  bool has_failing_cause = false;
  for (Finding* cause : gated_causes(report)) {
    cause->at_fault = counts(*cause) && std::ranges::count(gate.fail_on, cause->kind()) > 0;
    has_failing_cause |= cause->at_fault;
  }
  if (has_failing_cause) report.gate->failures.push_back({Failure::kCauses});
  if (at_fault > 0)
    report.gate->failures.push_back(
        {gate.baseline ? Failure::kNewFindings : Failure::kFindings, at_fault});
}

void check_limit(std::optional<uint64_t> limit, uint64_t Finding::*measure, Failure reason,
                 Report& report) {
  if (!limit) return;
  uint64_t total = 0;
  const auto adds = [](const Finding& finding) {
    return counts(finding) && finding.held_by.empty();
  };
  for (const Finding& finding : report.findings) total += adds(finding) ? finding.*measure : 0;
  if (total <= *limit) return;
  for (Finding& finding : report.findings) finding.at_fault |= adds(finding);
  report.gate->failures.push_back({reason, total, *limit});
}

// Small cycles beside a heavy one are not to blame.
void check_size_of_garbage(const Gate& gate, Report& report) {
  constexpr uint64_t kLeastPart = 10;
  uint64_t total = 0;
  uint64_t largest = 0;
  const auto adds = [](const Finding& finding) {
    return counts(finding) && is_garbage(finding.kind()) && finding.held_by.empty();
  };
  for (const Finding& finding : report.findings) {
    if (!adds(finding)) continue;
    total += finding.bytes;
    largest = std::max(largest, finding.bytes);
  }
  if (gate.max_bytes ? total <= *gate.max_bytes : total < kUsualLeakBytes) return;
  for (Finding& finding : report.findings)
    finding.at_fault |= adds(finding) && finding.bytes >= largest / kLeastPart;
  report.gate->failures.push_back(
      {Failure::kTooMuchGarbage, total, gate.max_bytes.value_or(kUsualLeakBytes)});
}

// A gate must not pass just because it saw too little.
void check_completeness(const Report& report, GateResult& result) {
  if (report.heap.partial() || (report.comparison && report.comparison->before.partial()))
    result.failures.push_back({Failure::kPartialDump});
  if (const UncomparedProcesses& processes = report.uncompared; processes.is_most_of_program()) {
    result.failures.push_back(
        {Failure::kProcessesMissed, processes.missed(), processes.missed() + processes.others});
  }
  if (!report.series || !report.comparison) return;
  for (const Mismatch& mismatch : report.comparison->mismatches) {
    if (mismatch.kind == Mismatch::Kind::kReversed)
      result.failures.push_back({Failure::kDumpsOutOfOrder});
    if (mismatch.kind == Mismatch::Kind::kSameMoment)
      result.failures.push_back({Failure::kDumpsAlike});
  }
}

void list_stale(std::span<const BaselineEntry> baseline, Report& report) {
  std::unordered_set<std::string> found;
  for (const std::vector<Finding>* findings : {&report.findings, &report.startup}) {
    for (const Finding& finding : *findings) {
      for (std::string& fingerprint : fingerprints_of(finding))
        found.insert(std::move(fingerprint));
      for (const Mistake& mistake : finding.mistakes)
        found.insert(fingerprint_of(finding.kind(), mistake.identity));
    }
  }
  for (const BaselineEntry& entry : baseline) {
    if (could_be_found(report, entry) && found.insert(entry.fingerprint).second)
      report.gate->stale.push_back(entry);
  }
}

}  // namespace

void apply_gate(const Gate& gate, Report& report) {
  if (gate.include_startup) {
    std::move(report.startup.begin(), report.startup.end(), std::back_inserter(report.findings));
    report.startup.clear();
    sort_findings(report.findings);
  }
  const std::vector<BaselineEntry> baseline = gate.baseline.value_or(std::vector<BaselineEntry>());
  const KnownFindings known(baseline, gate.leeway);
  for (std::vector<Finding>* findings : {&report.findings, &report.startup, &report.causes})
    set_statuses(gate, known, *findings);
  for (Finding& cause : report.causes) set_statuses(gate, known, cause.parts);
  if (!gate.is_asked_for()) return;

  GateResult& result = report.gate.emplace();
  check_kinds(gate, report);
  check_limit(gate.max_objects, &Finding::objects, Failure::kTooManyObjects, report);
  if (gate.leaks) {
    check_size_of_garbage(gate, report);
  } else {
    check_limit(gate.max_bytes, &Finding::bytes, Failure::kTooManyBytes, report);
  }
  for (Finding& cause : report.causes) {
    const auto same = std::ranges::find(report.findings, cause.fingerprint, &Finding::fingerprint);
    if (same == report.findings.end()) continue;
    // Its bytes may include those of its parts, which have entries of their own.
    cause.at_fault = same->at_fault;
    cause.status = same->status;
  }
  if (!gate.allow_partial) check_completeness(report, result);
  list_stale(baseline, report);
}

std::vector<BaselineEntry> baseline_of(const Report& report, std::vector<BaselineEntry> earlier,
                                       bool only_at_fault) {
  std::erase_if(earlier, [&](const BaselineEntry& entry) { return could_be_found(report, entry); });
  for (const Finding& finding : report.findings) {
    if (finding.status == Status::kIgnored || finding.harmless || !finding.held_by.empty())
      continue;
    if (finding.at_fault || !only_at_fault)
      std::ranges::move(entries_of(finding), std::back_inserter(earlier));
  }
  for (const Finding* cause : gated_causes(report)) {
    if (!cause->at_fault) continue;
    std::erase_if(earlier,
                  [&](const auto& entry) { return entry.fingerprint == cause->fingerprint; });
    std::ranges::move(entries_of(*cause), std::back_inserter(earlier));
  }
  return earlier;
}

bool can_occur(Kind kind, bool in_diff) {
  return kind == Kind::kNative || kind == Kind::kFragmentation || is_from_diff(kind) == in_diff;
}

std::vector<std::string> kind_choices() {
  std::vector<std::string> choices(std::begin(kKindNames), std::end(kKindNames));
  choices.emplace_back("any");
  return choices;
}

std::vector<Kind> parse_kinds(const std::vector<std::string>& names) {
  std::vector<Kind> kinds;
  for (const std::string& name : names) {
    if (const std::optional<Kind> kind = kind_named(name)) {
      kinds.push_back(*kind);
    } else if (name == "any") {
      for (size_t each = 0; is_finding(static_cast<Kind>(each)); ++each)
        kinds.push_back(static_cast<Kind>(each));
    } else {
      throw UsageError(
          fmt::format("\"{}\" is not a kind of finding; {}", name, suggest(name, kind_choices())));
    }
  }
  return kinds;
}

}  // namespace gcdump
