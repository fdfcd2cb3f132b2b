#include "support/output_file.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <zstd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <cstring>
#include <filesystem>
#include <random>
#include <utility>

#include "support/console.h"
#include "support/error.h"

#ifdef _WIN32
#include <io.h>
#else
#include <unistd.h>
#define O_BINARY 0
#endif

namespace gcdump {
namespace {

namespace fs = std::filesystem;

constexpr size_t kBufferSize = size_t{1} << 18;

// More than any command has open at once.
std::array<std::atomic<const char*>, 8> unfinished;

void replace_unfinished(const char* from, const char* to) {
  for (auto& slot : unfinished) {
    const char* expected = from;
    if (slot.compare_exchange_strong(expected, to)) return;
  }
}

}  // namespace

OutputFile::OutputFile(const std::string& path, Options options) : name_(path) {
  if (options.compress) {
    compressor_.reset(ZSTD_createCCtx(), ZSTD_freeCCtx);
    if (!compressor_) throw std::bad_alloc();
    ZSTD_CCtx_setParameter(compressor_.get(), ZSTD_c_compressionLevel, 1);
    ZSTD_CCtx_setParameter(compressor_.get(), ZSTD_c_checksumFlag, 1);
  }
  std::error_code error;
  if (path.empty() || path == "-" || path == "/dev/stdout") {
    name_ = "standard output";
    file_ = stdout;
  } else if (fs::exists(path, error) && !fs::is_regular_file(path, error)) {
    file_ = std::fopen(path.c_str(), "wb");
  } else {
    // A link keeps pointing at the file, rather than being replaced by it.
    destination_ = fs::weakly_canonical(path, error).string();
    if (error) destination_ = path;
    const std::string name = fmt::format(".gcdump-{:08x}.tmp", std::random_device()());
    temporary_ = fs::path(destination_).replace_filename(name).string();
    const int descriptor = ::open(temporary_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_BINARY,
                                  options.owner_only ? 0600 : 0666);
    if (descriptor < 0) fail();
    file_ = fdopen(descriptor, "wb");
    if (file_ == nullptr) {
      close(descriptor);
      unlink(temporary_.c_str());
      throw std::bad_alloc();
    }
    replace_unfinished(nullptr, temporary_.c_str());
  }
  if (file_ == nullptr) fail();
}

OutputFile::~OutputFile() {
  if (file_ != nullptr && file_ != stdout) std::fclose(file_);
  if (temporary_.empty()) return;
  unlink(temporary_.c_str());
  replace_unfinished(temporary_.c_str(), nullptr);
}

void OutputFile::write(std::string_view bytes) {
  buffer_ += bytes;
  if (buffer_.size() >= kBufferSize) drain(false);
}

void OutputFile::commit() {
  drain(true);
  if (std::fflush(file_) != 0) fail();
  if (temporary_.empty()) return;
  if (std::fclose(std::exchange(file_, nullptr)) != 0) fail();
  std::error_code error;
  fs::rename(temporary_, destination_, error);
  if (error) throw Error(fmt::format("{}: cannot write: {}", name_, error.message()));
}

bool OutputFile::is_terminal() const { return gcdump::is_terminal(file_); }

bool OutputFile::takes_escapes() const { return gcdump::takes_escapes(file_); }

void OutputFile::discard_unfinished() {
  for (const auto& slot : unfinished) {
    if (const char* path = slot.load()) unlink(path);
  }
}

void OutputFile::drain(bool last) {
  if (compressor_) {
    std::string packed(ZSTD_CStreamOutSize(), '\0');
    ZSTD_inBuffer in{buffer_.data(), buffer_.size(), 0};
    size_t left = 0;
    do {
      ZSTD_outBuffer out{packed.data(), packed.size(), 0};
      left =
          ZSTD_compressStream2(compressor_.get(), &out, &in, last ? ZSTD_e_end : ZSTD_e_continue);
      if (ZSTD_isError(left) != 0) {
        throw Error(fmt::format("{}: cannot compress: {}", name_, ZSTD_getErrorName(left)));
      }
      put({packed.data(), out.pos});
    } while (last ? left != 0 : in.pos < in.size);
  } else {
    put(buffer_);
  }
  buffer_.clear();
}

void OutputFile::put(std::string_view bytes) {
  if (!write_bytes(file_, bytes)) fail();
}

void OutputFile::fail() const {
  throw Error(fmt::format("{}: cannot write: {}", name_, strerror(errno)));
}

}  // namespace gcdump
