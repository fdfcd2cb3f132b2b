#include "analysis/commands/observation_plan.h"

#include <algorithm>
#include <map>

#include "analysis/explain/healthy_growth.h"
#include "analysis/explain/waiters.h"
#include "analysis/observation/entrances.h"
#include "analysis/stages/detect.h"
#include "loader/load.h"

namespace gcdump {
namespace {

using Position = ShortestPaths::Position;

// pymalloc serves objects up to this size, and malloc the larger ones.
constexpr uint64_t kLargestSmallObject = 512;
// In a free-threaded build mimalloc serves all, but a larger one has a page to itself.
constexpr uint64_t kLargestInSharedPage = 128 << 10;

// Some objects of a pattern: the largest, and others from all over it.
class Examples {
 public:
  explicit Examples(uint64_t count) : stride_(count / kSpread + 1) {}

  void consider(Position position, uint64_t size) {
    if (seen_++ % stride_ == 0) spread_.push_back(position);
    if (largest_.size() == kLargest && size <= largest_.begin()->first) return;
    largest_.emplace(size, position);
    if (largest_.size() > kLargest) largest_.erase(largest_.begin());
  }

  const std::vector<Position>& spread() const { return spread_; }

  std::vector<Position> all() const {
    std::vector<Position> positions;
    for (auto each = largest_.rbegin(); each != largest_.rend(); ++each)
      positions.push_back(each->second);
    for (const Position position : spread_) {
      if (std::ranges::count(positions, position) == 0) positions.push_back(position);
    }
    return positions;
  }

 private:
  static constexpr size_t kLargest = 48;
  static constexpr uint64_t kSpread = 96;

  uint64_t stride_;
  uint64_t seen_ = 0;
  std::multimap<uint64_t, Position> largest_;
  std::vector<Position> spread_;
};

class Planner {
 public:
  Planner(const HeapSummary& before, HeapSession& after)
      : before_(before),
        after_(after),
        heap_(after.heap()),
        patterns_(after.patterns()),
        suspects_(detect(after, {.before = &before})),
        samples_(take_samples(patterns_, suspects_, after.sites())) {
    excuse_healthy_growth(before, after, suspects_, true);
  }

  std::vector<Probe> plan() && {
    const WaiterFinder waiters(after_, suspects_);
    for (const uint32_t member : largest_suspects()) {
      Finding& finding = suspects_.list[member].finding;
      if (const NativeMemory* memory = finding.as<NativeMemory>()) {
        plan_for_blocks(member, *memory);
      } else {
        waiters.inspect(samples_[member], finding);
        plan_for_objects(member, finding);
      }
    }
    return std::move(probes_);
  }

 private:
  std::vector<uint32_t> largest_suspects() const {
    constexpr size_t kMostSuspects = 4;
    constexpr uint64_t kLeastShare = 50;  // one in so many bytes of the largest
    const auto bytes_of = [&](uint32_t member) { return suspects_.list[member].finding.bytes; };
    std::vector<uint32_t> members;
    for (uint32_t member = 0; member < suspects_.list.size(); ++member) {
      const Finding& finding = suspects_.list[member].finding;
      const NativeMemory* memory = finding.as<NativeMemory>();
      if ((member < samples_.size() || (memory != nullptr && !memory->blocks.empty())) &&
          !finding.startup && !finding.harmless)
        members.push_back(member);
    }
    std::ranges::stable_sort(members, std::greater(), bytes_of);
    members.resize(std::min(members.size(), kMostSuspects));
    while (!members.empty() && bytes_of(members.back()) < bytes_of(members[0]) / kLeastShare)
      members.pop_back();
    return members;
  }

  Probe& add(Probe::Kind kind, uint32_t member, uint64_t key) {
    return probes_.emplace_back(Probe{kind, mix_bits(key, static_cast<uint64_t>(kind)), member});
  }

  void plan_for_blocks(uint32_t member, const NativeMemory& memory) {
    const Finding& finding = suspects_.list[member].finding;
    Probe& probe = add(Probe::Kind::kBlocks, member, stable_hash(finding.identity));
    uint64_t listed = 0;
    for (const NativeMemory::Blocks& blocks : memory.blocks) {
      if (blocks.size == 0 || blocks.bytes <= 0) continue;
      probe.block_sizes.push_back(blocks.size);
      listed += blocks.bytes;
    }
    if (listed < finding.bytes / 4 * 3) probe.block_sizes.clear();
  }

  void plan_for_objects(uint32_t member, const Finding& finding) {
    const Sample& sample = samples_[member];
    const PatternIndex entry = suspects_.list[member].entry;
    if (const Waiters* waiters = finding.waiters(); waiters != nullptr) {
      if (waiters->kind == StackKind::kTask) return sample_objects(member, sample.tasks);
      if (waiters->kind == StackKind::kThread) {
        if (std::ranges::count(probes_, Probe::Kind::kThreads, &Probe::kind) == 0)
          add(Probe::Kind::kThreads, member, 0);
        return;
      }
    }
    if (const std::optional<PatternIndex> nested = growing_inner_containers(member))
      sample_stores(member, *nested, {{StoreTarget::Kind::kContainer, *nested}});
    sample_stores(member, entry, entrances_of(patterns_, suspects_, suspects_.list[member]));
    const PathPattern& heaviest = patterns_.all()[sample.heaviest];
    const bool is_large = !is_small(sample.heaviest) || finding.native_bytes > finding.bytes / 4 ||
                          heaviest.bytes / heaviest.count > 8 * kLargestSmallObject;
    if (is_small(entry) || is_small(sample.heaviest))
      sample_objects(member, is_small(entry) ? entry : sample.heaviest);
    if (is_large) add(Probe::Kind::kBlocks, member, patterns_.all()[entry].key);
  }

  // Whether the pattern gains objects that are likely to come from the interpreter's own allocator.
  // What a container or a bytearray has beyond that is in a buffer of its own.
  bool is_small(PatternIndex index) const {
    const PathPattern& pattern = patterns_.all()[index];
    const Type& type = after_.vocabulary().type(pattern.type);
    const bool is_one_block = type.family == Family::kString || type.family == Family::kTuple ||
                              type.family == Family::kBytes;
    const uint64_t largest =
        after_.heap().header().free_threaded ? kLargestInSharedPage : kLargestSmallObject;
    return suspects_.amounts[index].count > 0 && type.family != Family::kSharedNativeMemory &&
           (!is_one_block || pattern.bytes / pattern.count <= largest);
  }

  // Containers among the suspect's own objects that have become larger, as well as more numerous.
  std::optional<PatternIndex> growing_inner_containers(uint32_t member) const {
    std::optional<PatternIndex> best;
    double most = 0;
    for (PatternIndex index = 0; index < patterns_.all().size(); ++index) {
      const PathPattern& now = patterns_.all()[index];
      if (suspects_.members[index] != member || now.is_namespace ||
          !is_growable_container(after_.vocabulary().type(now.type).family))
        continue;
      const HeapSummary::Pattern* was = before_.find(now.key);
      if (was == nullptr || was->amount.count == 0 || index < suspects_.list[member].entry)
        continue;
      const auto items = static_cast<double>(now.items);
      const auto earlier = static_cast<double>(was->items);
      const double excess =
          items - earlier * static_cast<double>(now.count) / static_cast<double>(was->amount.count);
      if (suspects_.amounts[index].count > 0 && excess > std::max(most, (items - earlier) / 4)) {
        most = excess;
        best = index;
      }
    }
    return best;
  }

  // By one scan for them all.
  std::map<PatternIndex, Examples> examples_of(const std::vector<PatternIndex>& wanted) const {
    std::map<PatternIndex, Examples> examples;
    std::vector<bool> is_wanted(patterns_.all().size());
    for (const PatternIndex index : wanted) {
      examples.emplace(index, patterns_.all()[index].count);
      is_wanted[index] = true;
    }
    const auto& visits = patterns_.paths().visits();
    for (Position position = 0; position < visits.size(); ++position) {
      if (is_wanted[patterns_.at(position)])
        examples.at(patterns_.at(position)).consider(position, heap_.size(visits[position].object));
    }
    return examples;
  }

  void sample_objects(uint32_t member, PatternIndex pattern) {
    Probe& probe = add(Probe::Kind::kObjects, member, patterns_.all()[pattern].key);
    const Examples examples = examples_of({pattern}).at(pattern);
    for (const Position position : examples.spread())
      probe.examples.push_back(heap_.id(patterns_.paths().visits()[position].object));
  }

  void sample_stores(uint32_t member, PatternIndex key, const std::vector<Entrance>& entrances) {
    if (entrances.empty()) return;
    std::vector<PatternIndex> wanted;
    wanted.reserve(entrances.size());
    for (const Entrance& entrance : entrances) wanted.push_back(entrance.pattern);
    const std::map<PatternIndex, Examples> examples = examples_of(wanted);
    Probe& probe = add(Probe::Kind::kStores, member,
                       patterns_.all()[key].key + (entrances[0].pattern == key ? 1 : 0));
    for (const Entrance& entrance : entrances) {
      for (const Position position : examples.at(entrance.pattern).all())
        probe.targets.push_back(target_at(entrance, position));
    }
  }

  StoreTarget target_at(const Entrance& entrance, Position position) const {
    const auto& visits = patterns_.paths().visits();
    const ShortestPaths::Visit& visit = visits[position];
    StoreTarget target{
        .kind = entrance.kind, .name = std::string(entrance.variable), .growth = entrance.growth};
    if (!entrance.is_replaced()) {
      target.object = heap_.id(visit.object);
      target.number = heap_.size(visit.object);
    } else if (visit.parent == ShortestPaths::kNoParent) {
      target.function = heap_.roots()[visit.root()].record.label;
    } else {
      target.object = heap_.id(visits[visit.parent].object);
      if (entrance.kind == StoreTarget::Kind::kItem)
        target.number = place_of_item(visits[visit.parent].object, visit.edge);
    }
    return target;
  }

  // A dump has the values of a dict in the order of its table.
  uint64_t place_of_item(ObjectIndex container, EdgeIndex edge) const {
    if (const EdgeName name = heap_.edge_name(edge); name.is_item()) return name.item();
    constexpr uint64_t kFurthest = 1 << 16;
    uint64_t place = 0;
    for (const EdgeIndex earlier : heap_.edges(container)) {
      if (earlier == edge || place == kFurthest) break;
      place += Reference{after_.vocabulary().kind(earlier)}.is_item() ? 1 : 0;
    }
    return place;
  }

  const HeapSummary& before_;
  HeapSession& after_;
  const Heap& heap_;
  const PathPatterns& patterns_;
  Suspects suspects_;
  const std::vector<Sample> samples_;
  std::vector<Probe> probes_;
};

}  // namespace

std::vector<Probe> plan_observation(Input earlier_dump, Input later_dump) {
  const HeapSummary before = [&] {
    HeapSession earlier(load_heap(std::move(earlier_dump)));
    return HeapSummary(earlier);
  }();
  HeapSession after(load_heap(std::move(later_dump)));
  return Planner(before, after).plan();
}

}  // namespace gcdump
