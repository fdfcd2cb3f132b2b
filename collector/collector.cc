#include "collector/collector.h"

#include <algorithm>
#include <cassert>

#include "collector/marker.h"
#include "collector/rules.h"
#include "collector/untracking.h"

namespace gcdump {
namespace {

// More references than a dump can have, so that subtracting never brings it to zero.
constexpr uintptr_t kAlwaysAlive = UINTPTR_MAX >> (PyGC_Head::kShift + 1);

[[maybe_unused]] bool is_valid_list(GcList& list, bool collecting) {
  PyGC_Head* previous = list.end();
  for (PyGC_Head* head = list.first(); head != list.end(); previous = head, head = head->next()) {
    if (head->prev() != previous || head->collecting() != collecting) return false;
  }
  return list.end()->prev() == previous;
}

class Collector {
 public:
  Collector(Heap& heap, const CollectOptions& options)
      : heap_(heap), options_(options), rules_(rules_for(heap.header(), options.generation)) {
    result_.verdicts.grow_to(heap.tracked_count());
    result_.caveats = rules_.caveats;
  }

  Collection run() {
    merge_generations();
    update_refs();
    subtract_refs();
    move_unreachable();
    drop_untracked();
    if (rules_.reverses_garbage) unreachable_.reverse();
    assert(is_valid_list(young_, false) && is_valid_list(unreachable_, true));
    move_legacy_finalizers();
    move_legacy_finalizer_reachable();
    assert(is_valid_list(finalizers_, false) && is_valid_list(unreachable_, true));
    handle_weakrefs();
    finalize_garbage();
    handle_resurrected_objects();
    delete_garbage();
    handle_legacy_finalizers();
    // The survivors grow old, and no head is left pointing at a list of this collector's.
    for (GcList* list : {&young_, &unreachable_, &finalizers_, &untracked_}) {
      heap_.generation(Generation::kOld).merge(*list);
    }
    return std::move(result_);
  }

 private:
  // `visit` may move its head to another list.
  template <class Visit>
  void for_each(GcList& list, Visit visit) {
    for (PyGC_Head *head = list.first(), *next = nullptr; head != list.end(); head = next) {
      next = head->next();
      visit(head, heap_.index_of(head));
    }
  }

  // The head that tp_traverse reaches by this edge, if this collection still has it in question.
  PyGC_Head* collecting_target(EdgeIndex edge) {
    const uint32_t target = heap_.raw_target(edge);
    if (!heap_.is_tracked(target)) return nullptr;
    PyGC_Head* head = heap_.head(target);
    return head->collecting() ? head : nullptr;
  }

  void prefetch_head(EdgeIndex edge) {
    const uint32_t target = heap_.raw_target(edge);
    prefetch(heap_.head(heap_.is_tracked(target) ? target : 0));
  }

  // Of the members of `list`, those that pass `is_start` and all that they lead to within it.
  template <class IsStart>
  ObjectSet reach_within(GcList& list, IsStart is_start) {
    ObjectSet marked = ObjectSet::full(heap_.tracked_count());
    BigVector<ObjectIndex> starts;
    for_each(list, [&](PyGC_Head* head, ObjectIndex index) {
      marked.erase(index);
      if (is_start(head, index)) starts.push_back(index);
    });
    Marker<Follow::kWhatCollectorSees> marker(heap_, std::move(marked));
    for (const ObjectIndex index : starts) marker.mark(index);
    marker.spread();
    return marker.take();
  }

  // Afterwards `young_` holds every object that this collection examines.
  void merge_generations() {
    heap_.link_generations();
    if (options_.unfreeze) {
      heap_.generation(Generation::kOld).merge(heap_.generation(Generation::kPermanent));
    }
    for (const Generation generation : rules_.merge_order) {
      young_.merge(heap_.generation(generation));
    }
  }

  // Afterwards each is COLLECTING, with gc_refs equal to its refcount.
  void update_refs() {
    for_each(young_, [&](PyGC_Head* head, ObjectIndex index) {
      const Object& object = heap_.object(index);
      head->start_collecting(object.is_immortal() ? kAlwaysAlive : object.refcount);
    });
    const auto pin = [&](ObjectIndex index) {
      if (heap_.is_tracked(index) && heap_.head(index)->collecting())
        heap_.head(index)->start_collecting(kAlwaysAlive);
    };
    for (const ObjectIndex index : options_.pinned) pin(index);
    for (const auto& [object, root] : heap_.roots()) {
      if (rules_.defers_counts && root.thread != 0 && !root.greenlet) pin(object);
    }
  }

  // Afterwards gc_refs counts only the references from outside `young_`.
  void subtract_refs() {
    constexpr EdgeIndex kAhead = 96;
    const EdgeIndex last_edge = heap_.edge_count() - 1;
    for_each(young_, [&](PyGC_Head*, ObjectIndex index) {
      for (const EdgeIndex edge : heap_.edges(index)) {
        prefetch_head(std::min(edge + kAhead, last_edge));
        if (PyGC_Head* target = collecting_target(edge)) target->decrement_refs();
      }
    });
    for (const auto [source, edge] : heap_.borrowed()) {
      if (!heap_.is_tracked(source) || !heap_.head(source)->collecting()) continue;
      if (PyGC_Head* target = collecting_target(edge)) target->increment_refs();
    }
    if (!heap_.interpreters().empty()) restore_refs_between_interpreters();
  }

  // Each has a collector of its own, to which a reference from another comes from outside.
  void restore_refs_between_interpreters() {
    for_each(young_, [&](PyGC_Head*, ObjectIndex index) {
      const uint64_t interpreter = heap_.interpreter_of(index);
      for (const EdgeIndex edge : heap_.edges(index)) {
        PyGC_Head* target = collecting_target(edge);
        if (target != nullptr && heap_.interpreter_of(heap_.target(edge)) != interpreter)
          target->increment_refs();
      }
    });
  }

  // Afterwards `unreachable_` holds, in list order and still COLLECTING, all that nothing outside
  // leads to. CPython marks by moving objects between the lists, which reorders only survivors.
  void move_unreachable() {
    const ObjectSet alive =
        reach_within(young_, [](PyGC_Head* head, ObjectIndex) { return head->gc_refs() != 0; });
    GcList reachable;
    for_each(young_, [&](PyGC_Head* head, ObjectIndex index) {
      if (alive.contains(index)) head->clear_collecting();
      (head->collecting() ? unreachable_ : reachable).append(head);
    });
    young_.clear();
    young_.merge(reachable);
  }

  // Afterwards `unreachable_` lacks the containers that CPython would have untracked by now. They
  // hold nothing that is tracked, so no other verdict depends on when that is done.
  void drop_untracked() {
    if (rules_.untracks_in.empty() || unreachable_.first() == unreachable_.end()) return;
    const ObjectSet untracked = find_untracked(
        heap_, rules_, [&](ObjectIndex index) { return !heap_.head(index)->collecting(); });
    for_each(unreachable_, [&](PyGC_Head* head, ObjectIndex index) {
      if (!untracked.contains(index)) return;
      head->clear_collecting();
      untracked_.take(head);
    });
  }

  // Afterwards the unreachable objects with tp_del are in `finalizers_`.
  void move_legacy_finalizers() {
    for_each(unreachable_, [&](PyGC_Head* head, ObjectIndex index) {
      if (!heap_.type_of(index).tp_del) return;
      head->clear_collecting();
      finalizers_.take(head);
    });
  }

  // Afterwards so is all the garbage that they reach, breadth first, as gc.garbage shows it.
  void move_legacy_finalizer_reachable() {
    for (PyGC_Head* head = finalizers_.first(); head != finalizers_.end(); head = head->next()) {
      for (const EdgeIndex edge : heap_.edges(heap_.index_of(head))) {
        if (PyGC_Head* target = collecting_target(edge)) {
          target->clear_collecting();
          finalizers_.take(target);
        }
      }
    }
  }

  // A callback runs if its referent is in `unreachable_` and its weak reference is not.
  void handle_weakrefs() {
    const auto doomed = [&](ObjectIndex index) {
      return heap_.is_tracked(index) && heap_.head(index)->collecting();
    };
    std::vector<Weakref> firing;
    for (const Weakref& weakref : heap_.weakrefs()) {
      if (weakref.callback && doomed(weakref.referent) && !doomed(weakref.weakref)) {
        firing.push_back(weakref);
      }
    }
    if (firing.empty()) return;
    const auto by_referent = [](const Weakref& a, const Weakref& b) {
      return a.referent < b.referent;
    };
    std::stable_sort(firing.begin(), firing.end(), by_referent);
    for_each(unreachable_, [&](PyGC_Head*, ObjectIndex index) {
      const auto [from, to] =
          std::equal_range(firing.begin(), firing.end(), Weakref{0, index, true}, by_referent);
      std::copy(from, to, result_.callbacks.extend(to - from));
    });
  }

  // Finalizers run once, in list order.
  void finalize_garbage() {
    for_each(unreachable_, [&](PyGC_Head* head, ObjectIndex index) {
      if (head->finalized() || !heap_.type_of(index).tp_finalize) return;
      head->_gc_prev |= PyGC_Head::kFinalized;
      result_.finalizers.push_back(index);
    });
  }

  // Afterwards only what no finalizer can reach, and so revive, is still COLLECTING.
  void handle_resurrected_objects() {
    if (result_.finalizers.empty()) return;
    const ObjectSet revivable = reach_within(unreachable_, [&](PyGC_Head*, ObjectIndex index) {
      return has_pending_finalizer(heap_, index);
    });
    for_each(unreachable_, [&](PyGC_Head* head, ObjectIndex index) {
      if (!revivable.contains(index)) return;
      head->clear_collecting();
      result_.verdicts[index] = Verdict::kResurrectable;
    });
  }

  // Under DEBUG_SAVEALL, CPython saves here what it would otherwise clear.
  void delete_garbage() {
    for_each(unreachable_, [&](PyGC_Head* head, ObjectIndex index) {
      if (head->collecting()) result_.verdicts[index] = Verdict::kCollectable;
      head->clear_collecting();
      result_.garbage.push_back(index);
    });
  }

  void handle_legacy_finalizers() {
    for_each(finalizers_, [&](PyGC_Head*, ObjectIndex index) {
      result_.verdicts[index] = Verdict::kUncollectable;
      result_.garbage.push_back(index);
    });
  }

  Heap& heap_;
  const CollectOptions& options_;
  const Rules rules_;
  GcList young_;
  GcList unreachable_;
  GcList finalizers_;
  GcList untracked_;
  Collection result_;
};

}  // namespace

std::string_view name_of(Verdict verdict) {
  constexpr std::string_view kNames[] = {"alive", "collectable", "resurrectable", "uncollectable"};
  return kNames[static_cast<size_t>(verdict)];
}

Collection collect(Heap& heap, const CollectOptions& options) {
  return Collector(heap, options).run();
}

bool has_pending_finalizer(const Heap& heap, ObjectIndex object) {
  return heap.type_of(object).tp_finalize && !heap.object(object).has(kFinalized);
}

}  // namespace gcdump
