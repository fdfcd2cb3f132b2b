// A vector on pages of its own, for code that may not call malloc: in a raw clone, another thread
// may have held its lock, and in the heap under study it would disturb what is being read.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstring>
#include <span>
#include <type_traits>

#include "support/containers/page_supply.h"

namespace gcdump {

template <typename T>
class PageVector {
  static_assert(std::is_trivially_copyable_v<T>);

 public:
  PageVector() = default;
  PageVector(const PageVector&) = delete;
  PageVector& operator=(const PageVector&) = delete;
  ~PageVector() {
    if (bytes_ != 0) page_supply.give_back(begin_, bytes_);
  }

  size_t size() const { return end_ - begin_; }
  bool empty() const { return end_ == begin_; }
  T* begin() const { return begin_; }
  T* end() const { return end_; }
  T& operator[](size_t index) const { return begin_[index]; }
  T& back() const { return end_[-1]; }
  std::span<T> span() const { return {begin_, end_}; }

  void push_back(const T& item) {
    if (end_ == limit_) grow(1);
    *end_++ = item;
  }

  void append(const T* items, size_t count) {
    if (count == 0) return;
    std::memcpy(room(count), items, count * sizeof(T));
    end_ += count;
  }

  // Makes room for `count` more items and returns its start. set_end() takes in those written.
  T* room(size_t count) {
    if (count > static_cast<size_t>(limit_ - end_)) grow(count);
    return end_;
  }
  void set_end(T* end) { end_ = end; }

  void swap(PageVector& other) noexcept {
    std::swap(begin_, other.begin_);
    std::swap(end_, other.end_);
    std::swap(limit_, other.limit_);
    std::swap(bytes_, other.bytes_);
  }

  void truncate(size_t size) { end_ = begin_ + size; }
  void clear() { end_ = begin_; }

  void assign_zeros(size_t count) {
    clear();
    std::memset(static_cast<void*>(room(count)), 0, count * sizeof(T));
    end_ += count;
  }

 private:
  static constexpr size_t kItemSize = sizeof(T);  // NOLINT(bugprone-sizeof-expression)
  static constexpr size_t kFirstBytes = size_t{64} << 10;
  static constexpr size_t kHugeBytes = size_t{4} << 20;

  [[gnu::noinline]] void grow(size_t extra) {
    const size_t used = size();
    const size_t bytes = std::max(kFirstBytes, std::bit_ceil((used + extra) * kItemSize));
    void* pages = bytes_ == 0 ? page_supply.take(bytes) : page_supply.grow(begin_, bytes_, bytes);
    if (bytes >= kHugeBytes) madvise(pages, bytes, MADV_HUGEPAGE);
    bytes_ = bytes;
    begin_ = static_cast<T*>(pages);
    end_ = begin_ + used;
    limit_ = begin_ + bytes / kItemSize;
  }

  T* begin_ = nullptr;
  T* end_ = nullptr;
  T* limit_ = nullptr;
  size_t bytes_ = 0;
};

}  // namespace gcdump
