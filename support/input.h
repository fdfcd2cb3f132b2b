// Bytes from a file, a pipe or a helper process, with the layers that they came in peeled off.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

namespace gcdump {

class ByteSource {
 public:
  virtual ~ByteSource() = default;
  // Gives at least one byte, or 0 at the end. Throws Error if the source is damaged.
  virtual size_t read(char* buffer, size_t capacity) = 0;
  // How far along the source is, from 0 to 1, where its length is known.
  virtual std::optional<double> progress() const { return std::nullopt; }
};

class Input final : public ByteSource {
 public:
  // Opens a file, or standard input for "-", and undoes zstd or gzip compression.
  static Input open(const std::string& path);
  // Takes bytes as they are.
  Input(std::string name, std::unique_ptr<ByteSource> source);
  static Input from_bytes(std::string name, std::string bytes);

  void decompress();
  // Drops a byte-order mark and turns UTF-16 into UTF-8.
  void decode_text();

  // What messages call this input.
  const std::string& name() const { return name_; }
  // Whether name() is a regular file that holds exactly these bytes, and so can be mapped.
  bool is_plain_file() const { return plain_file_; }

  // The next `count` bytes, or all that are left, without consuming them.
  std::string_view peek(size_t count);
  size_t read(char* buffer, size_t capacity) override;
  std::optional<double> progress() const override { return source_->progress(); }

 private:
  template <class Layer, class... Arguments>
  void wrap(Arguments... arguments);

  std::string name_;
  std::unique_ptr<ByteSource> source_;
  std::string peeked_;
  bool plain_file_ = false;
};

// The whole of a small text file, such as a baseline, as UTF-8. Throws Error past `limit` bytes.
std::string read_text(Input input, size_t limit);

}  // namespace gcdump
