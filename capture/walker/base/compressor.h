// Makes zstd frames, without malloc.
#pragma once

#include <string_view>

#include "support/containers/page_vector.h"

struct ZSTD_CCtx_s;

namespace gcdump::walker {

class Compressor {
 public:
  static size_t longest_frame(size_t text_size);

  // Appends one frame, with a checksum.
  void compress(std::string_view text, PageVector<char>& out);

 private:
  ZSTD_CCtx_s* context_ = nullptr;
  PageVector<char> workspace_;
};

}  // namespace gcdump::walker
