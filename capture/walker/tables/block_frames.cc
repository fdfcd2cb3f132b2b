#include "capture/walker/tables/block_frames.h"

#include <utility>

namespace gcdump::walker {

void BlockFrames::add(Generation generation, uint32_t first, Rows& rows, Edges& edges) {
  constexpr size_t kBlocksWorthAThread = 16;
  // The room for a larger one would be much more than it needs.
  constexpr size_t kMostEdgesInBackground = 128 << 10;
  helper_.wait();
  if (ends_.size() >= kBlocksWorthAThread && std::exchange(may_start_thread_, false))
    helper_.start([](void* self) { static_cast<BlockFrames*>(self)->keep_pending(); }, this);
  pending_ = {generation, first, rows.span(), edges.span()};
  if (!helper_.is_started() || edges.size() > kMostEdgesInBackground) return keep_pending();

  rows_.swap(rows);
  edges_.swap(edges);
  const size_t longest = dump_writer::longest_line(pending_);
  text_.clear();
  text_.room(longest);
  frames_.room(Compressor::longest_frame(longest));
  ends_.room(1);
  helper_.wake();
}

std::string_view BlockFrames::encode_anew(const dump_writer::Block& block) {
  spare_frame_.clear();
  encode(block, spare_frame_);
  return {spare_frame_.begin(), spare_frame_.end()};
}

void BlockFrames::encode(const dump_writer::Block& block, PageVector<char>& out) {
  text_.clear();
  dump_writer::write_block(text_, block);
  compressor_.compress({text_.begin(), text_.end()}, out);
}

void BlockFrames::keep_pending() {
  encode(pending_, frames_);
  ends_.push_back(frames_.size());
}

}  // namespace gcdump::walker
