#include "capture/postmortem/live/memory_copy.h"

#include <sys/mman.h>
#include <sys/uio.h>

#include <atomic>
#include <cerrno>
#include <fstream>
#include <future>
#include <thread>

namespace gcdump::postmortem {
namespace {

constexpr uint64_t kHugePage = uint64_t{2} << 20;
// More than this only contend for the memory bus.
constexpr unsigned kMostReaders = 4;

}  // namespace

MemoryCopy::MemoryCopy(const Process& process, uint64_t bytes, File on_disk)
    : process_(process), file_(std::move(on_disk)) {
  // Should memory run out all the same, the kernel is to kill gcdump rather than the process.
  std::ofstream("/proc/self/oom_score_adj") << 1000;
  if (file_) return;
  reserve(bytes);
  for (uint64_t at = 0; at < bytes; at += kPageSize) pages_[at] = 0;
}

MemoryCopy::~MemoryCopy() { munmap(pages_, capacity_); }

void MemoryCopy::reserve(uint64_t bytes) {
  if (bytes < capacity_) return;
  const uint64_t capacity = page_ceiling(bytes + bytes / 8 + kHugePage);
  void* pages = pages_ != nullptr ? mremap(pages_, capacity_, capacity, MREMAP_MAYMOVE)
                                  : mmap(nullptr, capacity, PROT_READ | PROT_WRITE,
                                         MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (pages == MAP_FAILED) throw std::bad_alloc();
  madvise(pages, capacity, MADV_HUGEPAGE);
  pages_ = static_cast<char*>(pages);
  capacity_ = capacity;
}

// Gives an errno, or 0. process_vm_readv is the quicker of the two ways to read, but it pins each
// page, and the kernel gives the process its own copy of a shared page before it pins it.
int MemoryCopy::read_run(const Run& run, char* to) const {
  for (uint64_t done = 0; done < run.size;) {
    const iovec local{to + done, run.size - done};
    const iovec remote{reinterpret_cast<void*>(run.address + done), run.size - done};
    const ssize_t count = run.is_private
                              ? process_vm_readv(process_.living_thread(), &local, 1, &remote, 1, 0)
                              : preadv(process_.memory_file().descriptor(), &local, 1,
                                       static_cast<off_t>(run.address + done));
    if (count == 0) return ESRCH;
    if (count < 0 && errno != EFAULT && errno != EIO) return errno;
    // A page past the end of a mapped file is one that the process cannot read either.
    done += count > 0 ? count : kPageSize;
  }
  return 0;
}

int MemoryCopy::store_run(const Run& run, std::string& buffer) const {
  constexpr uint64_t kPiece = uint64_t{1} << 18;
  for (uint64_t done = 0; done < run.size; done += kPiece) {
    buffer.assign(std::min(kPiece, run.size - done), '\0');
    const Run piece{run.address + done, buffer.size(), run.offset + done, run.is_private};
    if (const int error = read_run(piece, buffer.data())) return error;
    if (!file_.write_at(piece.offset, buffer)) return errno;
  }
  return 0;
}

void MemoryCopy::read(const CopyPlan& plan) {
  if (!file_) reserve(plan.bytes);
  std::vector<uint64_t> places{0};
  for (const Run& run : plan.runs) places.push_back(places.back() + run.size);
  std::atomic<size_t> next = 0;
  std::atomic<int> error = 0;
  const auto read_runs = [&] {
    std::string buffer;
    for (size_t index = next++; index < plan.runs.size() && error == 0; index = next++) {
      const Run& run = plan.runs[index];
      if (const int cause = file_ ? store_run(run, buffer) : read_run(run, pages_ + places[index]))
        error = cause;
    }
  };
  std::vector<std::future<void>> readers;
  while (readers.size() + 1 < std::min(std::thread::hardware_concurrency(), kMostReaders)) {
    readers.push_back(std::async(read_runs));
  }
  read_runs();
  readers.clear();
  errno = error;
  if (error == ENOSPC || error == EDQUOT)
    fail_with_errno(
        process_.name() +
        ": cannot keep the copy of its memory on disk (set TMPDIR to use another disk)");
  if (error != 0) process_.fail_access();
}

File MemoryCopy::move_to_file(const CopyPlan& plan) {
  const std::string failure = process_.name() + ": cannot keep the copy of its memory";
  const bool stored = static_cast<bool>(file_);
  File file = stored ? std::move(file_) : File::in_memory();
  if (!file || !file.resize(plan.file_size)) fail_with_errno(failure);
  if (stored) return file;
  uint64_t written = 0;
  uint64_t freed = 0;
  for (const Run& run : plan.runs) {
    if (!file.write_at(run.offset, {pages_ + written, run.size})) fail_with_errno(failure);
    written += run.size;
    if (written - freed >= 2 * kHugePage) {
      madvise(pages_ + freed, written - freed, MADV_DONTNEED);
      freed = written;
    }
  }
  return file;
}

}  // namespace gcdump::postmortem
