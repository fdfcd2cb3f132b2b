#include "analysis/gate/gate.h"

#include <fmt/format.h>

#include <algorithm>
#include <unordered_set>

#include "support/error.h"
#include "support/quantity.h"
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
  if (finding.path.end) names.push_back(finding.path.end->type);
  for (const Hop& hop : finding.path.hops) {
    if (!finding.path.end) names.insert(names.end(), {hop.type, hop.label});
  }
  for (const Cut& cut : finding.cut) names.insert(names.end(), {cut.hop.type, cut.hop.label});
  if (!finding.held_by.empty()) {
    for (const Tally& tally : finding.finalizers) names.push_back(tally.name);
  }
  std::erase(names, "");
  return names;
}

bool is_ignored(const Gate& gate, const Finding& finding) {
  for (const std::string& fingerprint : gate.ignore_fingerprints) {
    if (fingerprint == finding.fingerprint || fingerprint == finding.held_by) return true;
  }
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

void check_kinds(const Gate& gate, Report& report) {
  const bool any = gate.fail_on.empty() && !gate.max_objects && !gate.max_bytes;
  uint64_t at_fault = 0;
  for (Finding& finding : report.findings) {
    const bool listed = std::count(gate.fail_on.begin(), gate.fail_on.end(), finding.kind) > 0;
    finding.at_fault = counts(finding) && (any || listed);
    at_fault += finding.at_fault ? 1 : 0;
  }
  for (Finding& cause : report.causes) {
    if (is_finding(cause.kind)) continue;
    cause.at_fault =
        counts(cause) && std::count(gate.fail_on.begin(), gate.fail_on.end(), cause.kind) > 0;
    if (cause.at_fault)
      report.gate->failures.push_back(fmt::format("{}: {}", name_of(cause.kind), cause.title));
  }
  if (at_fault == 0) return;
  report.gate->failures.push_back(gate.baseline ? format_count(at_fault, "new finding")
                                                : format_count(at_fault, "finding"));
}

void check_limit(std::optional<uint64_t> limit, uint64_t Finding::*measure,
                 std::string (*format)(uint64_t), Report& report) {
  if (!limit) return;
  uint64_t total = 0;
  const auto adds = [](const Finding& finding) {
    return counts(finding) && finding.held_by.empty();
  };
  for (const Finding& finding : report.findings) total += adds(finding) ? finding.*measure : 0;
  if (total <= *limit) return;
  for (Finding& finding : report.findings) finding.at_fault |= adds(finding);
  report.gate->failures.push_back(
      fmt::format("findings hold {}, over the limit of {}", format(total), format(*limit)));
}

}  // namespace

void apply_gate(const Gate& gate, Report& report) {
  if (gate.include_startup) {
    std::move(report.startup.begin(), report.startup.end(), std::back_inserter(report.findings));
    report.startup.clear();
    sort_findings(report.findings);
  }
  const std::vector<BaselineEntry> baseline = gate.baseline.value_or(std::vector<BaselineEntry>());
  std::unordered_set<std::string_view> known;
  for (const BaselineEntry& entry : baseline) known.insert(entry.fingerprint);
  std::unordered_set<std::string_view> found;
  for (std::vector<Finding>* findings : {&report.findings, &report.startup, &report.causes}) {
    for (Finding& finding : *findings) {
      if (findings != &report.causes) found.insert(finding.fingerprint);
      const bool accepted = known.contains(finding.fingerprint) || known.contains(finding.held_by);
      finding.status = is_ignored(gate, finding) ? Status::kIgnored
                       : accepted                ? Status::kKnown
                                                 : Status::kNew;
    }
  }
  if (!gate.is_asked_for()) return;

  GateResult& result = report.gate.emplace();
  check_kinds(gate, report);
  check_limit(
      gate.max_objects, &Finding::objects,
      [](uint64_t count) { return format_count(count, "object"); }, report);
  check_limit(gate.max_bytes, &Finding::bytes, format_bytes, report);
  for (Finding& cause : report.causes) {
    const auto same = std::ranges::find(report.findings, cause.fingerprint, &Finding::fingerprint);
    if (same != report.findings.end()) cause.at_fault = same->at_fault;
  }
  const bool partial =
      report.heap.partial() || (report.comparison && report.comparison->before.partial());
  if (partial && !gate.allow_partial) {
    result.failures.emplace_back(
        "the dump is partial, so it cannot show that there is no leak (--allow-partial accepts "
        "it)");
  }
  for (const BaselineEntry& entry : baseline) {
    if (could_be_found(report, entry) && !found.contains(entry.fingerprint))
      result.stale.push_back(entry);
  }
}

std::vector<BaselineEntry> baseline_of(const Report& report, std::vector<BaselineEntry> earlier) {
  std::erase_if(earlier, [&](const BaselineEntry& entry) { return could_be_found(report, entry); });
  for (const Finding& finding : report.findings) {
    if (finding.status == Status::kIgnored || finding.harmless || !finding.held_by.empty())
      continue;
    earlier.push_back({finding.fingerprint, std::string(name_of(finding.kind)), finding.identity});
  }
  for (const Finding& cause : report.causes) {
    const bool is_listed =
        std::ranges::count(earlier, cause.fingerprint, &BaselineEntry::fingerprint) > 0;
    if (is_finding(cause.kind) || !cause.at_fault || is_listed) continue;
    earlier.push_back({cause.fingerprint, std::string(name_of(cause.kind)), cause.identity});
  }
  return earlier;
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
