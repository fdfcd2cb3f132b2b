// The dump's blocks, encoded and compressed, until they are written. That is a quarter of the work,
// so on a large heap a second thread does it while the next block is described.
#pragma once

#include "capture/walker/base/compressor.h"
#include "capture/walker/base/helper_thread.h"
#include "formats/dump_writer.h"

namespace gcdump::walker {

class BlockFrames {
 public:
  using Rows = PageVector<dump_writer::Object>;
  using Edges = PageVector<dump_writer::Edge>;

  BlockFrames(Compressor& compressor, bool may_start_thread)
      : compressor_(compressor), may_start_thread_(may_start_thread) {}

  // May leave other contents in `rows` and `edges`.
  void add(Generation generation, uint32_t first, Rows& rows, Edges& edges);
  // Afterwards the frames can be read, and the compressor is free.
  void finish() { helper_.wait(); }

  std::string_view operator[](size_t index) const {
    return {frames_.begin() + (index == 0 ? 0 : ends_[index - 1]), frames_.begin() + ends_[index]};
  }
  // A frame that is not kept, and holds until the next call.
  std::string_view encode_anew(const dump_writer::Block& block);

 private:
  void encode(const dump_writer::Block& block, PageVector<char>& out);
  void keep_pending();

  Compressor& compressor_;
  bool may_start_thread_;
  dump_writer::Block pending_{};
  Rows rows_;
  Edges edges_;
  dump_writer::Lines text_;
  PageVector<char> frames_;
  PageVector<size_t> ends_;
  PageVector<char> spare_frame_;
  HelperThread helper_;  // last, so that it ends before its tables go
};

}  // namespace gcdump::walker
