#include "capture/walker/base/compressor.h"

#define ZSTD_STATIC_LINKING_ONLY
#include <zstd.h>

namespace gcdump::walker {

size_t Compressor::longest_frame(size_t text_size) { return ZSTD_compressBound(text_size); }

void Compressor::compress(std::string_view text, PageVector<char>& out) {
  constexpr int kLevel = 1;
  if (context_ == nullptr) {
    const size_t size = ZSTD_estimateCCtxSize(kLevel);
    context_ = ZSTD_initStaticCCtx(workspace_.room(size), size);
    if (context_ == nullptr) out_of_pages();
    ZSTD_CCtx_setParameter(context_, ZSTD_c_compressionLevel, kLevel);
    ZSTD_CCtx_setParameter(context_, ZSTD_c_checksumFlag, 1);
  }
  const size_t room = longest_frame(text.size());
  char* frame = out.room(room);
  const size_t size = ZSTD_compress2(context_, frame, room, text.data(), text.size());
  if (ZSTD_isError(size)) out_of_pages();
  out.set_end(frame + size);
}

}  // namespace gcdump::walker
