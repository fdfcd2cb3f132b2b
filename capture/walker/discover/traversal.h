// Describes each object of the census in turn, which adds those that it refers to, and counts the
// references to each.
//
// Guesses need the counts of the whole heap, and a dict may be met before the object whose
// namespace it is. So the blocks are kept, compressed, until the end, when the few that such later
// knowledge touches are described again.
#pragma once

#include <span>

#include "capture/walker/describe/describer.h"
#include "capture/walker/describe/equal_values.h"
#include "capture/walker/discover/generations.h"
#include "capture/walker/tables/block_frames.h"

namespace gcdump::walker {

class Traversal {
 public:
  Traversal(const Layout& layout, Census& census, const Types& types, Describer& describer,
            BlockFrames& frames, EqualValues& values)
      : layout_(layout),
        census_(census),
        types_(types),
        describer_(describer),
        frames_(frames),
        values_(values) {}

  void set_generations(std::span<const GenerationEnd> generations) { generations_ = generations; }

  // For a young walk: marks generation 0, and the untracked objects that it alone holds. Following
  // the others could lead through the whole heap.
  void find_owned();

  // Goes on until every object of the census is described. Returns whether there were any left.
  bool catch_up();

  // Objects that later phases come back to, in the order of their positions.
  std::span<const Position> weakrefs() const { return weakrefs_.span(); }
  std::span<const Position> modules() const { return modules_.span(); }
  std::span<const Position> code() const { return code_.span(); }
  std::span<const Position> greenlets() const { return greenlets_.span(); }
  std::span<const Position> guessers() const { return guessers_.span(); }

  // Those that may point at memory which their sizes leave out.
  std::span<const Position> native_holders() const { return native_holders_.span(); }

  // Those whose buffers may have whole pages that were never written.
  std::span<const Position> large() const { return large_.span(); }

  size_t block_count() const { return blocks_.size(); }
  // The block's final frame, which holds until the next call.
  std::string_view block_frame(size_t index);

  void report_troubles(Notes& notes) const;

 private:
  struct Block {
    Generation generation;
    Position begin;
    Position end;
  };

  void resolve_edges();
  void count_references();
  void note_objects(Position begin);

  const Layout& layout_;
  Census& census_;
  const Types& types_;
  Describer& describer_;
  BlockFrames& frames_;
  EqualValues& values_;
  std::span<const GenerationEnd> generations_;
  Position next_ = 0;
  PageVector<Block> blocks_;
  PageVector<Position> owned_;
  PageVector<Position> weakrefs_;
  PageVector<Position> modules_;
  PageVector<Position> code_;
  PageVector<Position> greenlets_;
  PageVector<Position> guessers_;
  PageVector<Position> native_holders_;
  PageVector<Position> large_;
  bool met_wild_pointer_ = false;
};

}  // namespace gcdump::walker
