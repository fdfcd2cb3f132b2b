#include "analysis/stages/overview.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "analysis/growth/mismatches.h"
#include "analysis/service/container_change.h"

namespace gcdump {
namespace {

std::vector<TypeChange> compare_types(const HeapTotals& before, const HeapTotals& after) {
  std::map<std::string_view, TypeChange> by_name;
  for (const auto& [name, total] : after.types) {
    by_name[name] = {.count = static_cast<uint64_t>(total.all.count),
                     .bytes = static_cast<uint64_t>(total.all.bytes),
                     .count_change = total.all.count,
                     .bytes_change = total.all.bytes};
  }
  for (const auto& [name, total] : before.types) {
    by_name[name].count_change -= total.all.count;
    by_name[name].bytes_change -= total.all.bytes;
  }
  std::vector<TypeChange> changes;
  for (const auto& [name, change] : by_name) {
    if (change.count_change != 0 || change.bytes_change != 0)
      changes.emplace_back(change).name = name;
  }
  std::stable_sort(changes.begin(), changes.end(), [](const TypeChange& a, const TypeChange& b) {
    return std::tie(b.bytes_change, b.count_change) < std::tie(a.bytes_change, a.count_change);
  });
  return changes;
}

// A diff has the paths to the garbage, and one heap has its cycles. Either gives the sum.
uint64_t bytes_of_garbage(HeapSession& session, bool is_diff) {
  uint64_t bytes = 0;
  if (is_diff) {
    for (const PathPattern& pattern : session.patterns().all())
      bytes += pattern.start == Start::kGarbage ? pattern.bytes : 0;
    return bytes;
  }
  for (const Finding& cycle : session.cycle_findings())
    bytes += cycle.kind() != Kind::kHiddenCycle && cycle.held_by.empty() ? cycle.bytes : 0;
  return bytes;
}

template <class Item>
void append(std::vector<Item>& list, const std::vector<Item>& more) {
  list.insert(list.end(), more.begin(), more.end());
}

constexpr uint64_t GarbageSummary::*kGarbageCounts[] = {
    &GarbageSummary::collectable, &GarbageSummary::resurrectable, &GarbageSummary::uncollectable,
    &GarbageSummary::bytes,       &GarbageSummary::frozen,        &GarbageSummary::frozen_bytes};

void add_garbage(GarbageSummary& sum, const GarbageSummary& other) {
  for (const auto count : kGarbageCounts) sum.*count += other.*count;
  append(sum.pending_finalizers, other.pending_finalizers);
  add_tallies(sum.finished_finalizers, other.finished_finalizers);
  append(sum.callbacks, other.callbacks);
}

// A fork has its parent's garbage until it collects.
GarbageSummary without_inherited(const GarbageSummary& fork, const GarbageSummary& parent) {
  GarbageSummary own = fork;
  for (const auto count : kGarbageCounts) own.*count -= std::min(own.*count, parent.*count);
  return own.unreachable() == 0 ? GarbageSummary{} : own;
}

void add_heap(HeapFacts& sum, const HeapFacts& other) {
  for (const auto count :
       {&HeapFacts::objects, &HeapFacts::tracked, &HeapFacts::bytes, &HeapFacts::native_bytes})
    sum.*count += other.*count;
  sum.header.rss += other.header.rss;
  sum.has_ledger &= other.has_ledger;
  sum.memory.rss += other.memory.rss;
  for (const LedgerKey& key : kLedgerParts) sum.memory.*key.figure += other.memory.*key.figure;
  for (const LedgerKey& key : kAllocatorFigures) sum.memory.*key.figure += other.memory.*key.figure;
  for (const LedgerKey& key : kSharedMemoryFigures)
    sum.memory.*key.figure += other.memory.*key.figure;
  append(sum.allocators, other.allocators);
  append(sum.unowned, other.unowned);
  for (const Caveat& caveat : other.caveats) {
    if (std::ranges::count(sum.caveats, caveat.text, &Caveat::text) == 0)
      sum.caveats.push_back(caveat);
  }
  for (const std::string& warning : other.warnings)
    sum.warnings.push_back(fmt::format("pid {}: {}", other.header.pid, warning));
}

void add_process(Report& report, const OtherProcess& process, const GarbageSummary& own_garbage) {
  const Report& other = process.report;
  if (process.is_worker()) {
    if (report.processes.empty()) report.processes.push_back(report.heap);
    report.processes.push_back(other.heap);
    add_heap(report.heap, other.heap);
    return add_garbage(report.garbage, process.role == OtherProcess::Role::kRunningFork
                                           ? without_inherited(other.garbage, own_garbage)
                                           : other.garbage);
  }
  for (const Caveat& caveat : other.heap.caveats) {
    if (caveat.partial)
      report.heap.caveats.push_back(
          {fmt::format("process {}: {}", other.heap.header.pid, caveat.text), true});
  }
  if (process.role == OtherProcess::Role::kWatched && report.series && other.series &&
      other.series->is_rate_lasting)
    report.series->rate_of_others += other.series->rate;
}

}  // namespace

Report overview_of(HeapSession& session, const Request& request) {
  Report report{.heap = session.facts(), .garbage = session.garbage()};
  report.garbage.bytes = bytes_of_garbage(session, request.before != nullptr);
  if (const HeapSummary* before = request.before) {
    report.comparison = {before->facts, before->garbage,
                         compare_types(before->totals, HeapTotals(session.patterns())),
                         find_mismatches(before->facts, report.heap)};
    // Two runs may have been in different containers.
    const Header& earlier = before->facts.header;
    if (earlier.pid == report.heap.header.pid) {
      report.container_change = compare_containers(earlier.readings.limit.container,
                                                   report.heap.header.readings.limit.container);
    }
  }
  if (request.series != nullptr) report.series = *request.series;
  request.amend_heap(report.heap);
  if (request.service != nullptr) report.service = *request.service;
  const GarbageSummary own_garbage = report.garbage;
  for (const OtherProcess& process : request.others) add_process(report, process, own_garbage);
  return report;
}

void note_sampling_obstacle(const Heap& heap, Report& report) {
  const std::string& obstacle = heap.sampling_obstacle().text;
  if (obstacle.empty() || std::ranges::none_of(report.causes, &Finding::awaits_observation)) return;
  report.heap.caveats.push_back(
      {"stores and allocations could not be observed, so their lines are guesses: " + obstacle});
}

}  // namespace gcdump
