#include "analysis/commands/merge_reports.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <map>
#include <set>
#include <span>

#include "analysis/commands/causes.h"
#include "support/quantity.h"

namespace gcdump {
namespace {

constexpr std::array kTallies = {&Finding::types, &Finding::bystanders, &Finding::open_files,
                                 &Finding::finalizers};

void add_tallies(std::vector<Tally>& sums, const std::vector<Tally>& tallies) {
  for (const Tally& tally : tallies) {
    const auto sum = std::ranges::find(sums, tally.name, &Tally::name);
    if (sum == sums.end()) {
      sums.push_back(tally);
    } else {
      sum->count += tally.count;
      sum->bytes += tally.bytes;
      sum->native_bytes += tally.native_bytes;
    }
  }
}

template <class Item>
void append(std::vector<Item>& list, const std::vector<Item>& more) {
  list.insert(list.end(), more.begin(), more.end());
}

void add_finding(Finding& sum, const Finding& other) {
  sum.instances += other.instances;
  sum.objects += other.objects;
  sum.bytes += other.bytes;
  sum.native_bytes += other.native_bytes;
  if (sum.frees) *sum.frees += other.frees.value_or(0);
  for (const auto list : kTallies) {
    add_tallies(sum.*list, other.*list);
    sort_tallies(sum.*list);
  }
  for (size_t at = 0; at < std::min(sum.cut.size(), other.cut.size()); ++at)
    sum.cut[at].references += other.cut[at].references;
  for (const std::string& module : other.modules) {
    if (std::ranges::count(sum.modules, module) == 0) sum.modules.push_back(module);
  }
  sum.suspected &= other.suspected;
  sum.harmless &= other.harmless;
}

// The title of `part`, with the figures of `sum`.
std::string title_of_sum(const Finding& part, const Finding& sum) {
  std::string title = part.title;
  const auto replace = [&](const std::string& from, const std::string& to, size_t at) {
    if (at != std::string::npos) title.replace(at, from.size(), to);
  };
  const std::string size = format_bytes(part.bytes);
  if (sum.instances > 1 && is_finding(sum.kind))
    replace(" keeps", " keep", title.rfind(" keeps " + size));
  replace(size, format_bytes(sum.bytes), title.rfind(size));
  const std::string count = format_count(part.instances) + " ×";
  replace(count, format_count(sum.instances) + " ×", title.find(count));
  return title;
}

std::string in_processes(const Finding& finding, size_t total) {
  if (finding.pids.size() == total)
    return fmt::format(", in all {} processes", format_count(total));
  return fmt::format(", in {} of {} processes", format_count(finding.pids.size()),
                     format_count(total));
}

std::vector<Finding> group_findings(std::span<const Report* const> reports,
                                    std::vector<Finding> Report::*list) {
  struct Group {
    std::vector<const Finding*> parts;
    std::vector<uint64_t> pids;
  };
  std::map<std::string_view, Group> groups;
  for (const Report* report : reports) {
    std::set<std::string_view> own;
    for (const Finding& finding : report->*list) {
      Group& group = groups[finding.fingerprint];
      group.parts.push_back(&finding);
      if (own.insert(finding.fingerprint).second) group.pids.push_back(report->heap.header.pid);
    }
  }
  std::vector<Finding> findings;
  findings.reserve(groups.size());
  for (auto& [fingerprint, group] : groups) {
    const Finding* largest = *std::ranges::max_element(group.parts, {}, &Finding::bytes);
    Finding& sum = findings.emplace_back(*largest);
    for (const Finding* part : group.parts) {
      if (part != largest) add_finding(sum, *part);
    }
    sum.pids = std::move(group.pids);
    sum.title = title_of_sum(*largest, sum) + in_processes(sum, reports.size());
  }
  sort_findings(findings);
  return findings;
}

void add_garbage(GarbageSummary& sum, const GarbageSummary& other) {
  for (const auto count : {&GarbageSummary::collectable, &GarbageSummary::resurrectable,
                           &GarbageSummary::uncollectable, &GarbageSummary::bytes,
                           &GarbageSummary::frozen, &GarbageSummary::frozen_bytes}) {
    sum.*count += other.*count;
  }
  append(sum.pending_finalizers, other.pending_finalizers);
  add_tallies(sum.finished_finalizers, other.finished_finalizers);
  append(sum.callbacks, other.callbacks);
}

void add_heap(HeapFacts& sum, const HeapFacts& other) {
  sum.objects += other.objects;
  sum.tracked += other.tracked;
  sum.bytes += other.bytes;
  sum.header.rss += other.header.rss;
  sum.native_bytes += other.native_bytes;
  sum.has_ledger &= other.has_ledger;
  sum.memory.rss += other.memory.rss;
  for (const LedgerKey& key : kLedgerParts) sum.memory.*key.figure += other.memory.*key.figure;
  for (const LedgerKey& key : kAllocatorFigures) sum.memory.*key.figure += other.memory.*key.figure;
  append(sum.unowned, other.unowned);
  for (const Caveat& caveat : other.caveats) {
    if (std::ranges::count(sum.caveats, caveat.text, &Caveat::text) == 0)
      sum.caveats.push_back(caveat);
  }
  for (const std::string& warning : other.warnings)
    sum.warnings.push_back(fmt::format("pid {}: {}", other.header.pid, warning));
}

// multiprocessing runs the script again in a spawned worker, under another name.
void call_script_main(std::string& text) {
  constexpr std::string_view kInWorker = "__mp_main__";
  for (size_t at = 0; (at = text.find(kInWorker, at)) != std::string::npos;)
    text.replace(at, kInWorker.size(), "__main__");
}

void call_script_main(Finding& finding) {
  std::vector<std::string*> texts{&finding.title, &finding.help, &finding.identity,
                                  &finding.shared_with, &finding.holder};
  const auto add_hop = [&](Hop& hop) { texts.insert(texts.end(), {&hop.type, &hop.label}); };
  for (Hop& hop : finding.path.hops) add_hop(hop);
  if (finding.weight) {
    for (Hop& hop : finding.weight->path.hops) add_hop(hop);
  }
  for (Cut& cut : finding.cut) add_hop(cut.hop);
  for (std::string& module : finding.modules) texts.push_back(&module);
  for (const auto list : kTallies) {
    for (Tally& tally : finding.*list) texts.push_back(&tally.name);
  }
  for (std::string* text : texts) call_script_main(*text);
}

// So a fingerprint does not depend on how the workers are started.
void call_script_main(std::vector<Finding>& findings) {
  std::map<std::string, std::string> fingerprints;
  for (Finding& finding : findings) {
    std::string& renamed = fingerprints[finding.fingerprint];
    call_script_main(finding);
    identify(finding, finding.identity);
    renamed = finding.fingerprint;
  }
  for (Finding& finding : findings) {
    if (fingerprints.contains(finding.held_by)) finding.held_by = fingerprints[finding.held_by];
  }
}

// What a fork has inherited is reported once, for the process that made it.
void drop_inherited(const Report& program, std::vector<WorkerReport>& workers) {
  std::set<std::string> reported;
  const auto note = [&](const std::vector<Finding>& findings) {
    for (const Finding& finding : findings) reported.insert(finding.fingerprint);
  };
  note(program.findings);
  note(program.startup);
  for (const WorkerReport& worker : workers) {
    note(worker.report.findings);
    if (!worker.is_fork) note(worker.report.startup);
  }
  for (WorkerReport& worker : workers) {
    if (!worker.is_fork) continue;
    std::erase_if(worker.report.startup,
                  [&](const Finding& finding) { return reported.contains(finding.fingerprint); });
  }
}

}  // namespace

Report merge_reports(Report program, std::vector<WorkerReport> workers) {
  if (workers.empty()) return program;
  for (WorkerReport& worker : workers) {
    call_script_main(worker.report.findings);
    call_script_main(worker.report.startup);
    call_script_main(worker.report.causes);
  }
  drop_inherited(program, workers);
  std::vector<const Report*> reports{&program};
  for (const WorkerReport& worker : workers) reports.push_back(&worker.report);

  Report merged = program;
  merged.heap.name += " and " + format_count(workers.size(), "worker");
  merged.findings = group_findings(reports, &Report::findings);
  merged.startup = group_findings(reports, &Report::startup);
  for (const Report* report : reports) {
    merged.processes.push_back(report->heap);
    if (report == &program) continue;
    add_heap(merged.heap, report->heap);
    add_garbage(merged.garbage, report->garbage);
  }
  merged.causes = group_findings(reports, &Report::causes);
  // A cause that is a finding is as large as that, though it was too small to be one in some
  // process.
  for (Finding& cause : merged.causes) {
    const auto whole = std::ranges::find(merged.findings, cause.fingerprint, &Finding::fingerprint);
    if (whole != merged.findings.end()) cause = *whole;
  }
  rank_causes(merged.causes, MemoryChange{merged.heap, nullptr}.whole());
  return merged;
}

}  // namespace gcdump
