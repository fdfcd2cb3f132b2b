#include "analysis/cycles/cycle_findings.h"

#include <fmt/format.h>

#include <algorithm>

#include "analysis/cycles/cycle_advice.h"
#include "analysis/cycles/cycle_paths.h"
#include "analysis/naming/type_histogram.h"

namespace gcdump {
namespace {

constexpr size_t kMostBystanders = 5;
constexpr uint64_t kMostDescriptors = 4;

// Objects with a finalizer that are held by a cycle of a milder kind, and all that they hold.
struct HeldFinalizers {
  TypeHistogram finalizers;
  TypeHistogram types;
};

struct Contents {
  TypeHistogram types;
  TypeHistogram bystanders;
  TypeHistogram open_files;
  TypeHistogram finalizers;
  HeldFinalizers resurrectable;
  HeldFinalizers uncollectable;
  uint64_t frees = 0;
  uint64_t pending_tasks = 0;
};

class ContentCounter {
 public:
  explicit ContentCounter(const CycleGroups& cycles)
      : cycles_(cycles),
        vocabulary_(cycles.collected().vocabulary),
        heap_(cycles.collected().heap),
        inherited_(cycles.unreachable().graph().node_count()),
        contents_(cycles.groups().size()) {}

  std::vector<Contents> count() {
    for (const Node node : cycles_.unreachable().graph().nodes()) {
      if (cycles_.group_of(node) != kNoIndex) add(node, contents_[cycles_.group_of(node)]);
    }
    return std::move(contents_);
  }

 private:
  // What a bystander takes from the object that holds it.
  struct Inherited {
    TypeIndex bearer;  // the outermost instance above it, or 0
    Verdict under;     // the gravest finalizer above it
  };

  void add(Node node, Contents& contents) {
    const ObjectIndex object = cycles_.unreachable().object(node);
    const CycleGroups::Holding& holding = cycles_.holding(node);
    contents.types.add(vocabulary_, object);
    if (!holding.shared) contents.frees += heap_.size(object);
    if (heap_.object(object).has(kOpen)) add_open_file(object, contents);
    if (is_pending_task(object)) ++contents.pending_tasks;

    const Verdict verdict = cycles_.collected().collection.verdict(object);
    const bool finalizer =
        verdict == Verdict::kUncollectable
            ? heap_.type_of(object).tp_del
            : verdict == Verdict::kResurrectable && has_pending_finalizer(heap_, object);
    if (finalizer) contents.finalizers.add(vocabulary_, object);
    if (holding.parent == kNoIndex) return;

    Inherited& inherited = inherited_[node] = inherited_[holding.parent];
    add_bystander(node, inherited, contents);
    const bool outermost = finalizer && verdict > inherited.under;
    if (outermost) inherited.under = verdict;
    if (inherited.under == Verdict::kAlive) return;
    HeldFinalizers& held = inherited.under == Verdict::kUncollectable ? contents.uncollectable
                                                                      : contents.resurrectable;
    held.types.add(vocabulary_, object);
    if (outermost) held.finalizers.add(vocabulary_, object);
  }

  bool is_pending_task(ObjectIndex object) const {
    if (vocabulary_.role(object) != Role::kTask) return false;
    const ObjectIndex awaited =
        std::min(vocabulary_.follow(object, "._fut_waiter"),
                 vocabulary_.follow(vocabulary_.follow(object, ".__dict__"), "['_fut_waiter']"));
    return awaited != kNoObject && heap_.type_of(awaited).name != "NoneType";
  }

  // People know their Payload, not the bytearray inside it.
  void add_bystander(Node node, Inherited& inherited, Contents& contents) {
    const ObjectIndex object = cycles_.unreachable().object(node);
    if (inherited.bearer != 0) {
      contents.bystanders[inherited.bearer].bytes += heap_.size(object);
      contents.bystanders[inherited.bearer].native_bytes += heap_.native_size(object);
      return;
    }
    Tally& tally = contents.bystanders.add(vocabulary_, object);
    if (tally.count == 1) {
      tally.detail =
          general_edge(fold_path(vocabulary_, cycles_.steps_to(node, 3)).hops.back().edge);
    }
    if (vocabulary_.role(object) == Role::kInstance) {
      inherited.bearer = vocabulary_.canonical(heap_.object(object).type);
    }
  }

  void add_open_file(ObjectIndex object, Contents& contents) {
    Tally& tally = contents.open_files.add(vocabulary_, object);
    if (tally.count > kMostDescriptors + 1) return;
    if (!tally.detail.empty()) tally.detail += ", ";
    tally.detail += tally.count > kMostDescriptors ? "…" : heap_.label(object);
  }

  const CycleGroups& cycles_;
  const Vocabulary& vocabulary_;
  const Heap& heap_;
  BigVector<Inherited> inherited_;
  std::vector<Contents> contents_;
};

bool is_same_reference(const Hop& a, const Hop& b) {
  const auto variable = [](const Hop& hop) { return hop.edge.substr(hop.edge.find(' ') + 1); };
  return role_of_name(a.edge) == EdgeRole::kVariable
             ? variable(a) == variable(b)
             : a.type == b.type && general_edge(a.edge) == b.edge;
}

std::vector<Cut> list_cuts(const CycleGroup& group, const ReferenceKinds& reference_kinds,
                           const Path& path) {
  std::vector<RankedKind> order;
  order.reserve(group.cuts.size());
  for (const auto& [reference_kind, cuts] : group.cuts)
    order.push_back({reference_kind, cuts.rank});
  std::sort(order.begin(), order.end(),
            [&](RankedKind a, RankedKind b) { return reference_kinds.precedes(a, b); });
  std::vector<Cut> list;
  list.reserve(order.size());
  for (const RankedKind ranked : order) {
    Cut& cut =
        list.emplace_back(Cut{reference_kinds[ranked.kind].hop,
                              group.cuts.at(ranked.kind).references, is_changeable(ranked.rank)});
    // The path knows the index or key, and which of the closures that share a cell it goes through.
    const Hop& shown = path.hops.front();
    if (list.size() == 1 && cut.references == group.instances && shown.cut &&
        is_same_reference(shown, cut.hop)) {
      cut.hop = shown;
    }
  }
  return list;
}

std::vector<Mistake> list_mistakes(const CycleGroup& group, const ReferenceKinds& reference_kinds,
                                   const SourceLocator& locator) {
  std::map<std::string_view, bool> is_own;  // by identity
  for (const KindIndex index : group.mistakes) {
    const ReferenceKind& kind = reference_kinds[index];
    const std::string_view file = locator.file_of(kind.hop);
    if (kind.identity != group.identity) is_own[kind.identity] |= file.empty() || is_own_code(file);
  }
  std::vector<Mistake> mistakes;
  mistakes.reserve(is_own.size());
  for (const auto& [identity, own] : is_own) {
    mistakes.push_back({own ? Mistake::Sort::kOwnReference : Mistake::Sort::kLibraryReference,
                        std::string(identity)});
  }
  return mistakes;
}

std::optional<Finding> describe_held(const Heap& heap, const Finding& holder, Kind kind,
                                     const HeldFinalizers& held) {
  Finding finding{.kind = kind, .finalizers = held.finalizers.sorted(heap)};
  if (finding.finalizers.empty() || kind == holder.kind) return std::nullopt;
  for (const Tally& tally : finding.finalizers) finding.instances += tally.count;
  set_contents(finding, held.types.sorted(heap));
  identify(finding, fmt::format("held by {}", holder.identity));
  for (const std::string& former : holder.former_identities)
    finding.former_identities.push_back("held by " + former);
  finding.held_by = holder.fingerprint;
  finding.place = holder.place;
  finding.modules = holder.modules;
  finding.path = holder.path;
  finding.cut = holder.cut;
  finding.startup = holder.startup;
  finding.example_id = holder.example_id;
  advise_on_held(finding);
  return finding;
}

}  // namespace

std::vector<Finding> describe_cycles(const CycleGroups& cycles, const SourceLocator& locator) {
  const Vocabulary& vocabulary = cycles.collected().vocabulary;
  const Heap& heap = vocabulary.heap();
  const std::vector<Contents> all_contents = ContentCounter(cycles).count();
  CyclePaths paths(cycles);
  std::vector<Finding> findings;
  std::vector<Finding> held;
  for (const CycleGroup& group : cycles.groups()) {
    const Contents& contents = all_contents[findings.size()];
    const std::vector<Step> steps = paths.round(group);
    Finding& finding = findings.emplace_back(Finding{
        .kind = group.kind,
        .instances = group.instances,
        .frees = contents.frees,
        .bystanders = contents.bystanders.sorted(heap),
        .open_files = contents.open_files.sorted(heap),
        .finalizers = contents.finalizers.sorted(heap),
        .path = fold_path(vocabulary, steps),
        .example_id = heap.id(steps.front().source),
        .suspected = group.guessed,
        .startup = group.startup,
    });
    identify(finding, group.identity);
    finding.former_identities.assign(group.former_identities.begin(),
                                     group.former_identities.end());
    finding.mistakes = list_mistakes(group, cycles.reference_kinds(), locator);
    finding.pending_tasks = contents.pending_tasks;
    if (group.shared_with != kNoIndex)
      finding.shared_with = cycles.groups()[group.shared_with].identity;
    set_contents(finding, contents.types.sorted(heap));
    finding.bystanders.resize(std::min(finding.bystanders.size(), kMostBystanders));
    finding.cut = list_cuts(group, cycles.reference_kinds(), finding.path);
    if (group.made) finding.place = describe_object(heap, group.made->source).place;
    locator.locate(finding);
    advise(vocabulary, steps, group.made ? group.made->role : Role::kInstance, finding);
    for (auto part : {describe_held(heap, finding, Kind::kResurrection, contents.resurrectable),
                      describe_held(heap, finding, Kind::kUncollectable, contents.uncollectable)}) {
      if (part) held.push_back(std::move(*part));
    }
  }
  std::move(held.begin(), held.end(), std::back_inserter(findings));
  return findings;
}

}  // namespace gcdump
