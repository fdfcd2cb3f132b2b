#include "analysis/explain/explain.h"

#include <algorithm>
#include <map>

#include "analysis/explain/entries.h"
#include "analysis/explain/healthy_growth.h"
#include "analysis/explain/known_names.h"
#include "analysis/explain/largest_entries.h"
#include "analysis/explain/native_details.h"
#include "analysis/explain/waiters.h"
#include "analysis/observation/observed_stacks.h"
#include "analysis/savings/savings.h"
#include "analysis/source/packages.h"

namespace gcdump {
namespace {

void find_heaviest(const PathPatterns& patterns, const Suspects& suspects, const Sample& sample,
                   Retention& kept) {
  const PathPattern& pattern = patterns.all()[sample.heaviest];
  kept.heaviest = suspects.amounts[sample.heaviest].to_tally(
      patterns.collected().vocabulary.type(pattern.type));
  kept.path_to_heaviest = patterns.paths().path_to(sample.heavy);
  // In a tree or a chain, the path to the nearest object says as much as a longer one.
  Path nearest = patterns.paths().path_to(pattern.first);
  if (nearest.length != kept.path_to_heaviest.length) kept.path_to_heaviest = std::move(nearest);
}

bool is_own_holder(const Finding& finding, const SourceLocator& locator) {
  const std::vector<Hop>& hops = finding.path.hops;
  for (size_t at = std::min(finding.holder_hops, hops.size()); at-- > 0;) {
    if (hops[at].reference.is_item() || hops[at].follows(Link::kThreadLocals)) continue;
    return locator.is_own(hops[at]);
  }
  return false;
}

// The id of the outermost instance of an installed package's class above a pattern, without going
// past an object of the user's own; or 0.
uint64_t find_library_object(HeapSession& session, const PathPattern& entry) {
  constexpr int kFurthest = 64;
  const auto& visits = session.patterns().paths().visits();
  uint64_t id = 0;
  ShortestPaths::Position at = visits[entry.first].parent;
  for (int steps = 0; steps < kFurthest && at != ShortestPaths::kNoParent;
       ++steps, at = visits[at].parent) {
    const Hop object{.type = session.vocabulary().type_of(visits[at].object)};
    if (object.type.role != Role::kInstance) continue;
    const std::string_view file = session.locator().module_file_of(object);
    if (is_own_code(file) || session.locator().is_in_script(object)) break;
    if (is_installed_package(file)) id = session.heap().id(visits[at].object);
  }
  return id;
}

// The installed package that was seen to store or to start something, itself or through the
// standard library. Empty if the user's own code did, or if it is their holder or their code that
// waits.
std::string package_seen_at_fault(const Finding& finding, bool is_own_holder) {
  if (finding.stacks.empty()) return "";
  const ObservedStack& stack = finding.stacks[0];
  const auto is_own_wait = [](const Site& site) {
    return site.role == Site::Role::kWaits && site.is_own();
  };
  if (stack.starts ? std::ranges::any_of(finding.sites, is_own_wait)
                   : !stack.is_store || is_own_holder)
    return "";
  for (const ObservedStack::Frame& frame : stack.frames) {
    if (frame.is_own() || is_installed_package(frame.place.file)) return frame.package;
  }
  return "";
}

void explain_retention(Suspects& suspects, HeapSession& session, ObservedStacks& observed) {
  const PathPatterns& patterns = session.patterns();
  SiteFinder& sites = session.sites();
  const std::vector<Sample> samples = take_samples(patterns, suspects, sites);
  if (samples.empty()) return;
  add_native_details(patterns, samples, sites, suspects);
  const WaiterFinder waiters(session, suspects);
  const KnownNames names(patterns);
  Entries entries(patterns, suspects, samples);
  for (size_t member = 0; member < samples.size(); ++member) {
    Finding& finding = suspects.list[member].finding;
    const PathPattern& entry = patterns.all()[suspects.list[member].entry];
    const Sample& sample = samples[member];
    Retention& kept = *finding.retention();
    find_heaviest(patterns, suspects, sample, kept);
    const bool is_ending = is_through_ending(session.heap(), finding.path);
    if (finding.kind() == Kind::kHolder && !is_ending)
      kept.path_to_heaviest = from_ended_frame(session.heap(), std::move(kept.path_to_heaviest));

    const Type& entry_type = session.vocabulary().type(entry.type);
    RemedyFacts facts{.entry = entry_type,
                      .is_import = entry.in_modules,
                      .is_stranded = entry.start == Start::kStranded,
                      .is_own_holder = is_own_holder(finding, session.locator()),
                      .is_chain = !entry.is_item && entry.parent != PathPattern::kNoParent &&
                                  patterns.all()[entry.parent].count == 1,
                      .entries_lead_to_more =
                          kept.heaviest.type != entry_type && finding.bytes > 10 * entry.bytes};
    Leads leads{.is_raised = entry_type.family == Family::kTraceback && finding.instances > 1};
    names.apply(sample, finding, facts, leads);
    waiters.inspect(sample, finding);
    entries.inspect(member, facts, leads);
    observed.add_to(member, finding);

    // The remedy so far says which calls to look for. The lines that are found may then change it.
    choose_remedy(finding, facts);
    leads.calls.merge(calls_that_lead_to(finding.remedy));
    sites.add_allocating_sites(sample.allocations, finding);
    facts.library_stores = sites.complete(finding, leads);
    // The interpreter keeps the callbacks that a library registers, as for os.register_at_fork().
    const bool has_guess = std::ranges::count(finding.sites, false, &Site::is_from_stack) > 0;
    if (finding.library.empty() && !has_guess && !facts.is_own_holder &&
        !facts.holds_own_callbacks && is_installed_package(facts.file_of_callbacks))
      finding.library = package_of_file(facts.file_of_callbacks);
    const std::string seen_at_fault = package_seen_at_fault(finding, facts.is_own_holder);
    facts.is_called_by_package = !seen_at_fault.empty();
    if (finding.library.empty()) finding.library = seen_at_fault;
    if (finding.kind() == Kind::kGrowth) facts.usage = sites.usage_of_holder(finding);
    choose_remedy(finding, facts);

    if (is_ending) finding.claims.push_back({Basis::kProved, Circumstance::kExceptionEndedProgram});
    if (is_ending || !finding.open_files.empty()) finding.remedy = Remedy::kNone;
    if (finding.remedy == Remedy::kMissedRemoval && facts.usage.removal)
      finding.claims.push_back({Basis::kGuessed, RemovingLine{*facts.usage.removal}});
    if (!finding.library.empty()) kept.library_object = find_library_object(session, entry);
  }
  entries.find_listings();
}

// Gives the findings of cycles the lines at which tracemalloc saw their objects allocated.
void add_allocations_of_cycles(Suspects& suspects, HeapSession& session) {
  struct Group {
    Finding* finding;
    SiteFinder::Allocations allocations;
    std::map<uint32_t, std::vector<ObjectIndex>> unnamed_cycles;
  };
  std::map<uint32_t, Group> groups;
  for (Suspect& suspect : suspects.list) {
    if (suspect.cycle_group != kNoIndex) groups[suspect.cycle_group] = {&suspect.finding};
  }
  if (groups.empty()) return;
  SiteFinder& sites = session.sites();
  const CycleGroups& cycles = session.cycles();
  for (const Node node : cycles.unreachable().graph().nodes()) {
    const auto found = groups.find(cycles.group_of(node));
    if (found == groups.end()) continue;
    const ObjectIndex object = cycles.unreachable().object(node);
    sites.count_allocation(object, static_cast<double>(session.heap().size(object)),
                           found->second.allocations);
    const CycleGroup& group = cycles.groups()[found->first];
    if (cycles.holding(node).parent == kNoIndex && !group.made &&
        group.signature.rank <= Rank::kItem)
      found->second.unnamed_cycles[cycles.holding(node).cycle].push_back(object);
  }
  for (auto& [index, group] : groups) {
    sites.add_makers(group.unnamed_cycles, *group.finding);
    sites.add_allocating_sites(group.allocations, *group.finding);
  }
}

// A path stays in one interpreter, but the same cycle may occur in many.
void name_interpreters(Suspects& suspects, HeapSession& session) {
  std::map<uint32_t, std::set<uint64_t>> by_group;
  if (std::ranges::count(suspects.list, kNoIndex, &Suspect::cycle_group) <
      std::ssize(suspects.list)) {
    const CycleGroups& cycles = session.cycles();
    for (const Node node : cycles.unreachable().graph().nodes()) {
      const ObjectIndex object = cycles.unreachable().object(node);
      if (cycles.holding(node).parent == kNoIndex && session.heap().is_tracked(object))
        by_group[cycles.group_of(node)].insert(session.heap().interpreter_of(object));
    }
    by_group.erase(kNoIndex);
  }
  for (Suspect& suspect : suspects.list) {
    const uint64_t first = suspect.finding.path.interpreter();
    std::vector<uint64_t> all{first};
    std::ranges::remove_copy(by_group[suspect.cycle_group], std::back_inserter(all), first);
    if (first != 0 || all.size() > 1) suspect.finding.interpreters = std::move(all);
  }
}

}  // namespace

std::vector<Finding> explain(Suspects suspects, HeapSession& session, const HeapSummary* before,
                             const SeriesJudge* judge) {
  ObservedStacks observed(session, suspects);
  explain_retention(suspects, session, observed);
  find_largest_entries(session, before, suspects);
  add_best_savings(session, suspects);
  if (!session.heap().interpreters().empty()) name_interpreters(suspects, session);
  if (before != nullptr) excuse_healthy_growth(*before, session, suspects, judge != nullptr);
  if (session.sites().is_traced()) add_allocations_of_cycles(suspects, session);
  std::vector<Finding> findings;
  findings.reserve(suspects.list.size());
  for (Suspect& suspect : suspects.list) {
    Finding& finding = findings.emplace_back(std::move(suspect.finding));
    if (finding.as<ProtocolBreach>() != nullptr || finding.as<RisingRefcount>() != nullptr) {
      session.locator().locate(finding);
    } else if (finding.retention() == nullptr) {
      if (finding.as<NativeMemory>() != nullptr) observed.add_to(findings.size() - 1, finding);
      session.sites().complete(finding);
      // Here the line only shows where the data is made, which is not worth a weak guess.
      if (finding.kind() == Kind::kCopyOnWrite)
        std::erase_if(finding.sites, [](const Site& site) { return !site.is_certain; });
      name_package(finding, session.sites());
      finding.is_fix_in_library = !finding.library.empty() && !finding.cut().empty();
      choose_remedy(finding);
    }
    drop_guessed_lines(finding);
    if (judge != nullptr) judge->excuse_warm_up(finding);
  }
  return findings;
}

}  // namespace gcdump
