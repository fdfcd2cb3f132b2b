#include "analysis/cycles/cycle_findings.h"

#include <fmt/format.h>

#include <algorithm>

#include "analysis/cycles/cycle_forms.h"
#include "analysis/cycles/cycle_paths.h"
#include "analysis/identity/fingerprint.h"
#include "analysis/naming/type_histogram.h"
#include "support/interned.h"

namespace gcdump {
namespace {

constexpr size_t kMostBystanders = 5;
constexpr size_t kMostDescriptors = 4;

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
    const ObjectIndex awaited = vocabulary_.attribute(object, "_fut_waiter");
    return awaited != kNoObject && vocabulary_.family(awaited) != Family::kNone;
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
      Hop& hop =
          tally.held_through.emplace(fold_path(vocabulary_, cycles_.steps_to(node, 3)).hops.back());
      hop.reference = hop.reference.without_key();
    }
    if (vocabulary_.role(object) == Role::kInstance) {
      inherited.bearer = vocabulary_.canonical(heap_.object(object).type);
    }
  }

  void add_open_file(ObjectIndex object, Contents& contents) {
    Tally& tally = contents.open_files.add(vocabulary_, object);
    if (tally.count <= kMostDescriptors) tally.descriptors.emplace_back(heap_.label(object));
  }

  const CycleGroups& cycles_;
  const Vocabulary& vocabulary_;
  const Heap& heap_;
  BigVector<Inherited> inherited_;
  std::vector<Contents> contents_;
};

bool is_same_reference(const Hop& a, const Hop& b) {
  if (a.reference.is_variable())
    return b.reference.is_variable() && a.reference.name == b.reference.name;
  return a.type == b.type && a.reference.without_key() == b.reference && a.inner == b.inner;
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

// Objects with finalizers that a cycle of another kind holds are a finding of their own.
std::optional<Finding> describe_held(const Vocabulary& vocabulary, const Finding& holder, Kind kind,
                                     const HeldFinalizers& held) {
  Cycle cycle{.kind = kind,
              .cut = {holder.cut().begin(), holder.cut().end()},
              .finalizers = held.finalizers.sorted(vocabulary)};
  if (cycle.finalizers.empty() || kind == holder.kind()) return std::nullopt;
  Finding finding{.path = holder.path,
                  .example_id = holder.example_id,
                  .place = holder.place,
                  .modules = holder.modules,
                  .held_by = holder.fingerprint,
                  .startup = holder.startup};
  for (const Tally& tally : cycle.finalizers) finding.instances += tally.count;
  finding.details = std::move(cycle);
  set_contents(finding, held.types.sorted(vocabulary));
  identify(finding, identity_of_held(holder.identity));
  for (const std::string& former : holder.former_identities)
    finding.former_identities.push_back(identity_of_held(former));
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
        .basis = group.guessed ? Basis::kGuessed : Basis::kProved,
        .former_identities = {group.former_identities.begin(), group.former_identities.end()},
        .mistakes = list_mistakes(group, cycles.reference_kinds(), locator),
        .instances = group.instances,
        .open_files = contents.open_files.sorted(vocabulary),
        .path = fold_path(vocabulary, steps),
        .example_id = heap.id(steps.front().source),
        .startup = group.startup,
    });
    Cycle& cycle = finding.details.emplace<Cycle>(Cycle{
        .kind = group.kind,
        .form = form_of_cycle(vocabulary, steps, finding.path, group.made),
        .is_made_at_run_time = group.made.has_value(),
        .cut = list_cuts(group, cycles.reference_kinds(), finding.path),
        .frees = contents.frees,
        .bystanders = contents.bystanders.sorted(vocabulary),
        .finalizers = contents.finalizers.sorted(vocabulary),
        .pending_tasks = contents.pending_tasks,
    });
    cycle.bystanders.resize(std::min(cycle.bystanders.size(), kMostBystanders));
    if (group.shared_with != kNoIndex)
      cycle.shared_with = cycles.groups()[group.shared_with].identity;
    if (group.made) finding.place = describe_object(vocabulary, group.made->source).place;
    if (group.kind == Kind::kHiddenCycle) {
      const Step hiding = hiding_step(vocabulary, steps);
      finding.culprit = intern(native_name(heap.type_of(hiding.source)));
      cycle.omission = omission_at(vocabulary, hiding);
    }
    identify(finding, group.identity);
    set_contents(finding, contents.types.sorted(vocabulary));
    locator.locate(finding);
    for (auto part :
         {describe_held(vocabulary, finding, Kind::kResurrection, contents.resurrectable),
          describe_held(vocabulary, finding, Kind::kUncollectable, contents.uncollectable)}) {
      if (part) held.push_back(std::move(*part));
    }
  }
  std::move(held.begin(), held.end(), std::back_inserter(findings));
  return findings;
}

}  // namespace gcdump
