#include "analysis/stages/merge.h"

#include <algorithm>
#include <map>
#include <set>
#include <unordered_map>

#include "analysis/identity/stable_names.h"
#include "analysis/stages/service_sums.h"
#include "analysis/stages/sums.h"

namespace gcdump {
namespace {

using Relation = PartOf::Relation;

std::string_view top_package(const Type& type) { return type.name.substr(0, type.name.find('.')); }

class Merger {
 public:
  explicit Merger(std::vector<Finding> findings) : findings_(std::move(findings)) {
    std::ranges::stable_sort(findings_, std::greater(), &Finding::bytes);
  }

  void find_parts(const SeriesJudge* judge) {
    fold_across_interpreters();
    fold_numbered();
    fold_groups(Relation::kDuplicate, Basis::kProved, 2, [](const Finding& finding) {
      return finding.kind() == Kind::kGrowth && is_plain(finding) ? finding.fingerprint : "";
    });
    fold_shared_native();
    fold_listings();
    fold_library_internals();
    fold_costs_of_waiters();
    fold_stranded();
    fold_fragmentation();
    if (judge != nullptr) judge_causes(*judge);
    for (const auto& [part, cause] : causes_) {
      PartOf& part_of = part->part_of.value();
      part_of.cause = cause_of(*cause).fingerprint;
      // The code that does the bookkeeping is not the code that leaks.
      if (part_of.relation != Relation::kListsObjects && part_of.relation != Relation::kPerThread)
        borrow_stacks(cause_of(*cause), *part);
    }
  }

  void add_processes(uint64_t pid, const std::vector<OtherProcess>& others) {
    std::map<Key, size_t> by_key;
    std::map<Key, Finding> first;  // the findings of this process, before any are added to them
    for (size_t at = 0; at < findings_.size(); ++at) {
      findings_[at].pids = {pid};
      by_key.emplace(key_of(findings_[at]), at);
      first.emplace(key_of(findings_[at]), findings_[at]);
    }
    const std::set<std::string> reported = fingerprints_of_makers(others);
    for (const OtherProcess& other : others) {
      const uint64_t other_pid = other.report.heap.header.pid;
      for (Finding finding : other.report.unranked) {
        const bool is_inherited = other.role == OtherProcess::Role::kForkedWorker &&
                                  finding.startup && reported.contains(finding.fingerprint);
        if (is_inherited || finding.is_passing()) continue;
        if (other.role == OtherProcess::Role::kRunningFork) {
          const auto own = first.find(key_of(finding));
          if (own != first.end() && !take_off_inherited(finding, own->second)) continue;
        }
        const auto [known, is_new] = by_key.emplace(key_of(finding), findings_.size());
        Finding& sum = is_new ? findings_.emplace_back(finding) : findings_[known->second];
        if (is_new && !other.is_worker()) sum.other_pid = other_pid;
        if (!is_new && other.is_worker()) add_up(sum, finding);
        borrow_stacks(sum, finding);
        if (sum.pids.empty() || sum.pids.back() != other_pid) sum.pids.push_back(other_pid);
      }
    }
    for (Finding& finding : findings_) {
      if (others[0].is_worker()) {
        finding.process_count = others.size() + 1;
      } else if (finding.pids.size() == 1 && !finding.is_elsewhere()) {
        finding.pids.clear();
      } else {
        std::ranges::sort(finding.pids);
      }
    }
  }

  std::vector<Finding> take() && { return std::move(findings_); }

 private:
  using Key = std::tuple<std::string, bool, bool, bool>;

  // Holders whose names differ only in a number share a fingerprint, although some are parts.
  static Key key_of(const Finding& finding) {
    return {finding.fingerprint, finding.startup, finding.is_passing(),
            finding.kind() == Kind::kHolder && finding.part_of};
  }

  // What a fork has inherited is reported once, for the process that made it.
  std::set<std::string> fingerprints_of_makers(const std::vector<OtherProcess>& others) const {
    std::set<std::string> fingerprints;
    for (const Finding& finding : findings_) fingerprints.insert(finding.fingerprint);
    for (const OtherProcess& other : others) {
      for (const Finding& finding : other.report.unranked) {
        if (!finding.startup || other.role != OtherProcess::Role::kForkedWorker)
          fingerprints.insert(finding.fingerprint);
      }
    }
    return fingerprints;
  }

  static bool is_plain(const Finding& finding) {
    return !finding.part_of && finding.held_by.empty() && !finding.harmless && !finding.startup;
  }

  Finding& cause_of(Finding& finding) const {
    Finding* cause = &finding;
    while (cause->part_of) cause = causes_.at(cause);
    return *cause;
  }

  void fold(Finding& part, Finding& cause, Relation relation, Basis basis) {
    if (part.part_of || &cause_of(cause) == &part) return;
    part.part_of = {relation, basis};
    causes_[&part] = &cause_of(cause);
  }

  // The largest finding that passes the test, or nullptr.
  template <class Test>
  Finding* largest(Test test) {
    const auto found = std::ranges::find_if(
        findings_, [&](const Finding& finding) { return is_plain(finding) && test(finding); });
    return found == findings_.end() ? nullptr : &*found;
  }

  // Folds each group of at least `fewest` findings into its largest. An empty name is no group.
  template <class NameOfGroup>
  void fold_groups(Relation relation, Basis basis, size_t fewest, NameOfGroup name_of_group) {
    std::map<std::string, std::vector<Finding*>> groups;
    for (Finding& finding : findings_) {
      if (std::string name = name_of_group(finding); !name.empty())
        groups[std::move(name)].push_back(&finding);
    }
    for (const auto& [name, group] : groups) {
      for (size_t at = 1; at < group.size() && group.size() >= fewest; ++at)
        fold(*group[at], *group[0], relation, basis);
    }
  }

  // The workers of a pool of interpreters all run the same code.
  void fold_across_interpreters() {
    if (std::ranges::all_of(findings_,
                            [](const Finding& each) { return each.interpreters.empty(); }))
      return;
    fold_groups(Relation::kDuplicate, Basis::kProved, 2, [](const Finding& finding) {
      return finding.retention() != nullptr && is_plain(finding)
                 ? finding.fingerprint + to_expression(finding.holder)
                 : "";
    });
  }

  void fold_numbered() {
    // Fewer may well be different things, such as `cache1` and `cache2`.
    constexpr size_t kFewestNumbered = 4;
    fold_groups(Relation::kNumbered, Basis::kProved, 2, [](const Finding& finding) {
      return finding.remedy == Remedy::kIpythonOut && !finding.startup ? "Out" : "";
    });
    fold_groups(Relation::kNumbered, Basis::kGuessed, kFewestNumbered, [](const Finding& finding) {
      const bool is_held = finding.kind() == Kind::kGrowth || finding.kind() == Kind::kHolder;
      return is_held && !finding.startup && !finding.part_of ? without_numbers(finding.identity)
                                                             : "";
    });
  }

  // Native memory that several of a library's objects lead to goes with the holder that has most.
  void fold_shared_native() {
    std::map<std::string_view, Finding*> owners;  // by package
    for (Finding& finding : findings_) {
      if (finding.retention() == nullptr || finding.part_of) continue;
      Finding*& owner = owners[top_package(finding.retention()->heaviest.type)];
      if (owner == nullptr || finding.native_bytes > owner->native_bytes) owner = &finding;
    }
    for (Finding& finding : findings_) {
      const Path& path = finding.path;
      if (finding.retention() == nullptr || !path.end || !path.end->is(Family::kSharedNativeMemory))
        continue;
      const auto owner = owners.find(top_package(path.hops.back().type));
      if (owner != owners.end() && owner->second->native_bytes >= finding.bytes / 4)
        fold(finding, *owner->second, Relation::kSharedNative, Basis::kGuessed);
    }
  }

  // A container that the user's own code fills is a second holder, and anything else is
  // bookkeeping.
  void fold_listings() {
    std::unordered_map<std::string_view, Finding*> by_fingerprint;
    for (Finding& finding : findings_) by_fingerprint.emplace(finding.fingerprint, &finding);
    for (Finding& finding : findings_) {
      const Retention* kept = finding.retention();
      if (kept == nullptr || kept->lists_objects_of.empty() || finding.part_of) continue;
      Finding& cause = *by_fingerprint.at(kept->lists_objects_of);
      if (!kept->lists_weakly && std::ranges::any_of(finding.sites, &Site::is_own_store)) {
        cause.claims.push_back({Basis::kProved, SecondHolder{finding.holder}});
      } else {
        fold(finding, cause, Relation::kListsObjects, Basis::kProved);
      }
    }
  }

  // One object of a library often has several tables that grow together. A table that has a remedy
  // of its own is a separate mistake.
  void fold_library_internals() {
    fold_groups(Relation::kSameLibrary, Basis::kGuessed, 2, [](const Finding& finding) {
      const Retention* kept = finding.retention();
      const bool is_general = finding.remedy == Remedy::kNone ||
                              finding.remedy == Remedy::kNativeObject ||
                              finding.remedy == Remedy::kLibraryTable;
      const bool is_inside = kept != nullptr && kept->library_object != 0 && !kept->waiters;
      return is_inside && is_general && is_plain(finding) ? std::to_string(kept->library_object)
                                                          : "";
    });
  }

  // Each thread has a C stack and C data, and libraries keep an entry for each thread or task.
  void fold_costs_of_waiters() {
    constexpr uint64_t kFewestToMatch = 10;
    constexpr uint64_t kLargestEntry = 4 << 10;
    constexpr uint64_t kLargestStack = 1 << 20;
    std::vector<Finding*> causes;
    for (Finding& finding : findings_) {
      if (finding.waiters() != nullptr && is_plain(finding)) causes.push_back(&finding);
    }
    std::ranges::stable_sort(causes, std::greater(),
                             [](const Finding* cause) { return cause->waiters()->count; });
    for (Finding* cause : causes) {
      const uint64_t count = cause->waiters()->count;
      const auto is_cost = [&](const Finding& finding) {
        if (const NativeMemory* memory = finding.as<NativeMemory>()) {
          return cause->waiters()->kind == StackKind::kThread &&
                 finding.bytes <= kLargestStack * count &&
                 (memory->source == NativeMemory::Source::kThreads ||
                  memory->source == NativeMemory::Source::kStacks);
        }
        // mimalloc gives each thread pages of its own for every size.
        if (const Fragmentation* free = finding.as<Fragmentation>()) {
          return cause->waiters()->kind == StackKind::kThread &&
                 free->allocator == Fragmentation::Allocator::kMimalloc &&
                 finding.bytes <= kLargestStack / 4 * count;
        }
        return finding.kind() == Kind::kGrowth && finding.waiters() == nullptr &&
               !finding.package.empty() && count >= kFewestToMatch &&
               finding.bytes <= kLargestEntry * count &&
               std::max(finding.instances, count) - std::min(finding.instances, count) <=
                   count / 10;
      };
      for (Finding& finding : findings_) {
        if (is_plain(finding) && is_cost(finding))
          fold(finding, *cause, Relation::kPerThread, Basis::kGuessed);
      }
    }
  }

  // A hidden cycle says more than the growth of the objects that it holds.
  void fold_stranded() {
    Finding* cycle =
        largest([](const Finding& finding) { return finding.kind() == Kind::kHiddenCycle; });
    for (Finding& finding : findings_) {
      if (cycle != nullptr && finding.remedy == Remedy::kStranded)
        fold(finding, *cycle, Relation::kSameObjects, Basis::kGuessed);
    }
  }

  // Garbage that piles up leaves gaps when it is freed, and native blocks keep the gaps between
  // them from being returned. Where live objects are known to keep the arenas, those are the cause.
  void fold_fragmentation() {
    for (Finding& free : findings_) {
      const bool has_live_survivors = !free.holder.empty() &&
                                      !free.holder[0].follows(Link::kGarbage) &&
                                      !free.holder[0].follows(Link::kStranded);
      if (free.kind() != Kind::kFragmentation || has_live_survivors) continue;
      Finding* cause = largest([&](const Finding& finding) {
        if (finding.as<Cycle>() != nullptr) return finding.bytes >= free.bytes / 2;
        // Many small blocks can keep much more than their own size.
        constexpr uint64_t kManyOwners = 100;
        if (finding.kind() == Kind::kGrowth) {
          return free.holder.empty() &&
                 finding.native_bytes * (finding.instances >= kManyOwners ? 8 : 1) >= free.bytes;
        }
        return finding.remedy == Remedy::kFreeIt && finding.bytes >= 2 * free.bytes;
      });
      if (cause != nullptr) fold(free, *cause, Relation::kFragmentation, Basis::kGuessed);
    }
  }

  // What does not keep growing is neither a cause nor a part of one.
  void judge_causes(const SeriesJudge& judge) {
    std::map<Finding*, std::vector<Finding*>> groups;
    for (const auto& [part, cause] : causes_) {
      Finding* root = &cause_of(*cause);
      groups.try_emplace(root, 1, root).first->second.push_back(part);
    }
    for (const auto& [cause, group] : groups) {
      const bool is_one_object = std::ranges::any_of(group, [](const Finding* part) {
        return part->part_of && part->part_of->relation == Relation::kSameLibrary;
      });
      if (cause->is_passing() || is_one_object) judge.judge_together(group);
      for (Finding* part : std::span(group).subspan(1)) {
        causes_[part] = cause;
        if (!part->is_passing() && !cause->is_passing()) continue;
        part->part_of.reset();
        causes_.erase(part);
      }
    }
  }

  std::vector<Finding> findings_;
  std::map<Finding*, Finding*> causes_;  // by part
};

}  // namespace

std::vector<Finding> merge(std::vector<Finding> findings, uint64_t pid, const Request& request) {
  Merger merger(std::move(findings));
  merger.find_parts(request.judge);
  if (!request.others.empty()) merger.add_processes(pid, request.others);
  findings = std::move(merger).take();
  if (request.service != nullptr) {
    count_mappings_once(findings, request.service->account);
    if (request.service->preload) advise_preload(findings, request.others);
  }
  return findings;
}

}  // namespace gcdump
