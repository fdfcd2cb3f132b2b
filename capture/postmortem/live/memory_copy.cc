#include "capture/postmortem/live/memory_copy.h"

#include <fmt/format.h>
#include <sys/mman.h>
#include <sys/uio.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <fstream>
#include <future>
#include <thread>

#include "support/quantity.h"
#include "support/system_files.h"

namespace gcdump::postmortem {
namespace {

constexpr uint64_t kHugePage = uint64_t{2} << 20;
// More than this only contend for the memory bus.
constexpr unsigned kMostReaders = 4;

}  // namespace

MemoryCopy::MemoryCopy(const Process& process, uint64_t bytes) : process_(process) {
  if (const uint64_t spare = spare_memory(); bytes > spare) {
    process.fail(fmt::format(
        "a copy of it needs {} of memory, and {} are free; write a core with gcore, and "
        "read that on a larger machine",
        format_bytes(bytes), format_bytes(spare)));
  }
  // Should memory run out all the same, the kernel is to kill gcdump rather than the process.
  std::ofstream("/proc/self/oom_score_adj") << 1000;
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

// Gives an errno, or 0.
int MemoryCopy::read_run(const Run& run, char* to) const {
  for (uint64_t done = 0; done < run.size;) {
    const iovec local{to + done, run.size - done};
    const iovec remote{reinterpret_cast<void*>(run.address + done), run.size - done};
    const ssize_t count = process_vm_readv(process_.living_thread(), &local, 1, &remote, 1, 0);
    if (count < 0 && errno != EFAULT) return errno;
    // A page past the end of a mapped file is one that the process cannot read either.
    done += count > 0 ? count : kPageSize;
  }
  return 0;
}

void MemoryCopy::read(const CopyPlan& plan) {
  reserve(plan.bytes);
  std::vector<char*> places{pages_};
  for (const Run& run : plan.runs) places.push_back(places.back() + run.size);
  std::atomic<size_t> next = 0;
  std::atomic<int> error = 0;
  const auto read_runs = [&] {
    for (size_t index = next++; index < plan.runs.size() && error == 0; index = next++) {
      if (const int cause = read_run(plan.runs[index], places[index])) error = cause;
    }
  };
  std::vector<std::future<void>> readers;
  while (readers.size() + 1 < std::min(std::thread::hardware_concurrency(), kMostReaders)) {
    readers.push_back(std::async(read_runs));
  }
  read_runs();
  readers.clear();
  errno = error;
  if (error != 0) process_.fail_access();
}

File MemoryCopy::move_to_file(const CopyPlan& plan) {
  const std::string failure = process_.name() + ": cannot keep the copy of its memory";
  File file = File::in_memory();
  if (!file || ftruncate(file.descriptor(), static_cast<off_t>(plan.file_size)) != 0) {
    fail_with_errno(failure);
  }
  uint64_t written = 0;
  uint64_t freed = 0;
  for (const Run& run : plan.runs) {
    if (!file.write_at(run.offset, {pages_ + written, run.size})) fail_with_errno(failure);
    written += run.size;
    if (written - freed >= 8 * kHugePage) {
      madvise(pages_ + freed, written - freed, MADV_DONTNEED);
      freed = written;
    }
  }
  return file;
}

}  // namespace gcdump::postmortem
