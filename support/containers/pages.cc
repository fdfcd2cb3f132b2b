#include "support/containers/pages.h"

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <cstring>
#include <new>

// The address sanitizer can check bounds only in memory from malloc.
#if defined(__linux__) && !defined(GCDUMP_SANITIZED)
#include <pthread.h>
#include <sys/mman.h>
#define GCDUMP_MAP_PAGES
#endif

namespace gcdump {
namespace {

std::atomic<uint64_t> budget = UINT64_MAX;
std::atomic<uint64_t> charged = 0;

void* grow_allocation(void* start, size_t size, size_t wanted) {
  auto* grown = static_cast<char*>(std::realloc(start, wanted));
  if (grown == nullptr) throw std::bad_alloc();
  std::memset(grown + size, 0, wanted - size);
  return grown;
}

#ifdef GCDUMP_MAP_PAGES
constexpr size_t kHugePage = size_t{2} << 20;

size_t whole_pages(size_t bytes) { return (bytes + kHugePage - 1) / kHugePage * kHugePage; }

// Random reads of a quarter of a huge page already overflow the first-level TLB.
bool is_mapped(size_t size) { return size >= kHugePage / 4; }

void* grow_mapping(void* start, size_t size, size_t wanted) {
  void* grown = is_mapped(size) ? mremap(start, size, wanted, MREMAP_MAYMOVE)
                                : mmap(nullptr, wanted, PROT_READ | PROT_WRITE,
                                       MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (grown == MAP_FAILED) throw std::bad_alloc();
  madvise(grown, wanted, MADV_HUGEPAGE);
  if (!is_mapped(size) && start != nullptr) {
    std::memcpy(grown, start, size);
    std::free(start);
  }
  return grown;
}
#endif

}  // namespace

void set_memory_budget(uint64_t bytes) { budget = bytes; }

uint64_t memory_budget_left() { return budget - std::min<uint64_t>(budget, charged); }

MemoryCharge::~MemoryCharge() { charged -= bytes_; }

void MemoryCharge::add(size_t bytes) {
  bytes_ += bytes;
  if ((charged += bytes) > budget) throw OverBudget{budget};
}

#if defined(GCDUMP_MAP_PAGES) && defined(MADV_POPULATE_WRITE)
#define GCDUMP_CLEAR_AHEAD

// Has the kernel clear some pages on another thread, which its destructor waits for. Without a
// thread, or before Linux 5.14, they are cleared at their first use. A std::thread would take 72
// MiB of address space, for its stack and for malloc.
class Pages::Clearing {
 public:
  Clearing(char* start, size_t from, size_t to) : start_(start), from_(from), to_(to) {
    constexpr size_t kStack = size_t{256} << 10;
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, kStack);
    started_ = pthread_create(&thread_, &attributes, run, this) == 0;
    pthread_attr_destroy(&attributes);
  }
  Clearing(const Clearing&) = delete;
  Clearing& operator=(const Clearing&) = delete;
  ~Clearing() {
    if (started_) pthread_join(thread_, nullptr);
  }

 private:
  // From the far end, to meet the writer only once.
  static void* run(void* argument) {
    const auto& self = *static_cast<const Clearing*>(argument);
    for (size_t end = self.to_; end > self.from_; end -= kHugePage) {
      madvise(self.start_ + end - kHugePage, kHugePage, MADV_POPULATE_WRITE);
    }
    return nullptr;
  }

  char* start_;
  size_t from_;
  size_t to_;
  pthread_t thread_{};
  bool started_ = false;
};
#endif

Pages::~Pages() {
  clearing_.reset();
#ifdef GCDUMP_MAP_PAGES
  if (is_mapped(size_)) {
    munmap(start_, size_);
    return;
  }
#endif
  std::free(start_);
}

void Pages::grow(size_t bytes) {
  clearing_.reset();
  size_t wanted = std::max(bytes, size_ + size_ / 4);
  auto enlarge = grow_allocation;
#ifdef GCDUMP_MAP_PAGES
  if (is_mapped(wanted)) {
    wanted = whole_pages(wanted);
    enlarge = grow_mapping;
  }
#endif
  charge_.add(wanted - size_);
  start_ = enlarge(start_, size_, wanted);
  size_ = wanted;
}

void Pages::step([[maybe_unused]] size_t used, size_t bytes) {
#ifdef GCDUMP_CLEAR_AHEAD
  constexpr size_t kLargeArray = size_t{8} << 20;
  if (bytes <= kLargeArray) {
    grow_to(bytes);
    next_step_ = std::min(size_, kLargeArray);
    return;
  }
  const size_t from = std::max(whole_pages(used), next_step_ + kHugePage);
  const size_t to = whole_pages(bytes) + kHugePage;
  grow_to(to);
  next_step_ = to - kHugePage;
  clearing_ = std::make_shared<Clearing>(static_cast<char*>(start_), from, to);
#else
  grow_to(bytes);
  next_step_ = size_;
#endif
}

}  // namespace gcdump
