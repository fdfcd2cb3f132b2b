#include "capture/walker/interpreter/greenlets.h"

#include "capture/walker/base/guard.h"
#include "capture/walker/interpreter/threads.h"

namespace gcdump::walker {
namespace {

// A chunk starts with the one before it, its size, and how many words it uses if it is not the
// last.
constexpr int kChunkSize = 8;
constexpr int kChunkUsed = 16;
constexpr int kChunkFrames = 24;

}  // namespace

Greenlet::Greenlet(const Layout& layout, Range state) : layout_(layout) {
  for (Address at = state.begin; at + 3 * kWord <= state.end; at += kWord) {
    const Address value = word(at);
    if (!is_pointer(value)) continue;
    attempt([&] {
      const Address top = word(at + kWord);
      const Address limit = word(at + 2 * kWord);
      if (value % kPage == 0 && value < top && top <= limit &&
          limit == value + word(value + kChunkSize)) {
        last_chunk_ = value;
        end_of_frames_ = top;
      } else if (top_frame_ == 0 && is_live_object(value) && c_name_of(type_of(value)) == "frame") {
        top_frame_ = value;
      }
    });
  }
}

void Greenlet::for_each_frame(PageVector<Address>& scratch, FunctionRef<void(Address)> take) const {
  if (top_frame_ == 0) return;
  if (layout_.minor <= 10) return for_each_link(top_frame_, layout_.frame_previous, take);
  for_each_link(last_chunk_, 0, [&](Address chunk) {
    const Address start = chunk + kChunkFrames;
    const Address end =
        chunk == last_chunk_ ? end_of_frames_ : start + word(chunk + kChunkUsed) * kWord;
    scratch.clear();
    // The first chunk leaves its first word empty.
    for (Address frame = start + (word(chunk) == 0 ? kWord : 0); frame < end;
         frame += frame_size(layout_, Frame(layout_, frame).code())) {
      scratch.push_back(frame);
    }
    for (size_t index = scratch.size(); index-- > 0;) take(scratch[index]);
  });
}

}  // namespace gcdump::walker
