// Turns objects into the rows and edges of a block.
#pragma once

#include <span>

#include "capture/walker/base/guard.h"
#include "capture/walker/describe/subject.h"
#include "formats/dump_writer.h"

namespace gcdump::walker {

class Describer {
 public:
  explicit Describer(Heap& heap);

  // Describes the objects from `begin` on, until `end` or until there are `most_edges` edges, and
  // returns where it stopped. An object may be described again, and then shows what has been learnt
  // since. The edges still point at addresses.
  Position describe(Position begin, Position end, size_t most_edges = SIZE_MAX);

  std::span<dump_writer::Object> rows() const { return rows_.span(); }
  References& references() { return references_; }

  // Adds a caveat for each type whose instances gave trouble.
  void report_troubles();

 private:
  enum class Stage : uint8_t { kHeader, kTraversal, kFields };

  void look_ahead() const;
  void describe_next();
  bool read_gc_head(const TypeInfo& type, dump_writer::Object& row);
  bool traverse(TypeInfo& type, dump_writer::Object& row);
  void finish(dump_writer::Object& row);
  void recover(Trouble trouble);
  void make_opaque(TypeInfo& type, uint32_t& counter, dump_writer::Object& row);
  void enter(Stage stage) {
    checkpoint();
    stage_ = stage;
    checkpoint();
  }

  Heap& heap_;
  References references_;
  PageVector<dump_writer::Object> rows_;
  Position next_ = 0;
  Stage stage_ = Stage::kHeader;
};

}  // namespace gcdump::walker
