#include "analysis/memory/holders.h"

#include <map>
#include <unordered_map>
#include "analysis/identity/fingerprint.h"
#include "analysis/memory/open_files.h"
#include "analysis/naming/readable_paths.h"
#include "analysis/naming/type_histogram.h"

namespace gcdump {
namespace {

// So many on one path were compiled at run time, as templates are.
constexpr uint64_t kManyFunctions = 200;
constexpr PatternIndex kNoPattern = PathPattern::kNoParent;

// Goes down from the roots for as long as the weight lies in single, named things, and stops where
// it spreads out over many.
class HolderFinder {
 public:
  HolderFinder(HeapSession& session, const PathPatterns& patterns, std::vector<Amount> amounts,
               int64_t least)
      : stacks_(session.stacks()),
        patterns_(patterns.all()),
        paths_(patterns.paths()),
        vocabulary_(patterns.collected().vocabulary),
        heap_(vocabulary_.heap()),
        least_(least),
        open_files_(count_scarce_open_files(patterns)),
        nodes_(patterns_.size()),
        suspects_{.amounts = std::move(amounts),
                  .members = std::vector<uint32_t>(patterns_.size(), kNoIndex)} {}

  Suspects find() && {
    add_up();
    group_threads();
    for (PatternIndex index = 0; index < patterns_.size(); ++index) assign(index);
    std::vector<TypeHistogram> types(suspects_.list.size());
    for (PatternIndex index = 0; index < patterns_.size(); ++index) {
      if (suspects_.members[index] == kNoIndex || suspects_.amounts[index].count == 0) continue;
      types[suspects_.members[index]][patterns_[index].type].add(
          suspects_.amounts[index].to_tally());
    }
    for (size_t place = 0; place < types.size(); ++place)
      describe(suspects_.list[place], is_inside_[place], types[place].sorted(vocabulary_));
    describe_open_files();
    return std::move(suspects_);
  }

 private:
  struct Node {
    int64_t below = 0;   // its own included
    int64_t spread = 0;  // of that, what no holder further down will have
    PatternIndex heaviest_spread = kNoPattern;
    bool is_open = false;  // the search goes on below it
  };

  bool is_namespace(PatternIndex index) const {
    const Role role = vocabulary_.type_role(patterns_[index].type);
    return patterns_[index].is_namespace || role == Role::kModule || role == Role::kClass;
  }

  // The tables in the state of a module in C have no names to tell them apart.
  bool is_single(PatternIndex index) const {
    const PathPattern& pattern = patterns_[index];
    return pattern.count == 1 ||
           (pattern.parent != kNoPattern && patterns_[pattern.parent].count == 1 &&
            vocabulary_.type_role(patterns_[pattern.parent].type) == Role::kModule);
  }

  // One object that is worth a look of its own. An item is so only if it is all that there is.
  bool stands_alone(PatternIndex index) const {
    const PathPattern& pattern = patterns_[index];
    if (nodes_[index].below < least_ || !is_single(index)) return false;
    return !pattern.is_item ||
           !is_container(vocabulary_.type_role(patterns_[pattern.parent].type)) ||
           nodes_[index].below > 2 * suspects_.amounts[index].bytes;
  }

  void add_up() {
    // A quarter of the descriptors that the process may have are as good as `least_` bytes.
    for (const auto& [index, count] : open_files_) {
      if (suspects_.amounts[index].count == 0) continue;
      nodes_[index].below = nodes_[index].spread =
          static_cast<int64_t>(4 * count * least_ / descriptor_limit());
    }
    for (auto index = static_cast<PatternIndex>(patterns_.size()); index-- > 0;) {
      Node& node = nodes_[index];
      node.below += suspects_.amounts[index].bytes;
      node.spread += suspects_.amounts[index].bytes;
      if (patterns_[index].parent == kNoPattern) continue;
      Node& above = nodes_[patterns_[index].parent];
      above.below += node.below;
      if (stands_alone(index) || patterns_[index].in_modules) continue;
      above.spread += node.below;
      if (above.heaviest_spread == kNoPattern || node.below > nodes_[above.heaviest_spread].below)
        above.heaviest_spread = index;
    }
  }

  // The variables of threads that stand at the same lines are one holder.
  void group_threads() {
    std::unordered_map<uint64_t, uint64_t> signatures;
    for (const Stack& stack : stacks_) signatures[stack.id] = stack.signature();
    std::map<uint64_t, std::vector<PatternIndex>> groups;
    for (PatternIndex index = 0; index < patterns_.size(); ++index) {
      if (!patterns_[index].by_thread || patterns_[index].count < 2) continue;
      groups
          [signatures[heap_.roots()[paths_.visits()[patterns_[index].first].root()].record.thread]]
              .push_back(index);
    }
    for (const auto& [signature, roots] : groups) {
      int64_t bytes = 0;
      for (const PatternIndex root : roots) bytes += nodes_[root].below;
      if (bytes < least_) continue;
      for (const PatternIndex root : roots) suspects_.members[root] = suspects_.list.size();
      is_inside_.push_back(false);
      suspects_.list.push_back({.entry = std::ranges::max(roots, {}, [&](PatternIndex root) {
                                  return nodes_[root].below;
                                })});
    }
  }

  void assign(PatternIndex index) {
    const PathPattern& pattern = patterns_[index];
    const bool is_root = pattern.parent == kNoPattern;
    uint32_t& member = suspects_.members[index];
    if (member != kNoIndex) return;
    if (!is_root && !(nodes_[pattern.parent].is_open && stands_alone(index))) {
      member = pattern.in_modules ? kNoIndex : suspects_.members[pattern.parent];
      return;
    }
    Node& node = nodes_[index];
    node.is_open = is_single(index);
    if ((node.is_open ? node.spread : node.below) < least_ || (is_root && is_namespace(index)))
      return;
    // A library's many small tables are part of having imported it.
    if (is_namespace(index) && !is_own_namespace(index)) return;
    const PatternIndex inner = node.heaviest_spread;
    const bool is_itself = !node.is_open || inner == kNoPattern ||
                           suspects_.amounts[index].bytes > node.spread - node.spread / 8;
    member = suspects_.list.size();
    suspects_.list.push_back({.entry = is_itself ? index : inner});
    is_inside_.push_back(!is_itself);
  }

  bool is_own_namespace(PatternIndex index) const {
    const Path path = paths_.path_to(patterns_[index].first);
    const Hop& module = path.end->is(Family::kModule) ? *path.end : path.hops.back();
    return !module.is(Family::kModule) || module.label == "__main__" ||
           is_own_code(module.place.file);
  }

  void describe(Suspect& suspect, bool is_inside, std::vector<Tally> types) const {
    Finding& finding = suspect.finding;
    const PathPattern& entry = patterns_[suspect.entry];
    const PathPattern& shown = patterns_[most_telling(suspect.entry)];
    Holder holder{.is_spread_out = is_inside && shown.count == 1};
    holder.entries = {vocabulary_.type(shown.type), shown.count};
    finding = {.details = std::move(holder),
               .instances = entry.count,
               .path = from_ended_frame(heap_, paths_.path_to(entry.first)),
               .example_id = heap_.id(paths_.visits()[entry.first].object)};
    finding.basis = entry.start == Start::kOutside ? Basis::kGuessed : finding.path.hops[0].basis;
    set_contents(finding, std::move(types));
    finding.holder_hops = std::max<size_t>(finding.path.hops.size() - (is_inside ? 1 : 0), 1);
    const Type& type = vocabulary_.type(entry.type);
    // A chain is held by its start.
    while (finding.holder_hops > 2 && finding.path.hops[finding.holder_hops - 1].type == type &&
           finding.path.hops.back().type == type &&
           !is_container(vocabulary_.type_role(entry.type))) {
      --finding.holder_hops;
    }
    const std::span<const Hop> hops = std::span(finding.path.hops).first(finding.holder_hops);
    finding.holder = generalized(heap_, hops);
    identify(finding, identity_of_holder(hops, type));
    if (entry.start == Start::kOutside && 2 * entry.bytes_in_hand > entry.bytes)
      finding.claims.push_back({Basis::kGuessed, Circumstance::kInUseByThread});
  }

  uint64_t descriptor_limit() const { return heap_.header().readings.descriptor_limit; }

  void describe_open_files() {
    std::map<uint32_t, TypeHistogram> by_member;
    for (const auto& [index, count] : open_files_) {
      if (suspects_.members[index] != kNoIndex)
        by_member[suspects_.members[index]][patterns_[index].type].count += count;
    }
    for (const auto& [member, types] : by_member) {
      std::vector<Tally> files = types.sorted(vocabulary_);
      uint64_t count = 0;
      for (const Tally& tally : files) count += tally.count;
      if (10 * count < descriptor_limit()) continue;
      Finding& finding = suspects_.list[member].finding;
      finding.open_files = std::move(files);
      std::get<Holder>(finding.details).descriptor_limit = descriptor_limit();
    }
  }

  // An instance, if it is only wrapped in a tuple, as in a cache's key.
  PatternIndex most_telling(PatternIndex entry) const {
    const PatternIndex inner = nodes_[entry].heaviest_spread;
    const bool wraps = vocabulary_.type_role(patterns_[entry].type) == Role::kTuple &&
                       inner != kNoPattern && patterns_[inner].count == patterns_[entry].count &&
                       vocabulary_.type_role(patterns_[inner].type) == Role::kInstance;
    return wraps ? inner : entry;
  }

  const std::vector<Stack>& stacks_;
  const BigVector<PathPattern>& patterns_;
  const ShortestPaths& paths_;
  const Vocabulary& vocabulary_;
  const Heap& heap_;
  const int64_t least_;
  const std::map<PatternIndex, uint64_t> open_files_;
  std::vector<Node> nodes_;
  Suspects suspects_;
  std::vector<bool>
      is_inside_;  // by suspect: its entry lies in the holder, and is not the holder itself
};

}  // namespace

std::vector<Amount> amounts_of_data(const PathPatterns& patterns) {
  const Vocabulary& vocabulary = patterns.collected().vocabulary;
  std::vector<Amount> amounts;
  amounts.reserve(patterns.all().size());
  std::vector<bool> in_code;
  for (const PathPattern& pattern : patterns.all()) {
    const bool is_of_many =
        pattern.parent != kNoPattern && patterns.all()[pattern.parent].count >= kManyFunctions;
    in_code.push_back(pattern.is_compiled ||
                      (vocabulary.type(pattern.type).family == Family::kCode && !is_of_many) ||
                      (pattern.parent != kNoPattern && in_code[pattern.parent]));
    // Many classes or functions on one path were made at run time.
    const bool is_definition = has_label(vocabulary.type_role(pattern.type)) &&
                               pattern.count == 1 && pattern.native_bytes == 0;
    const bool is_alive = pattern.start == Start::kRoot || pattern.start == Start::kOutside;
    amounts.push_back(is_alive && !in_code.back() && !is_definition ? amount_of(pattern)
                                                                    : Amount{});
  }
  return amounts;
}

Suspects find_holders(HeapSession& session, const PathPatterns& patterns,
                      std::vector<Amount> amounts, int64_t least) {
  return HolderFinder(session, patterns, std::move(amounts), least).find();
}

}  // namespace gcdump
