#include "capture/postmortem/sandbox/address_space.h"

#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#ifdef __x86_64__
#include <asm/prctl.h>
#endif
#if __has_include(<sys/rseq.h>)
#include <sys/rseq.h>
#endif

#include <algorithm>
#include <cerrno>

#include "capture/postmortem/sandbox/answer.h"
#include "capture/postmortem/snapshot/snapshot.h"
#include "support/containers/page_supply.h"

// The linker's name for where the program ends.
extern "C" char end;

namespace gcdump::postmortem {
namespace {

using walker::Range;
using walker::Ranges;

constexpr int kAnonymous = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;

alignas(walker::kLargestPage) char stack[(size_t{1} << 18) + walker::kLargestPage];

// Thread-local variables lie on one side of the thread pointer, and the thread's record on the
// other.
struct alignas(64) {
  char below[walker::kThreadRecordSize];
  uintptr_t record[320];
} spare_thread;

void (*after_vacating)();

uintptr_t program_end() { return page_ceiling(reinterpret_cast<uintptr_t>(&end)); }

#ifdef __aarch64__
void set_thread_pointer(uintptr_t address) {
  asm volatile("msr tpidr_el0, %0" : : "r"(address) : "memory");
}

void call_on_stack(void (*function)(), char* top) {
  asm volatile("mov sp, %0\n\tblr %1" : : "r"(top), "r"(function) : "memory");
}
#else
void set_thread_pointer(uintptr_t address) { syscall(SYS_arch_prctl, ARCH_SET_FS, address); }

void call_on_stack(void (*function)(), char* top) {
  asm volatile("mov %0, %%rsp\n\tcall *%1" : : "r"(top), "r"(function) : "memory");
}
#endif

// glibc has asked the kernel to keep writing to its thread record, which is about to go.
void unregister_rseq() {
#if __has_include(<sys/rseq.h>)
  if (__rseq_size == 0) return;
  char* area = static_cast<char*>(__builtin_thread_pointer()) + __rseq_offset;
  syscall(SYS_rseq, area, std::max(__rseq_size, 32U), RSEQ_FLAG_UNREGISTER, RSEQ_SIG);
#endif
}

void finish_vacating() {
  unregister_rseq();
  const auto record = reinterpret_cast<uintptr_t>(spare_thread.record);
  if (!walker::kIsArm) spare_thread.record[0] = spare_thread.record[2] = record;
  set_thread_pointer(record);
  // Where the kernel has sealed the vDSO this fails, and the mappings replace what is in their way.
  // Some kernels for arm64 have a smaller address space, and refuse a range that goes beyond it.
  for (uint64_t limit = kAddressSpaceEnd; limit >> 32 != 0; limit /= 2) {
    if (munmap(reinterpret_cast<void*>(program_end()), limit - program_end()) == 0 ||
        errno != EINVAL)
      break;
  }
  after_vacating();
}

[[noreturn]] void fail(uint64_t address) {
  conclude({.kind = Verdict::Kind::kNotMapped, .error = errno, .address = address});
}

void read_exactly(int descriptor, uint64_t offset, void* to, size_t size) {
  for (size_t done = 0; done < size;) {
    errno = EIO;
    const ssize_t count = pread(descriptor, static_cast<char*>(to) + done, size - done,
                                static_cast<off_t>(offset + done));
    if (count <= 0) fail(reinterpret_cast<uintptr_t>(to) + done);
    done += count;
  }
}

template <class Visit>
void for_each_mapping(int orders, uint64_t count, Visit visit) {
  std::array<Mapping, 256> batch;
  for (uint64_t first = 0; first < count; first += batch.size()) {
    const std::span some(batch.data(), std::min<uint64_t>(batch.size(), count - first));
    read_exactly(orders, sizeof(Plan) + first * sizeof(Mapping), some.data(), some.size_bytes());
    for (const Mapping& mapping : some) visit(mapping);
  }
}

void copy_in(const Mapping& mapping) {
  constexpr uint64_t kStep = uint64_t{2} << 20;
  char* const begin = reinterpret_cast<char*>(mapping.begin);
  if (mapping.size() >= 8 * kStep) madvise(begin, mapping.size(), MADV_HUGEPAGE);
  for (uint64_t done = 0, size = 0; done < mapping.size(); done += size) {
    char* const at = begin + done;
    size = std::min(kStep - (mapping.begin + done) % kStep, mapping.size() - done);
    read_exactly(mapping.descriptor, mapping.offset + done, at, size);
    if (is_blank({at, size})) madvise(at, size, MADV_DONTNEED);
  }
}

void place(const Mapping& mapping) {
  if (mapping.begin < program_end()) {
    conclude({.kind = Verdict::Kind::kNotMapped, .address = mapping.begin},
             "its own code lies below 2 MiB");
  }
  void* const address = reinterpret_cast<void*>(mapping.begin);
  if (mapping.kind == Mapping::Kind::kFile &&
      mmap(address, mapping.size(), mapping.protection, MAP_PRIVATE | MAP_NORESERVE | MAP_FIXED,
           mapping.descriptor, static_cast<off_t>(mapping.offset)) == address) {
    return;
  }
  // A file that cannot be mapped, such as code on a noexec mount, is copied too.
  const int protection = mapping.has_contents() ? kReadWrite : mapping.protection;
  if (mmap(address, mapping.size(), protection, kAnonymous | MAP_FIXED, -1, 0) != address) {
    fail(mapping.begin);
  }
  if (!mapping.has_contents()) return;
  copy_in(mapping);
  if (mprotect(address, mapping.size(), mapping.protection) != 0) fail(mapping.begin);
}

template <class Item>
std::span<Item> map_array(size_t count, int file = -1) {
  void* room = mmap(nullptr, std::max<size_t>(count, 1) * sizeof(Item), kReadWrite,
                    file < 0 ? kAnonymous : MAP_SHARED, file, 0);
  if (room == MAP_FAILED) conclude({.kind = Verdict::Kind::kOutOfMemory});
  return {static_cast<Item*>(room), count};
}

template <class Item>
std::span<Item> read_array(int file, uint64_t& offset, size_t count) {
  const std::span<Item> items = map_array<Item>(count);
  read_exactly(file, offset, items.data(), items.size_bytes());
  offset += items.size_bytes();
  return items;
}

// `ranges` has room to grow.
void append(std::span<Range>& ranges, const Mapping& mapping) {
  ranges = {ranges.data(), ranges.size() + 1};
  ranges.back() = {mapping.begin, mapping.end};
}

}  // namespace

void vacate(void (*next)()) {
  after_vacating = next;
  mprotect(stack, kPageSize, PROT_NONE);
  call_on_stack(finish_vacating, std::end(stack));
  __builtin_trap();
}

AddressSpace::AddressSpace(int orders, const Plan& plan) {
  const uint64_t count = plan.mappings;
  for_each_mapping(orders, count, place);
  uint64_t offset = sizeof plan + count * sizeof(Mapping);
  threads_ = read_array<walker::ThreadRegisters>(orders, offset, plan.threads);
  map_.entries = read_array<walker::MapEntry>(orders, offset, plan.map_entries);
  map_.touched = read_array<Range>(orders, offset, plan.touched);
  map_.estimated = !plan.live;
  page_supply = PageSupply(
      plan.memory_for_tables,
      plan.scratch < 0 ? std::span<char>() : map_array<char>(plan.scratch_size, plan.scratch));
  Range* const ranges = map_array<Range>(4 * count).data();
  memory_ = std::span(ranges, 0);
  data_ = std::span(ranges + count, 0);
  code_ = std::span(ranges + 2 * count, 0);
  blank_ = std::span(ranges + 3 * count, 0);
  for_each_mapping(orders, count, [this](const Mapping& mapping) {
    if (mapping.is_overlay) {
      if (!mapping.has_contents()) append(blank_, mapping);
      return;
    }
    if (mapping.has_contents()) append(memory_, mapping);
    if (mapping.is_data()) append(data_, mapping);
    if (mapping.has_contents() && (mapping.protection & PROT_EXEC) != 0) {
      append(code_, mapping);
    }
  });
}

bool AddressSpace::is_readable(uintptr_t address, size_t size) const {
  return Ranges(memory_).contains(address, size);
}

void AddressSpace::adopt_thread() const {
  const uintptr_t thread_pointer = this->thread_pointer();
  // By the ABI, the first word there is its own address, or on arm64 that of a vector.
  if (thread_pointer != 0 && Ranges(data_).contains(thread_pointer - 256, 512) &&
      (walker::kIsArm ? is_readable(at(thread_pointer), 1)
                      : at(thread_pointer) == thread_pointer)) {
    set_thread_pointer(thread_pointer);
  }
}

}  // namespace gcdump::postmortem
