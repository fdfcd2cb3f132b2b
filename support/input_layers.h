// The decoders that Input stacks on a source.
#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "support/input.h"

struct ZSTD_DCtx_s;
struct z_stream_s;

namespace gcdump {

class InputLayer : public ByteSource {
 public:
  explicit InputLayer(Input inner) : inner_(std::move(inner)) {}
  std::optional<double> progress() const override { return inner_.progress(); }

 protected:
  // Bytes of the layer below that are not yet consumed: empty only at its end.
  std::string_view pending();
  void consume(size_t count);
  [[noreturn]] void fail(std::string_view cause) const;

 private:
  Input inner_;
  std::string buffer_ = std::string(size_t{1} << 17, '\0');
  std::string_view pending_;
  uint64_t consumed_ = 0;
};

class ZstdLayer final : public InputLayer {
 public:
  explicit ZstdLayer(Input inner);
  size_t read(char* buffer, size_t capacity) override;

 private:
  std::shared_ptr<ZSTD_DCtx_s> context_;
  bool in_frame_ = false;
};

class GzipLayer final : public InputLayer {
 public:
  explicit GzipLayer(Input inner);
  size_t read(char* buffer, size_t capacity) override;

 private:
  std::shared_ptr<z_stream_s> stream_;
  bool in_member_ = false;
};

class Utf16Layer final : public InputLayer {
 public:
  Utf16Layer(Input inner, bool big_endian)
      : InputLayer(std::move(inner)), big_endian_(big_endian) {}
  size_t read(char* buffer, size_t capacity) override;

 private:
  std::optional<char32_t> next_unit();

  bool big_endian_;
  std::string decoded_;
};

}  // namespace gcdump
