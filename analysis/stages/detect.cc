#include "analysis/stages/detect.h"

#include <algorithm>

#include "analysis/cycles/protocol_breaches.h"
#include "analysis/growth/growth_findings.h"
#include "analysis/growth/rising_refcounts.h"
#include "analysis/liveness/interruption.h"
#include "analysis/memory/fragmentation.h"
#include "analysis/memory/holders.h"
#include "analysis/memory/native_causes.h"
#include "analysis/service/copied_pages.h"
#include "support/background.h"

namespace gcdump {
namespace {

void add_suspects(std::vector<Finding> findings, std::vector<Suspect>& list) {
  for (Finding& finding : findings) list.push_back({std::move(finding)});
}

std::vector<Suspect> cycles_of(HeapSession& session) {
  std::vector<Suspect> cycles;
  for (const Finding& finding : session.cycle_findings()) {
    const auto group = static_cast<uint32_t>(finding.held_by.empty() ? cycles.size() : kNoIndex);
    cycles.push_back({.finding = finding, .cycle_group = group});
  }
  return cycles;
}

bool may_be_mid_change(const Finding& finding, uint64_t threads) {
  using Rule = ProtocolBreach::Rule;
  const Rule rule = finding.as<ProtocolBreach>()->rule;
  return finding.instances <= threads && (rule == Rule::kTrackedAfterDeath ||
                                          rule == Rule::kExtraVisit || rule == Rule::kShortCount);
}

Suspects detect_in_one_heap(HeapSession& session, const Request& request) {
  constexpr int64_t kLeastOfHolder = 2 << 20;
  session.start_collecting();
  auto paths = in_background([&] { return &session.patterns(); });
  session.collected();
  auto garbage = in_background([&] { session.garbage(); });
  std::vector<Suspect> others = cycles_of(session);
  std::vector<Finding> breaches = find_breaches(session.cycles(), request.all_breaches);
  if (request.is_interrupted || session.heap().header().lacks_registers()) {
    const uint64_t threads = most_running_threads(session.heap());
    std::erase_if(breaches, [&](const Finding& each) { return may_be_mid_change(each, threads); });
  }
  add_suspects(std::move(breaches), others);
  garbage.get();

  const int64_t whole = MemoryChange{session.facts(), nullptr}.whole();
  const PathPatterns& patterns = *paths.get();
  std::vector<Amount> amounts = amounts_of_data(patterns);
  if (request.inherited != nullptr) request.inherited->subtract_from(amounts, patterns);
  Suspects suspects =
      find_holders(session, patterns, std::move(amounts), std::max(kLeastOfHolder, whole / 20));
  std::ranges::move(others, std::back_inserter(suspects.list));
  if (request.forks != nullptr && request.service != nullptr) {
    const auto pss = static_cast<int64_t>(request.service->account.total().pss);
    add_suspects(find_copied_pages(session, *request.forks, std::max(2 * kLeastOfHolder, pss / 25)),
                 suspects.list);
  }
  return suspects;
}

// Their bytes are how much more they hold than they did.
void add_grown_cycles(const HeapSummary& before, HeapSession& after, std::vector<Suspect>& list) {
  // Some garbage is always waiting for the next collection.
  constexpr uint64_t kLeastGrowth = 1 << 20;
  if (HeapTotals(after.patterns()).unreachable_bytes <
      before.totals.unreachable_bytes + kLeastGrowth)
    return;
  for (Suspect& suspect : cycles_of(after)) {
    Finding& cycle = suspect.finding;
    const auto earlier = before.objects.cycles.find(cycle.fingerprint);
    const Tally was = earlier == before.objects.cycles.end() ? Tally{} : earlier->second.to_tally();
    if (!cycle.held_by.empty() || cycle.startup || cycle.bytes <= was.bytes) continue;
    if (was.bytes > 0) cycle.claims.push_back({Basis::kProved, EarlierSize{was.bytes}});
    cycle.is_change = true;
    cycle.bytes -= was.bytes;
    cycle.native_bytes =
        std::min(cycle.bytes, cycle.native_bytes - std::min(cycle.native_bytes, was.native_bytes));
    list.push_back(std::move(suspect));
  }
}

Suspects detect_in_diff(const HeapSummary& before, HeapSession& after) {
  Suspects suspects = find_growth(before, after.patterns());
  add_suspects(find_rising_refcounts(before, after.patterns()), suspects.list);
  add_grown_cycles(before, after, suspects.list);
  return suspects;
}

}  // namespace

Suspects detect(HeapSession& session, const Request& request) {
  const HeapSummary* before = request.before;
  Suspects suspects =
      before == nullptr ? detect_in_one_heap(session, request) : detect_in_diff(*before, session);
  MemoryChange change{session.facts(), before == nullptr ? nullptr : &before->facts};
  if (request.judge != nullptr) change.lasting_growth = request.judge->lasting_growth_of_rss();
  add_suspects(find_native_causes(change), suspects.list);
  add_suspects(find_fragmentation(change, session), suspects.list);
  return suspects;
}

}  // namespace gcdump
