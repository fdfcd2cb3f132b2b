#include "capture/walker/extension/job.h"

#include <fcntl.h>
#include <unistd.h>

#define ZSTD_STATIC_LINKING_ONLY
#include <zstd.h>

#include <cerrno>
#include <charconv>
#include <cstdio>

#include "capture/walker/base/guard.h"
#include "support/page_vector.h"

namespace gcdump::walker {
namespace {

// Each piece becomes a frame of its own, so that a reader can decode them in parallel.
class CompressingSink final : public Sink {
 public:
  explicit CompressingSink(int file) : file_(file) {}

  int error() const { return error_; }

  bool write(std::string_view text) override {
    if (context_ == nullptr) make_context();
    const size_t room = ZSTD_compressBound(text.size());
    char* frame = frame_.room(room);
    const size_t size = ZSTD_compress2(context_, frame, room, text.data(), text.size());
    if (ZSTD_isError(size)) out_of_pages();
    for (size_t done = 0; done < size;) {
      const ssize_t written = ::write(file_, frame + done, size - done);
      if (written < 0 && errno != EINTR) {
        error_ = errno;
        return false;
      }
      done += std::max<ssize_t>(written, 0);
    }
    return true;
  }

 private:
  static constexpr int kLevel = 1;

  void make_context() {
    const size_t size = ZSTD_estimateCCtxSize(kLevel);
    context_ = ZSTD_initStaticCCtx(workspace_.room(size), size);
    if (context_ == nullptr) out_of_pages();
    ZSTD_CCtx_setParameter(context_, ZSTD_c_compressionLevel, kLevel);
    ZSTD_CCtx_setParameter(context_, ZSTD_c_checksumFlag, 1);
  }

  int file_;
  int error_ = 0;
  ZSTD_CCtx* context_ = nullptr;
  PageVector<char> workspace_;
  PageVector<char> frame_;
};

// A file under /proc, or as much of it as can be read.
void read_file(const char* path, PageVector<char>& text) {
  constexpr size_t kPiece = 32 << 10;
  text.room(kPiece);
  const int file = open(path, O_RDONLY | O_CLOEXEC);
  for (ssize_t size; (size = read(file, text.room(kPiece), kPiece)) > 0;) {
    text.set_end(text.end() + size);
  }
  close(file);
}

// Private memory only: reading a device or a shared file could have effects.
void parse_mappings(const PageVector<char>& maps, PageVector<Range>& memory) {
  for (std::string_view rest(maps.begin(), maps.size()); !rest.empty();) {
    const std::string_view line(rest.data(), std::min(rest.find('\n'), rest.size() - 1));
    rest.remove_prefix(line.size() + 1);
    Range range;
    const char* at = std::from_chars(line.begin(), line.end(), range.begin, 16).ptr;
    if (at != line.end()) at = std::from_chars(at + 1, line.end(), range.end, 16).ptr;
    const bool wanted = line.end() - at > 4 && at[1] == 'r' && at[4] == 'p';
    const bool is_kernels = line.find(" [v") < line.find('/');  // [vdso], [vvar] or [vsyscall]
    if (wanted && !is_kernels) memory.push_back(range);
  }
}

// A network file system reports a full disk only when a descriptor is closed.
bool is_stored(int file) {
  const int copy = dup(file);
  return copy >= 0 && close(copy) == 0;
}

Report make_report(const Outcome& outcome, int error) {
  Report report{};
  char* end = report.text;
  for (const int number : {static_cast<int>(outcome.status), error}) {
    end = std::to_chars(end, std::end(report.text), number).ptr;
    *end++ = ' ';
  }
  end += std::string_view(outcome.message).copy(end, sizeof outcome.message);
  report.size = end - report.text;
  return report;
}

}  // namespace

uint64_t resident_bytes() {
  char text[128];
  const int file = open("/proc/self/statm", O_RDONLY | O_CLOEXEC);
  const std::string_view fields(text, std::max<ssize_t>(read(file, text, sizeof text), 0));
  close(file);
  uint64_t pages = 0;
  std::from_chars(fields.begin() + (fields.find(' ') + 1), fields.end(), pages);
  return pages * getpagesize();
}

Report run(const Job& job) {
  PageVector<char> maps;
  PageVector<Range> memory;
  Outcome outcome;
  if (!job.options.young) {
    outcome = Guard(false).run([&] {
      read_file("/proc/self/maps", maps);
      parse_mappings(maps, memory);
    });
  }
  Target target = job.target;
  target.memory = memory.span();
  CompressingSink sink(job.file);
  if (outcome.status == Status::kDone) outcome = walk(target, job.options, sink);

  int error = sink.error();
  if (job.temporary != nullptr) {
    if (outcome.status == Status::kDone &&
        (!is_stored(job.file) || std::rename(job.temporary, job.destination) != 0)) {
      outcome.status = Status::kSinkFailed;
      error = errno;
    }
    if (outcome.status != Status::kDone) unlink(job.temporary);
  }
  return make_report(outcome, error);
}

}  // namespace gcdump::walker
