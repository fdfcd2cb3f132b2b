// The header that CPython puts before each container, and the circular lists made of it.
#pragma once

#include <cstdint>

namespace gcdump {

// Names and bits are CPython's. `_gc_prev` holds two flags below either the previous head or,
// while a collection counts references, gc_refs; the list is then linked forwards only.
struct PyGC_Head {
  uintptr_t _gc_next;
  uintptr_t _gc_prev;

  static constexpr uintptr_t kFinalized = 1;
  static constexpr uintptr_t kCollecting = 2;
  static constexpr int kShift = 2;
  static constexpr uintptr_t kFlags = kFinalized | kCollecting;

  PyGC_Head* next() const { return reinterpret_cast<PyGC_Head*>(_gc_next); }
  PyGC_Head* prev() const { return reinterpret_cast<PyGC_Head*>(_gc_prev & ~kFlags); }
  void set_next(PyGC_Head* head) { _gc_next = reinterpret_cast<uintptr_t>(head); }
  void set_prev(PyGC_Head* head) {
    _gc_prev = (_gc_prev & kFlags) | reinterpret_cast<uintptr_t>(head);
  }

  bool finalized() const { return (_gc_prev & kFinalized) != 0; }
  bool collecting() const { return (_gc_prev & kCollecting) != 0; }
  void clear_collecting() { _gc_prev &= ~kCollecting; }
  uintptr_t gc_refs() const { return _gc_prev >> kShift; }
  void start_collecting(uintptr_t refs) {
    _gc_prev = (_gc_prev & kFinalized) | kCollecting | refs << kShift;
  }
  void increment_refs() { _gc_prev += uintptr_t{1} << kShift; }
  // Below zero it wraps to a huge count, and the object stays alive.
  void decrement_refs() { _gc_prev -= uintptr_t{1} << kShift; }
};

static_assert(sizeof(PyGC_Head) == 2 * sizeof(void*));

// A list's sentinel. Its members point at it, so it cannot move.
class GcList {
 public:
  GcList() { clear(); }
  GcList(const GcList&) = delete;
  GcList& operator=(const GcList&) = delete;
  ~GcList() = default;

  void clear() {
    sentinel_._gc_next = sentinel_._gc_prev = reinterpret_cast<uintptr_t>(&sentinel_);
  }
  bool empty() const { return first() == &sentinel_; }
  PyGC_Head* first() const { return sentinel_.next(); }
  PyGC_Head* end() { return &sentinel_; }

  // `head` must be on no list, or on one that is being taken apart.
  void append(PyGC_Head* head) {
    PyGC_Head* last = sentinel_.prev();
    last->set_next(head);
    head->set_prev(last);
    head->set_next(&sentinel_);
    sentinel_.set_prev(head);
  }

  // Takes `head` from the list that it is on.
  void take(PyGC_Head* head) {
    head->prev()->set_next(head->next());
    head->next()->set_prev(head->prev());
    append(head);
  }

  // Takes all of `from`, to follow this list's own members.
  void merge(GcList& from) {
    if (from.empty()) return;
    PyGC_Head* last = sentinel_.prev();
    last->set_next(from.first());
    from.first()->set_prev(last);
    sentinel_.set_prev(from.sentinel_.prev());
    sentinel_.prev()->set_next(&sentinel_);
    from.clear();
  }

  void reverse() {
    GcList reversed;
    while (!empty()) reversed.take(sentinel_.prev());
    merge(reversed);
  }

 private:
  PyGC_Head sentinel_{};
};

}  // namespace gcdump
