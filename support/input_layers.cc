#include "support/input_layers.h"

#include <fmt/format.h>
#define ZLIB_CONST
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

#include <algorithm>
#include <climits>
#include <new>

#include "support/error.h"
#include "support/text.h"

namespace gcdump {

std::string_view InputLayer::pending() {
  if (pending_.empty()) pending_ = {buffer_.data(), inner_.read(buffer_.data(), buffer_.size())};
  return pending_;
}

void InputLayer::consume(size_t count) {
  pending_.remove_prefix(count);
  consumed_ += count;
}

void InputLayer::fail(std::string_view cause) const {
  throw Error(fmt::format("{}: byte {}: {}", inner_.name(), consumed_, cause));
}

ZstdLayer::ZstdLayer(Input inner)
    : InputLayer(std::move(inner)), context_(ZSTD_createDCtx(), ZSTD_freeDCtx) {
  if (!context_) throw std::bad_alloc();
  // `zstd --long=31` writes windows that the default refuses.
  ZSTD_DCtx_setParameter(context_.get(), ZSTD_d_windowLogMax,
                         ZSTD_dParam_getBounds(ZSTD_d_windowLogMax).upperBound);
}

size_t ZstdLayer::read(char* buffer, size_t capacity) {
  ZSTD_outBuffer out{buffer, capacity, 0};
  while (out.pos == 0) {
    const std::string_view bytes = pending();
    if (bytes.empty() && !in_frame_) return 0;
    ZSTD_inBuffer in{bytes.data(), bytes.size(), 0};
    const size_t status = ZSTD_decompressStream(context_.get(), &out, &in);
    if (ZSTD_getErrorCode(status) == ZSTD_error_memory_allocation) throw std::bad_alloc();
    if (ZSTD_isError(status) != 0) {
      fail(fmt::format("the zstd data from here on is corrupt: {}", ZSTD_getErrorName(status)));
    }
    consume(in.pos);
    in_frame_ = status != 0;
    if (bytes.empty() && out.pos == 0 && in_frame_) fail("the file is cut short in a zstd frame");
  }
  return out.pos;
}

GzipLayer::GzipLayer(Input inner)
    : InputLayer(std::move(inner)), stream_(new z_stream{}, [](z_stream* stream) {
        inflateEnd(stream);
        delete stream;
      }) {
  constexpr int kGzipWrapper = 16;
  if (inflateInit2(stream_.get(), kGzipWrapper + MAX_WBITS) != Z_OK) throw std::bad_alloc();
}

size_t GzipLayer::read(char* buffer, size_t capacity) {
  const auto room = static_cast<uInt>(std::min<size_t>(capacity, INT_MAX));
  stream_->next_out = reinterpret_cast<Bytef*>(buffer);
  stream_->avail_out = room;
  while (stream_->avail_out == room) {
    const std::string_view bytes = pending();
    if (bytes.empty() && !in_member_) return 0;
    stream_->next_in = reinterpret_cast<const Bytef*>(bytes.data());
    stream_->avail_in = static_cast<uInt>(bytes.size());
    const int status = inflate(stream_.get(), Z_NO_FLUSH);
    consume(bytes.size() - stream_->avail_in);
    if (status == Z_MEM_ERROR) throw std::bad_alloc();
    if (status == Z_BUF_ERROR) fail("the file is cut short in its gzip data");
    if (status != Z_OK && status != Z_STREAM_END) {
      fail(fmt::format("the gzip data is corrupt: {}", stream_->msg ? stream_->msg : "bad data"));
    }
    in_member_ = status != Z_STREAM_END;
    if (!in_member_) inflateReset(stream_.get());
  }
  return room - stream_->avail_out;
}

std::optional<char32_t> Utf16Layer::next_unit() {
  char32_t unit = 0;
  for (int half = 0; half < 2; ++half) {
    const std::string_view bytes = pending();
    if (bytes.empty() && half == 0) return std::nullopt;
    if (bytes.empty()) fail("the file is cut short in a UTF-16 character");
    unit |= char32_t{static_cast<uint8_t>(bytes[0])} << (big_endian_ == (half == 0) ? 8 : 0);
    consume(1);
  }
  return unit;
}

size_t Utf16Layer::read(char* buffer, size_t capacity) {
  while (decoded_.size() < capacity) {
    std::optional<char32_t> point = next_unit();
    if (!point) break;
    if (is_surrogate(*point)) {
      const std::optional<char32_t> low = next_unit();
      if (!low || !is_surrogate_pair(*point, *low)) fail("this is not valid UTF-16");
      point = join_surrogates(*point, *low);
    }
    decoded_ += encode_utf8(*point).view();
  }
  const size_t count = decoded_.copy(buffer, capacity);
  decoded_.erase(0, count);
  return count;
}

}  // namespace gcdump
