#include "analysis/explain/remedies.h"

#include <algorithm>

#include "analysis/naming/readable_paths.h"
#include "analysis/source/source_scan.h"

namespace gcdump {
namespace {

class RemedyChooser : RemedyFacts {
 public:
  RemedyChooser(const Finding& finding, const RemedyFacts& facts)
      : RemedyFacts(facts),
        finding_(finding),
        kept_(*finding.retention()),
        hops_(kept_.path_to_heaviest.hops),
        holder_hops_(std::clamp<size_t>(finding.holder_hops, 1, hops_.size())),
        owner_(hops_[holder_hops_ - 1]),
        holder_(kept_.path_to_heaviest.object_at(holder_hops_)),
        grows_(finding.kind() == Kind::kGrowth),
        // In one dump, a few entries are not a sign that more will come.
        piles_up_(finding.instances >= (grows_ ? 2 : 20)) {}

  // The more specific remedies come first. tests/cli/test_remedies.py tries each on a real leak.
  Remedy choose() const {
    using enum Family;
    if (is_import) return Remedy::kImports;
    if (is_stranded) return Remedy::kStranded;
    if (passes(Link::kAwaitsThread)) return Remedy::kWakeThread;
    if (finding_.kind() == Kind::kUnowned) return Remedy::kMissingDecref;
    if (are_abandoned(StackKind::kTask)) return Remedy::kCancelTask;
    if (are_abandoned(StackKind::kGreenlet)) return Remedy::kKillGreenlet;
    if (are_abandoned(StackKind::kThread))
      return passes(kTimerThread) ? Remedy::kCancelTimer : Remedy::kEndThread;
    if (is_ipython_output) return Remedy::kIpythonOut;
    if (std::ranges::any_of(hops_, is_last_exception)) return Remedy::kLastException;
    if (std::ranges::any_of(hops_, [](const Hop& hop) {
          return hop.is(kClass) && hop.label == "weakref.finalize";
        }))
      return holds_own_referent ? Remedy::kFinalizeHoldsObject : Remedy::kFinalizeRepeats;
    if (is_held_by(kWeakKeyDict) && value_holds_key) return Remedy::kValueHoldsKey;
    if (passes(Link::kAbcCache)) return Remedy::kAbcCache;
    if (piles_up(kClass)) return Remedy::kClassesAtRunTime;
    if (const Remedy remedy = choose_for_arrays(); remedy != Remedy::kNone) return remedy;
    if (are_hooks()) return Remedy::kRemoveHooks;
    if (piles_up(kMemoryView)) return Remedy::kCopyMemoryview;
    if (entry.family == kString && entries_lead_to_more) return Remedy::kPlainString;
    if (passes(kTimerHandle) && passes(kContext)) return Remedy::kTimerContext;
    if (piles_up(kTimerHandle)) return Remedy::kPendingTimers;
    if (keeps_its_own_instances(finding_)) return Remedy::kCacheKeepsSelf;
    if (is_held_by(kLruCache))
      return owner_.follows(Link::kCacheTable) ? Remedy::kCacheWithoutBound
                                               : Remedy::kCacheWithBound;
    if (piles_up(kTraceback)) return Remedy::kRaisedAgain;
    if (passes(kTraceback, "tb_frame")) return Remedy::kStoredException;
    if ((piles_up(kTask) || piles_up(kFuture)) &&
        (passes(kTask, "_result") || passes(kFuture, "_result")))
      return Remedy::kFinishedTasks;
    if (passes(Link::kDefaults, holder_hops_ - std::min<size_t>(holder_hops_, 2)))
      return Remedy::kDefaultArgument;
    if (is_in(kLogger, "handlers") && piles_up_) return Remedy::kHandlers;
    if (is_in(kLogManager, "loggerDict")) return Remedy::kLoggers;
    if (is_in(kModule, "__warningregistry__")) return Remedy::kWarnings;
    if (passes(Link::kAtExit)) return Remedy::kAtExit;
    if (is_held_by(kQueue) && piles_up_) return Remedy::kBoundQueue;
    if (piles_up(kMockCall)) return Remedy::kMockCalls;
    if (piles_up(kTeeBuffer)) return Remedy::kTeeBranch;
    if (piles_up(kMethod) || (piles_up(kTuple) && holds_methods)) return Remedy::kCallbacks;
    if (piles_up_ && is_chain && (entry.family == kFunction || entry.family == kCell))
      return Remedy::kWrappedAgain;
    if (piles_up(kFunction) || piles_up(kPartial) || (piles_up(kTuple) && holds_closures))
      return Remedy::kClosures;
    if (kept_.native_bulk && kept_.native_bulk->is_shared_memory) return Remedy::kCloseShared;
    if (is_one_native_object()) return Remedy::kNativeObject;
    if (piles_up_ && are_parts_of_wholes()) return Remedy::kCopyPart;
    return piles_up_ ? choose_for_plain_entries() : Remedy::kNone;
  }

  // Whether the user can apply the remedy to a holder in a library, by changing how they call it.
  bool is_up_to_caller(Remedy remedy) const {
    if (remedy == Remedy::kCallbacks || remedy == Remedy::kClosures ||
        remedy == Remedy::kRemoveHooks)
      return holds_own_callbacks;
    return remedy == Remedy::kLibraryTable || remedy == Remedy::kMockCalls ||
           remedy == Remedy::kIpythonOut || remedy == Remedy::kNativeObject ||
           remedy == Remedy::kClassesAtRunTime ||
           (!calls_that_lead_to(remedy).empty() && has_own_line() && !is_called_by_package);
  }

 private:
  Remedy choose_for_arrays() const {
    using enum Family;
    const std::optional<NativeBulk>& bulk = kept_.native_bulk;
    const std::optional<Views>& views = kept_.views;
    const bool has_tensors = kept_.heaviest.type.family == kTensor || hops_.back().is(kTensor);
    if (bulk && bulk->is_autograd_graph && has_tensors) return Remedy::kDetachGraph;
    if (finding_.instances == 0) return Remedy::kNone;
    if (bulk && bulk->is_shared_memory && has_tensors && piles_up_)
      return Remedy::kCloneSharedTensor;
    if (views && views->keep_much_more()) {
      if (views->type.family == kTensor) return Remedy::kCloneTensor;
      if (views->type.family == kArrowData) return Remedy::kCopyArrowSlice;
    }
    // A view that only has another shape needs all that it keeps.
    const bool uses_all = views && views->used >= views->kept - views->kept / 5;
    return passes(kNumpyArray, "base", holder_hops_ - 1) && !uses_all ? Remedy::kCopyView
                                                                      : Remedy::kNone;
  }

  // A module has a dict for each sort of hook, and a tensor has its own in C fields.
  bool are_hooks() const {
    const bool is_table =
        (owner_.is(Family::kTorchModule) && owner_.reference.name.ends_with("_hooks")) ||
        (owner_.is(Family::kTensor) && owner_.reference.has_no_syntax());
    return is_table && is_dict(holder_.type.family) && piles_up_;
  }

  // The program may need these entries, so a limit is suggested only for data that keeps growing
  // and that nothing seems to read.
  Remedy choose_for_plain_entries() const {
    using Reading = HolderUsage::Reading;
    const Family container = holder_.type.family;
    if (is_own_holder && is_chain) return Remedy::kChain;
    if (is_temporary()) return Remedy::kOneAtATime;
    if (is_own_holder && grows_) {
      if (usage.removal) return Remedy::kMissedRemoval;
      if (is_dict(container) && usage.reading != Reading::kElsewhere) return Remedy::kNewKeys;
      if (container == Family::kList && usage.reading == Reading::kNever)
        return Remedy::kOnlyAppended;
    }
    const bool is_table = is_dict(container) || container == Family::kSet;
    return is_table && library_stores && !is_own_holder && has_own_line() ? Remedy::kLibraryTable
                                                                          : Remedy::kNone;
  }

  // A few threads that each keep very many things are workers, and those things are the problem.
  bool are_abandoned(StackKind kind) const {
    constexpr uint64_t kFewWorkers = 20;
    constexpr uint64_t kManyThings = 1000;
    const std::optional<Waiters>& waiters = kept_.waiters;
    return waiters && waiters->kind == kind &&
           (grows_ || waiters->count >= kFewWorkers ||
            finding_.objects < kManyThings * waiters->count);
  }

  bool is_one_native_object() const {
    return finding_.instances == (grows_ ? 0 : 1) && 2 * finding_.native_bytes > finding_.bytes &&
           kept_.heaviest.count <= 1 && entry.family != Family::kSharedNativeMemory;
  }

  bool are_parts_of_wholes() const {
    if (kept_.views) return kept_.views->keep_much_more();
    const uint64_t least = finding_.instances * (64 << 10);
    const Hop& last = hops_.back();
    const auto slices = [](const Site& site) {
      return site.is_own() && site.role == Site::Role::kKeeps && takes_part(site.text);
    };
    return (last.type == entry && last.reference.kind == Reference::Kind::kField &&
            kept_.heaviest.type != entry && kept_.heaviest.bytes >= least) ||
           (finding_.native_bytes >= least && std::ranges::any_of(finding_.sites, slices));
  }

  // Whether the container is being built, or a loop is going through it.
  bool is_temporary() const {
    const bool is_iterated = owner_.follows(Link::kIterable) && holder_hops_ > 1;
    return hops_[holder_hops_ - (is_iterated ? 2 : 1)].reference.is_temporary();
  }

  bool has_own_line() const { return std::ranges::any_of(finding_.sites, &Site::is_own); }
  bool piles_up(Family family) const { return piles_up_ && entry.family == family; }
  bool is_held_by(Family family) const { return owner_.is(family) || holder_.is(family); }
  bool is_in(Family owner, std::string_view attribute) const {
    return owner_.is(owner) && owner_.reference.is_attribute(attribute);
  }
  bool passes(Family family, std::string_view attribute = "", size_t from = 0) const {
    return std::ranges::any_of(hops_.subspan(from), [&](const Hop& hop) {
      return hop.is(family) && (attribute.empty() || hop.reference.is_attribute(attribute));
    });
  }
  bool passes(Link link, size_t from = 0) const {
    return std::ranges::any_of(hops_.subspan(from),
                               [&](const Hop& hop) { return hop.follows(link); });
  }

  const Finding& finding_;
  const Retention& kept_;
  const std::span<const Hop> hops_;  // to the heaviest objects
  const size_t holder_hops_;
  const Hop& owner_;  // the object that refers to the holder
  const Hop& holder_;
  const bool grows_;
  const bool piles_up_;
};

Remedy remedy_for(const Fragmentation& free) {
  constexpr uint64_t kManyArenas = 4;
  using enum Fragmentation::Allocator;
  if (free.allocator == kPymalloc || free.sparse_arenas > 0) return Remedy::kCopySurvivors;
  if (free.allocator == kJemalloc) return Remedy::kJemallocDecay;
  if (free.allocator == kTcmalloc) return Remedy::kTcmallocRelease;
  if (free.allocator == kMimalloc) return Remedy::kMimallocPurge;
  if (free.arenas >= kManyArenas) return Remedy::kArenaMax;
  return free.trimmable >= free.free_bytes / 2 ? Remedy::kMallocTrim : Remedy::kNone;
}

}  // namespace

void choose_remedy(Finding& finding, const RemedyFacts& facts) {
  const RemedyChooser chooser(finding, facts);
  finding.remedy = chooser.choose();
  finding.is_fix_in_library = !finding.library.empty() && !chooser.is_up_to_caller(finding.remedy);
}

void choose_remedy(Finding& finding) {
  if (const NativeMemory* memory = finding.as<NativeMemory>()) {
    if (memory->source == NativeMemory::Source::kLost) finding.remedy = Remedy::kFreeIt;
    if (memory->source == NativeMemory::Source::kShared) finding.remedy = Remedy::kUnmapShared;
  } else if (const Fragmentation* free = finding.as<Fragmentation>()) {
    finding.remedy = remedy_for(*free);
  } else if (const CopyOnWrite* copies = finding.as<CopyOnWrite>()) {
    finding.remedy = copies->is_by_collector ? Remedy::kGcFreeze : Remedy::kShareBuffer;
  }
}

Names calls_that_lead_to(Remedy remedy) {
  switch (remedy) {
    case Remedy::kFinalizeHoldsObject:
      return {"finalize"};
    case Remedy::kAbcCache:
      return {"issubclass", "isinstance"};
    case Remedy::kTimerContext:
    case Remedy::kPendingTimers:
      return {"call_later", "call_at"};
    case Remedy::kRemoveHooks:
      return {"register_hook", "register_forward_hook", "register_forward_pre_hook",
              "register_full_backward_hook"};
    case Remedy::kHandlers:
      return {"addHandler"};
    case Remedy::kLoggers:
      return {"getLogger", "getChild"};
    case Remedy::kWarnings:
      return {"warn"};
    case Remedy::kTeeBranch:
      return {"tee"};
    default:
      return {};
  }
}

bool keeps_its_own_instances(const Finding& finding) {
  const std::vector<Hop>& hops = finding.path.hops;
  for (size_t at = 1; at < hops.size(); ++at) {
    const bool is_cache = hops[at].is(Family::kLruCache) || hops[at].is(Family::kFunction);
    if (is_cache && hops[at - 1].is(Family::kClass) &&
        std::ranges::count(finding.types, Type{hops[at - 1].label}, &Tally::type) > 0)
      return true;
  }
  return false;
}

}  // namespace gcdump
