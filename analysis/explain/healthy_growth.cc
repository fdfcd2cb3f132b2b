#include "analysis/explain/healthy_growth.h"

#include <fmt/format.h>

#include <algorithm>
#include <unordered_map>

#include "formats/labels.h"
#include "support/quantity.h"
#include "support/text.h"

namespace gcdump {
namespace {

// Libraries prune at a few hundred, or once half of the entries are spent. Beyond both, nobody
// does.
constexpr int64_t kMostSpent = 2048;
// A spent entry has let go of what it was for.
constexpr uint64_t kLargestSpentEntry = 1024;
// So many live entries come and go in any busy program.
constexpr int64_t kMostLiveInFlux = 2;
// A limit that lets a container reach this is none.
constexpr uint64_t kLargestWhenFull = uint64_t{256} << 20;

// What the objects of one pattern are.
struct Makeup {
  int64_t count = 0;
  int64_t dead_references = 0;
  int64_t cancelled = 0;
  int64_t limited = 0;
  uint64_t limits = 0;  // their sum

  int64_t spent() const { return dead_references + cancelled; }
};

using Makeups = std::unordered_map<uint64_t, Makeup>;  // by the pattern's key

class EntryReader {
 public:
  explicit EntryReader(const Vocabulary& vocabulary)
      : vocabulary_(vocabulary), heap_(vocabulary.heap()), live_references_(heap_.count()) {
    for (const Weakref& weakref : heap_.weakrefs()) live_references_.insert(weakref.weakref);
    for (const Note& note : heap_.notes()) {
      if (vocabulary.role(note.object) == Role::kModule &&
          heap_.strings()[note.label] == "builtins")
        true_ = vocabulary.follow(vocabulary.follow(note.object, ".__dict__"), "['True']");
    }
  }

  void add(ObjectIndex object, Makeup& makeup) const {
    const bool may_have_limit =
        heap_.is_tracked(object) && vocabulary_.role(object) != Role::kTuple;
    if (const std::string_view label = may_have_limit ? heap_.label(object) : "";
        label.starts_with(kLimitLabel)) {
      if (const auto limit = parse_number(label.substr(kLimitLabel.size()))) {
        ++makeup.limited;
        makeup.limits += std::min<uint64_t>(*limit, UINT32_MAX);
      }
    } else if (is_or_wraps(object, &EntryReader::is_dead_reference)) {
      ++makeup.dead_references;
    } else if (is_or_wraps(object, &EntryReader::is_cancelled)) {
      ++makeup.cancelled;
    }
  }

 private:
  // Queues and registries pair an entry with a time or a key.
  bool is_or_wraps(ObjectIndex object, bool (EntryReader::*test)(ObjectIndex) const) const {
    constexpr size_t kMostFields = 5;
    if (!is_container(vocabulary_.role(object))) return (this->*test)(object);
    if (heap_.edges(object).size() > kMostFields) return false;
    bool found = false;
    for (const EdgeIndex edge : heap_.edges(object)) {
      const ObjectIndex field = heap_.target(edge);
      if ((this->*test)(field)) {
        found = true;
      } else if (live_references_.contains(field) || vocabulary_.role(field) == Role::kInstance) {
        return false;
      }
    }
    return found;
  }

  bool is_dead_reference(ObjectIndex object) const {
    const std::string& type = native_name(heap_.type_of(object));
    const bool is_weak = type == "weakref" || type == "weakproxy" || type == "weakcallableproxy" ||
                         (type.starts_with("weakref.") && type.ends_with("Type"));
    // A dump that has no record of any weak reference cannot tell.
    return is_weak && !heap_.weakrefs().empty() && !live_references_.contains(object);
  }

  bool is_cancelled(ObjectIndex object) const {
    if (vocabulary_.role(object) != Role::kInstance) return false;
    for (const ObjectIndex holder : {object, vocabulary_.follow(object, ".__dict__")}) {
      if (holder == kNoObject) continue;
      for (const EdgeIndex edge : heap_.edges(holder)) {
        if (heap_.target(edge) != true_) continue;
        const std::string name = heap_.edge_text(edge);
        if (name.find("cancelled") != std::string::npos ||
            name.find("canceled") != std::string::npos)
          return true;
      }
    }
    return false;
  }

  const Vocabulary& vocabulary_;
  const Heap& heap_;
  ObjectSet live_references_;
  ObjectIndex true_ = kNoObject;
};

// Fills in the patterns that are listed, from their objects. A leaf with no visit is never spent.
void survey(const PathPatterns& patterns, Makeups& makeups) {
  std::vector<Makeup*> by_pattern(patterns.all().size());
  for (auto& [key, makeup] : makeups) {
    const PathPattern* pattern = patterns.find(key);
    if (pattern == nullptr) continue;
    makeup.count = static_cast<int64_t>(pattern->count);
    by_pattern[pattern - patterns.all().data()] = &makeup;
  }
  const EntryReader reader(patterns.collected().vocabulary);
  const auto& visits = patterns.paths().visits();
  for (ShortestPaths::Position position = 0; position < visits.size(); ++position) {
    if (Makeup* makeup = by_pattern[patterns.at(position)])
      reader.add(visits[position].object, *makeup);
  }
}

class HealthCheck {
 public:
  HealthCheck(const PathPatterns& after, const Suspects& suspects)
      : patterns_(after.all()), suspects_(suspects), items_(suspects.list.size()) {
    const auto& visits = after.paths().visits();
    for (PatternIndex index = 0; index < patterns_.size(); ++index) {
      const PathPattern& pattern = patterns_[index];
      const uint32_t member = suspects.members[index];
      if (member == kNoIndex || suspects.amounts[index].count <= 0 ||
          pattern.parent == PathPattern::kNoParent ||
          pattern.parent != patterns_[suspects.list[member].entry].parent ||
          !is_light(suspects.list[member].finding) ||
          after.collected().heap.edge_text(visits[pattern.first].edge) == "<key>")
        continue;
      items_[member].push_back(index);
      earlier_[pattern.key];
    }
    now_ = earlier_;
    for (const Suspect& suspect : suspects.list) {
      for (const PatternIndex holder : holders_of(suspect)) {
        const ObjectIndex first = visits[patterns_[holder].first].object;
        if (after.collected().heap.label(first).starts_with(kLimitLabel))
          now_[patterns_[holder].key];
      }
    }
    if (!now_.empty()) survey(after, now_);
    if (std::ranges::any_of(now_, [](const auto& entry) { return entry.second.spent() > 0; }))
      survey(*suspects.before, earlier_);
  }

  // Each gives why the growth is healthy, or nothing.
  std::string by_limit(const Suspect& suspect) const {
    const Finding& finding = suspect.finding;
    if (keeps_its_own_instances(finding)) return "";
    for (const PatternIndex holder : holders_of(suspect)) {
      const auto found = now_.find(patterns_[holder].key);
      if (found == now_.end() || found->second.limited != found->second.count) continue;
      const Makeup& makeup = found->second;
      const int64_t added = std::max<int64_t>(suspects_.amounts[suspect.entry].count, 1);
      const double when_full = static_cast<double>(finding.bytes) / static_cast<double>(added) *
                               static_cast<double>(makeup.limits);
      if (when_full > kLargestWhenFull) continue;
      return fmt::format("it stops at {} entries, which would be about {}",
                         format_count(makeup.limits),
                         format_bytes(static_cast<uint64_t>(when_full)));
    }
    return "";
  }

  std::string by_entries(size_t member) const {
    Makeup change;
    int64_t spent = 0;
    int64_t live = 0;
    for (const PatternIndex index : items_[member]) {
      const Makeup& is = now_.at(patterns_[index].key);
      const Makeup& was = earlier_.at(patterns_[index].key);
      change.count += suspects_.amounts[index].count;
      change.dead_references += is.dead_references - was.dead_references;
      change.cancelled += is.cancelled - was.cancelled;
      spent += is.spent();
      live += is.count - is.spent();
    }
    if (change.spent() <= 0 || change.count - change.spent() > kMostLiveInFlux) return "";
    const auto containers =
        static_cast<int64_t>(patterns_[patterns_[items_[member][0]].parent].count);
    if (spent > std::max(kMostSpent * containers, live)) return "";
    return fmt::format(
        "the new entries are {}, which are usually pruned in batches",
        change.cancelled > change.dead_references ? "cancelled calls" : "dead weak references");
  }

 private:
  static bool is_light(const Finding& finding) {
    return finding.kind == Kind::kGrowth &&
           finding.bytes <= kLargestSpentEntry * std::max<uint64_t>(finding.instances, 1);
  }

  // A cache on a method keeps each `self` alive, which its limit does not make right.
  static bool keeps_its_own_instances(const Finding& finding) {
    const std::vector<Hop>& hops = finding.path.hops;
    for (size_t at = 1; at < hops.size(); ++at) {
      if (hops[at].type.ends_with("lru_cache_wrapper") &&
          std::ranges::count(finding.types, hops[at - 1].label, &Tally::name) > 0)
        return true;
    }
    return false;
  }

  // The container of the entries; and for an lru_cache's table, the cache. Not if those are new
  // themselves, or if it is an entry that swells.
  std::vector<PatternIndex> holders_of(const Suspect& suspect) const {
    std::vector<PatternIndex> holders;
    if (suspect.finding.kind != Kind::kGrowth || suspects_.amounts[suspect.entry].count <= 0)
      return holders;
    const PatternIndex parent = patterns_[suspect.entry].parent;
    if (parent == PathPattern::kNoParent || suspects_.amounts[parent].count > kMostLiveInFlux)
      return holders;
    holders.push_back(parent);
    if (std::ranges::count(suspect.finding.path.hops, "<cache>", &Hop::edge) > 0 &&
        patterns_[parent].parent != PathPattern::kNoParent)
      holders.push_back(patterns_[parent].parent);
    return holders;
  }

  const BigVector<PathPattern>& patterns_;
  const Suspects& suspects_;
  std::vector<std::vector<PatternIndex>> items_;  // by suspect: the patterns that may be spent
  Makeups earlier_;
  Makeups now_;
};

}  // namespace

void excuse_healthy_growth(const PathPatterns& after, Suspects& suspects) {
  if (suspects.before == nullptr) return;
  const HealthCheck check(after, suspects);
  for (size_t member = 0; member < suspects.list.size(); ++member) {
    std::string reason = check.by_limit(suspects.list[member]);
    if (reason.empty()) reason = check.by_entries(member);
    if (reason.empty()) continue;
    Finding& finding = suspects.list[member].finding;
    finding.harmless = true;
    finding.notes.insert(finding.notes.begin(), std::move(reason));
  }
}

}  // namespace gcdump
