#include "analysis/explain/healthy_growth.h"

#include <algorithm>
#include <unordered_map>

#include "analysis/explain/remedies.h"
#include "analysis/growth/moved_threads.h"
#include "formats/labels.h"

namespace gcdump {
namespace {

// Libraries prune at a few hundred, or once half of the entries are spent. Beyond both limits,
// nothing is pruning them.
constexpr int64_t kMostSpent = 2048;
// A spent entry has let go of what it was for.
constexpr uint64_t kLargestSpentEntry = 1024;
constexpr uint64_t kLargestValue = 96;
constexpr uint64_t kMostOfValues = 1 << 20;
constexpr uint64_t kLargestTableChange = 64 << 10;
// So many live entries come and go in any busy program.
constexpr int64_t kMostLiveInFlux = 2;
// A limit that lets a container reach this size does not count.
constexpr uint64_t kLargestWhenFull = uint64_t{256} << 20;
// A thread that waits for work holds little more than its frames and a lock.
constexpr int64_t kLargestIdleThread = 4096;

using Healthy = std::optional<HealthyGrowth>;
using CountsByPattern = std::unordered_map<uint64_t, EntryCounts>;  // by the pattern's key

// Fills in the patterns that are listed, from their objects. A leaf with no visit is never spent.
void count_entries(HeapSession& session, CountsByPattern& wanted) {
  const PathPatterns& patterns = session.patterns();
  std::vector<EntryCounts*> by_pattern(patterns.all().size());
  for (auto& [key, counts] : wanted) {
    const PathPattern* pattern = patterns.find(key);
    if (pattern == nullptr) continue;
    counts.count = static_cast<int64_t>(pattern->count);
    by_pattern[pattern - patterns.all().data()] = &counts;
  }
  const EntryReader reader(session.locator());
  const auto& visits = patterns.paths().visits();
  for (ShortestPaths::Position position = 0; position < visits.size(); ++position) {
    if (EntryCounts* counts = by_pattern[patterns.at(position)])
      reader.add(visits[position].object, *counts);
  }
}

class HealthCheck {
 public:
  HealthCheck(const HeapSummary& before, HeapSession& session, const PathPatterns& after,
              const Suspects& suspects)
      : before_(before),
        patterns_(after.all()),
        suspects_(suspects),
        moved_(before, after, suspects),
        items_(suspects.list.size()) {
    const auto& visits = after.paths().visits();
    for (PatternIndex index = 0; index < patterns_.size(); ++index) {
      const PathPattern& pattern = patterns_[index];
      const uint32_t member = suspects.members[index];
      if (member == kNoIndex || suspects.amounts[index].count <= 0 ||
          pattern.parent == PathPattern::kNoParent ||
          pattern.parent != patterns_[suspects.list[member].entry].parent ||
          !is_light(suspects.list[member].finding) ||
          after.collected().vocabulary.kind(visits[pattern.first].edge) == Reference::Kind::kKey)
        continue;
      items_[member].push_back(index);
      now_[pattern.key];
    }
    for (const Suspect& suspect : suspects.list) {
      for (const PatternIndex holder : holders_of(suspect)) {
        const ObjectIndex first = visits[patterns_[holder].first].object;
        if (after.collected().heap.label(first).starts_with(kLimitLabel))
          now_[patterns_[holder].key];
      }
    }
    if (!now_.empty()) count_entries(session, now_);
  }

  // Each of these returns why the growth is healthy, or nothing.
  Healthy by_limit(const Suspect& suspect) const {
    const Finding& finding = suspect.finding;
    // That is a mistake even with a limit.
    if (keeps_its_own_instances(finding)) return std::nullopt;
    for (const PatternIndex holder : holders_of(suspect)) {
      const auto found = now_.find(patterns_[holder].key);
      if (found == now_.end() || found->second.limited != found->second.count) continue;
      const EntryCounts& counts = found->second;
      const int64_t added = std::max<int64_t>(suspects_.amounts[suspect.entry].count, 1);
      const double when_full = static_cast<double>(finding.bytes) / static_cast<double>(added) *
                               static_cast<double>(counts.limits);
      if (when_full > kLargestWhenFull) continue;
      return HealthyGrowth{HealthyGrowth::Reason::kHasLimit, counts.limits,
                           static_cast<uint64_t>(when_full)};
    }
    return std::nullopt;
  }

  // Small numbers and some strings are shared, so a counter that passes 256 becomes an object.
  Healthy by_values(const Suspect& suspect) const {
    const PatternIndex parent = patterns_[suspect.entry].parent;
    const auto is_small_value = [](const Tally& type) {
      const bool is_value =
          type.type.role == Role::kBuiltin &&
          (type.type.family == Family::kNumber || type.type.family == Family::kString);
      return type.count == 0 ? type.bytes <= kLargestTableChange
                             : is_value && type.bytes <= kLargestValue * type.count;
    };
    if (suspect.finding.kind() != Kind::kGrowth || parent == PathPattern::kNoParent ||
        suspect.finding.instances == 0 || suspect.finding.bytes > kMostOfValues ||
        !std::ranges::all_of(suspect.finding.types, is_small_value))
      return std::nullopt;
    // An extension's container has items that are not counted.
    if (patterns_[suspect.entry].is_item && patterns_[parent].items == 0) return std::nullopt;
    const HeapSummary::Pattern* earlier = before_.find(patterns_[parent].key);
    const bool has_same_places = earlier != nullptr && earlier->items >= patterns_[parent].items &&
                                 earlier->amount.count >= amount_of(patterns_[parent]).count;
    if (!has_same_places) return std::nullopt;
    return HealthyGrowth{HealthyGrowth::Reason::kReplacedValues};
  }

  // Threads that wait for work hold a few objects each, and a queue may list their locks.
  Healthy by_threads(const Suspect& suspect) const {
    const Finding& finding = suspect.finding;
    const PathPattern& entry = patterns_[suspect.entry];
    const HeapSummary::Pattern* earlier = before_.find(entry.key);
    int64_t threads = 0;
    if (const std::optional<PatternIndex> root = moved_.root_of(suspect)) {
      threads = suspects_.amounts[*root].count;
    } else if (finding.instances == 0 && earlier != nullptr) {
      threads = static_cast<int64_t>(entry.items - earlier->items);
    }
    if (threads <= 0 || threads > moved_.count() ||
        static_cast<int64_t>(finding.bytes) > kLargestIdleThread * threads)
      return std::nullopt;
    return HealthyGrowth{HealthyGrowth::Reason::kThreadsMoved};
  }

  // The results of a library differ in how much spare capacity they have, and in what they share.
  // But a table that grows together with another of the same object does not only vary.
  Healthy by_varying_size(const Suspect& suspect, const MemoryLedger& now) const {
    const Finding& finding = suspect.finding;
    const uint64_t library_object = finding.retention()->library_object;
    const auto grows_beside = [&](const Suspect& other) {
      return other.finding.instances > 0 && other.finding.retention() != nullptr &&
             other.finding.retention()->library_object == library_object;
    };
    if (finding.native_bytes == 0 ||
        (library_object != 0 && std::ranges::any_of(suspects_.list, grows_beside)))
      return std::nullopt;
    const HeapSummary::Pattern* earlier = before_.find(patterns_[suspect.entry].key);
    const bool varies = finding.kind() == Kind::kGrowth && finding.instances == 0 &&
                        earlier != nullptr && finding.native_bytes > finding.bytes / 10 * 9 &&
                        static_cast<int64_t>(finding.bytes) <= 2 * earlier->amount.bytes &&
                        finding.bytes <= now.malloc_free / 3;
    if (!varies) return std::nullopt;
    return HealthyGrowth{HealthyGrowth::Reason::kVaryingSize};
  }

  Healthy by_entries(size_t member) const {
    EntryCounts change;
    int64_t spent = 0;
    int64_t live = 0;
    for (const PatternIndex index : items_[member]) {
      const EntryCounts& is = now_.at(patterns_[index].key);
      const EntryCounts was = before_.spent_entries(patterns_[index].key);
      change.count += suspects_.amounts[index].count;
      change.dead_references += is.dead_references - was.dead_references;
      change.cancelled += is.cancelled - was.cancelled;
      spent += is.spent();
      live += is.count - is.spent();
    }
    if (change.spent() <= 0 || change.count - change.spent() > kMostLiveInFlux) return std::nullopt;
    const auto containers =
        static_cast<int64_t>(patterns_[patterns_[items_[member][0]].parent].count);
    if (spent > std::max(kMostSpent * containers, live)) return std::nullopt;
    return HealthyGrowth{change.cancelled > change.dead_references
                             ? HealthyGrowth::Reason::kCancelledCalls
                             : HealthyGrowth::Reason::kDeadWeakrefs};
  }

 private:
  static bool is_light(const Finding& finding) {
    return finding.kind() == Kind::kGrowth &&
           finding.bytes <= kLargestSpentEntry * std::max<uint64_t>(finding.instances, 1);
  }

  // The container of the entries and, for the table of an lru_cache, the cache. There is none if
  // the
  // containers are new themselves, or if an existing entry became larger.
  std::vector<PatternIndex> holders_of(const Suspect& suspect) const {
    std::vector<PatternIndex> holders;
    if (suspect.finding.kind() != Kind::kGrowth || suspects_.amounts[suspect.entry].count <= 0)
      return holders;
    const PatternIndex parent = patterns_[suspect.entry].parent;
    if (parent == PathPattern::kNoParent || suspects_.amounts[parent].count > kMostLiveInFlux)
      return holders;
    holders.push_back(parent);
    if (std::ranges::any_of(suspect.finding.path.hops,
                            [](const Hop& hop) { return hop.follows(Link::kCacheTable); }) &&
        patterns_[parent].parent != PathPattern::kNoParent)
      holders.push_back(patterns_[parent].parent);
    return holders;
  }

  const HeapSummary& before_;
  const BigVector<PathPattern>& patterns_;
  const Suspects& suspects_;
  const MovedThreads moved_;
  std::vector<std::vector<PatternIndex>> items_;  // by suspect: the patterns that may be spent
  CountsByPattern now_;
};

}  // namespace

void excuse_healthy_growth(const HeapSummary& before, HeapSession& after, Suspects& suspects,
                           bool is_series) {
  const HealthCheck check(before, after, after.patterns(), suspects);
  for (size_t member = 0, count = suspects.with_entry(); member < count; ++member) {
    Healthy healthy = check.by_limit(suspects.list[member]);
    if (!healthy) healthy = check.by_entries(member);
    if (!healthy) healthy = check.by_values(suspects.list[member]);
    if (!healthy) healthy = check.by_threads(suspects.list[member]);
    if (!healthy && !is_series)
      healthy = check.by_varying_size(suspects.list[member], after.facts().memory);
    if (!healthy) continue;
    Finding& finding = suspects.list[member].finding;
    finding.harmless = true;
    // The heap shows a limit, but not whether anything will prune the entries.
    const bool has_limit = healthy->reason == HealthyGrowth::Reason::kHasLimit;
    finding.claims.insert(finding.claims.begin(),
                          {has_limit ? Basis::kProved : Basis::kGuessed, *healthy});
  }
}

}  // namespace gcdump
