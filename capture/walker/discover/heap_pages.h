// Finds the tracked objects of a free-threaded build, which has no lists of them.
//
// They are the blocks of two of each thread's mimalloc heaps, and of the pages that those heaps had
// in threads which have ended. The order is the collector's own, since it decides which nested
// tuples a collection untracks.
#pragma once

#include "capture/walker/allocators/mimalloc_slices.h"
#include "capture/walker/discover/generations.h"

namespace gcdump::walker {

class HeapPages {
 public:
  HeapPages(Census& census, Notes& notes) : census_(census), notes_(notes) {}

  // There is one generation, which counts as the oldest, beside that of the frozen objects. Unless
  // `tolerant`, a damaged page ends the walk.
  void read(const Interpreter& interpreter, bool tolerant, Generations& generations);

 private:
  void read_queues(Address heap);
  void read_abandoned(Address pool, int tag);
  void read_segment(Address segment, int tag);
  void read_page(PythonPage page);
  void mark_free(const MimallocPage& page, Address first);
  void add_if_tracked(Address object);

  Census& census_;
  Notes& notes_;
  size_t prefix_ = 0;  // that the interpreter's debug hooks put before each allocation
  bool is_damaged_ = false;
  bool has_met_collection_ = false;
  HashMap<bool> is_known_;  // segments, and the records of pages
  HashMap<bool> is_checked_type_;
  PageVector<Address> segments_;
  PageVector<uint8_t> is_free_;  // by block of the current page
  PageVector<Address> frozen_;
};

}  // namespace gcdump::walker
