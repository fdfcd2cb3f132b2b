// Gives the tracked objects of every interpreter their positions, in either kind of build.
#pragma once

#include "capture/walker/discover/heap_pages.h"

namespace gcdump::walker {

class TrackedObjects {
 public:
  TrackedObjects(const Runtime& runtime, Census& census, Notes& notes)
      : runtime_(runtime), census_(census), notes_(notes) {}

  // Unless `tolerant`, damage ends the walk.
  void find(bool tolerant) {
    runtime_.for_each_interpreter([&](const Interpreter& interpreter) {
      const Position first = census_.size();
      runtime_.layout.free_threaded != 0
          ? pages_.read(interpreter, tolerant, generations_)
          : read_generations(interpreter, tolerant, census_, notes_, generations_);
      if (interpreter.id() != 0 && census_.size() != first)
        dump_writer::write_interpreter(notes_.lines(), interpreter.id(), first,
                                       census_.size() - first);
    });
    census_.end_tracked();
  }

  std::span<const GenerationEnd> generations() const { return generations_.span(); }

 private:
  const Runtime& runtime_;
  Census& census_;
  Notes& notes_;
  HeapPages pages_{census_, notes_};
  Generations generations_;
};

}  // namespace gcdump::walker
