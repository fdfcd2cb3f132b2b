// Where a walk's tables get their pages: from memory up to an allowance, and past it from a file.
#pragma once

#include <sys/mman.h>

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>
#include <utility>

namespace gcdump {

// Called when there are no more pages. The program that uses them defines it.
[[noreturn]] void out_of_pages();

class PageSupply {
 public:
  PageSupply() = default;
  // `disk` is a shared mapping of an empty file, whose pages the kernel can write out and drop.
  PageSupply(uint64_t memory, std::span<char> disk) : memory_left_(memory), disk_(disk) {}

  // Zeroed, and not counted: for a table of which next to nothing is ever touched.
  static void* take_sparse(size_t bytes) {
    return checked(mmap(nullptr, bytes, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0));
  }

  // Zeroed.
  void* take(size_t bytes) {
    if (bytes <= memory_left_) {
      memory_left_ -= bytes;
      return take_sparse(bytes);
    }
    if (bytes > disk_.size() - disk_used_) out_of_pages();
    return &disk_[std::exchange(disk_used_, disk_used_ + bytes)];
  }

  void* grow(void* pages, size_t bytes, size_t wanted) {
    if (!is_on_disk(pages) && wanted - bytes <= memory_left_) {
      memory_left_ -= wanted - bytes;
      return checked(mremap(pages, bytes, wanted, MREMAP_MAYMOVE));
    }
    void* moved = std::memcpy(take(wanted), pages, bytes);
    give_back(pages, bytes);
    return moved;
  }

  void give_back(void* pages, size_t bytes) {
    if (is_on_disk(pages)) {
      madvise(pages, bytes, MADV_REMOVE);
    } else {
      munmap(pages, bytes);
      memory_left_ += bytes;
    }
  }

 private:
  static void* checked(void* pages) {
    if (pages == MAP_FAILED) out_of_pages();
    return pages;
  }
  bool is_on_disk(const void* pages) const {
    return reinterpret_cast<uintptr_t>(pages) - reinterpret_cast<uintptr_t>(disk_.data()) <
           disk_.size();
  }

  uint64_t memory_left_ = uint64_t{1} << 62;
  std::span<char> disk_;
  size_t disk_used_ = 0;
};

// There is one walk at a time.
inline constinit PageSupply page_supply;

}  // namespace gcdump
