// Turns objects into the rows and edges of a block.
#pragma once

#include <span>

#include "capture/walker/base/guard.h"
#include "capture/walker/describe/c_fields.h"
#include "capture/walker/describe/code.h"
#include "capture/walker/interpreter/builtin_types.h"
#include "capture/walker/tables/notes.h"
#include "formats/dump_writer.h"

namespace gcdump::walker {

class Describer {
 public:
  Describer(const Runtime& runtime, Census& census, Names& names, Types& types,
            PythonBlocks& blocks, bool previews);

  // From now on, trouble with a tracked object costs that object, and not the walk.
  void tolerate_damage() { tolerant_ = true; }

  // Describes the objects from `begin` on, until `end` or until there are `most_edges` edges, and
  // returns where it stopped. An object may be described again, and then shows what has been learnt
  // since. The edges still point at addresses.
  Position describe(Position begin, Position end, size_t most_edges = SIZE_MAX);

  PageVector<dump_writer::Object>& rows() { return rows_; }
  References& references() { return references_; }

  // An edge to add whenever `holder` is described from now on. Unless holders come in rising order,
  // sort_guesses() must follow.
  void add_guess(Position holder, Edge edge);
  void sort_guesses();

  // Adds a caveat for each type whose instances gave trouble.
  void report_troubles(Notes& notes) const;

 private:
  enum class Stage : uint8_t { kHeader, kTraversal, kFields };

  struct Guess {
    Position holder;
    Edge edge;
  };

  void claim_references(const Subject& subject);
  void look_ahead() const;
  void describe_next();
  bool read_gc_head(const TypeInfo& type, dump_writer::Object& row);
  bool traverse(TypeInfo& type, dump_writer::Object& row);
  void finish(dump_writer::Object& row);
  bool is_certainly_object(Position position) const;
  void recover(Trouble trouble);
  void make_opaque(TypeInfo& type, uint32_t& counter, dump_writer::Object& row);
  void enter(Stage stage) {
    checkpoint();
    stage_ = stage;
    checkpoint();
  }

  const Runtime& runtime_;
  Census& census_;
  Names& names_;
  Types& types_;
  PythonBlocks& blocks_;
  const bool previews_;
  bool tolerant_ = false;
  BuiltinTypes builtin_types_;
  ClosureCode closures_;
  CFields c_fields_;
  PageVector<Guess> guesses_;
  References references_;
  PageVector<dump_writer::Object> rows_;
  Position next_ = 0;
  Stage stage_ = Stage::kHeader;
};

}  // namespace gcdump::walker
