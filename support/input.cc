#include "support/input.h"

#include <fmt/format.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <filesystem>

#include "support/error.h"
#include "support/input_layers.h"

#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#endif

namespace gcdump {
namespace {

class FileSource final : public ByteSource {
 public:
  FileSource(std::string name, std::FILE* file, uint64_t size)
      : name_(std::move(name)), file_(file), size_(size) {}
  FileSource(const FileSource&) = delete;
  FileSource& operator=(const FileSource&) = delete;
  ~FileSource() override {
    if (file_ != stdin) std::fclose(file_);
  }

  size_t read(char* buffer, size_t capacity) override {
    const size_t count = std::fread(buffer, 1, capacity, file_);
    if (count == 0 && std::ferror(file_) != 0) {
      throw Error(fmt::format("{}: byte {}: cannot read: {}", name_, offset_, strerror(errno)));
    }
    offset_ += count;
    return count;
  }

  std::optional<double> progress() const override {
    if (size_ == 0) return std::nullopt;
    return static_cast<double>(offset_) / static_cast<double>(size_);
  }

 private:
  std::string name_;
  std::FILE* file_;
  uint64_t size_;
  uint64_t offset_ = 0;
};

class MemorySource final : public ByteSource {
 public:
  explicit MemorySource(std::string bytes) : bytes_(std::move(bytes)) {}

  size_t read(char* buffer, size_t capacity) override {
    const size_t count = bytes_.copy(buffer, capacity, offset_);
    offset_ += count;
    return count;
  }

 private:
  std::string bytes_;
  size_t offset_ = 0;
};

bool is_zstd(std::string_view start) {
  const bool skippable_frame =
      start.size() >= 4 && (start[0] & 0xf0) == 0x50 && start.substr(1, 3) == "\x2a\x4d\x18";
  return start.starts_with("\x28\xb5\x2f\xfd") || skippable_frame;
}

}  // namespace

Input::Input(std::string name, std::unique_ptr<ByteSource> source)
    : name_(std::move(name)), source_(std::move(source)) {}

Input Input::from_bytes(std::string name, std::string bytes) {
  return {std::move(name), std::make_unique<MemorySource>(std::move(bytes))};
}

Input Input::open(const std::string& path) {
  const bool piped = path == "-";
  const std::string name = piped ? "standard input" : path;
  std::error_code ignored;
  if (!piped && std::filesystem::is_directory(path, ignored)) {
    throw Error(fmt::format("{}: this is a directory, not a file", name));
  }
#ifdef _WIN32
  if (piped) _setmode(_fileno(stdin), _O_BINARY);
#endif
  std::FILE* file = piped ? stdin : std::fopen(path.c_str(), "rb");
  if (file == nullptr) throw Error(fmt::format("{}: cannot open: {}", name, strerror(errno)));
  const bool regular = !piped && std::filesystem::is_regular_file(path, ignored);
  const uint64_t size = regular ? std::filesystem::file_size(path, ignored) : 0;
  Input input(name, std::make_unique<FileSource>(name, file, size));
  input.plain_file_ = regular;
  input.decompress();
  return input;
}

template <class Layer, class... Arguments>
void Input::wrap(Arguments... arguments) {
  Input inner(name_, std::move(source_));
  inner.peeked_.swap(peeked_);
  source_ = std::make_unique<Layer>(std::move(inner), arguments...);
  plain_file_ = false;
}

void Input::decompress() {
  // A dump that was compressed again for an upload has two layers.
  constexpr int kMostLayers = 3;
  for (int layer = 0; layer < kMostLayers; ++layer) {
    const std::string_view start = peek(4);
    if (is_zstd(start)) {
      wrap<ZstdLayer>();
    } else if (start.starts_with("\x1f\x8b")) {
      wrap<GzipLayer>();
    } else {
      return;
    }
  }
}

void Input::decode_text() {
  const std::string start(peek(4));
  if (start.starts_with("\xef\xbb\xbf")) {
    peeked_.erase(0, 3);
    plain_file_ = false;
  } else if (start.starts_with("\xff\xfe") || start.starts_with("\xfe\xff")) {
    peeked_.erase(0, 2);
    wrap<Utf16Layer>(start[0] == '\xfe');
  } else if (start.size() == 4 && (start[0] == 0) != (start[1] == 0) &&
             (start[0] == 0) == (start[2] == 0) && (start[1] == 0) == (start[3] == 0)) {
    wrap<Utf16Layer>(start[0] == 0);
  }
}

std::string_view Input::peek(size_t count) {
  while (peeked_.size() < count) {
    std::string more(count - peeked_.size(), '\0');
    const size_t got = source_->read(more.data(), more.size());
    if (got == 0) break;
    peeked_.append(more, 0, got);
  }
  return std::string_view(peeked_).substr(0, count);
}

size_t Input::read(char* buffer, size_t capacity) {
  if (peeked_.empty()) return source_->read(buffer, capacity);
  const size_t count = peeked_.copy(buffer, capacity);
  peeked_.erase(0, count);
  return count;
}

std::string read_text(Input input, size_t limit) {
  input.decode_text();
  std::string text;
  std::string chunk(size_t{1} << 16, '\0');
  while (const size_t count = input.read(chunk.data(), chunk.size())) {
    text.append(chunk, 0, count);
    if (text.size() > limit) {
      throw Error(fmt::format("{}: larger than the limit of {} bytes", input.name(), limit));
    }
  }
  return text;
}

}  // namespace gcdump
