// Arrays that grow with the heap.
#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <type_traits>
#include <utility>

#include "support/containers/pages.h"

namespace gcdump {

// Unlike std::vector it never needs room for two copies, and does not touch what is not used.
template <class T>
class BigVector {
  static_assert(std::is_trivially_copyable_v<T>);

 public:
  BigVector() = default;
  explicit BigVector(size_t zeros) { grow_to(zeros); }
  BigVector(size_t count, T value) { std::fill_n(extend(count), count, value); }
  BigVector(BigVector&& other) noexcept { *this = std::move(other); }
  BigVector& operator=(BigVector&& other) noexcept {
    pages_ = std::move(other.pages_);
    std::swap(size_, other.size_);
    return *this;
  }
  ~BigVector() = default;

  BigVector copy() const {
    BigVector twin;
    std::copy(begin(), end(), twin.extend(size_));
    return twin;
  }

  // New entries are zero, unless they were in use before shrink_to().
  void grow_to(size_t count) {
    pages_.grow_to(count * sizeof(T));
    size_ = std::max(size_, count);
  }
  void shrink_to(size_t count) { size_ = count; }
  void clear() { size_ = 0; }
  // Adds `count` entries, which are about to be written, and gives the first.
  T* extend(size_t count) {
    pages_.fill_up_to(size_ * sizeof(T), (size_ + count) * sizeof(T));
    size_ += count;
    return end() - count;
  }
  void push_back(T value) { *extend(1) = value; }
  T pop_back() { return data()[--size_]; }

  size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  T* data() { return static_cast<T*>(pages_.start()); }
  const T* data() const { return static_cast<const T*>(pages_.start()); }
  T* begin() { return data(); }
  T* end() { return data() + size_; }
  const T* begin() const { return data(); }
  const T* end() const { return data() + size_; }
  T& back() { return data()[size_ - 1]; }
  T& operator[](size_t index) { return data()[index]; }
  const T& operator[](size_t index) const { return data()[index]; }
  std::span<const T> slice(size_t from, size_t to) const { return {data() + from, to - from}; }

 private:
  Pages pages_;
  size_t size_ = 0;
};

// Asks for memory ahead of its use. Walks of a large heap are bound by cache misses.
inline void prefetch([[maybe_unused]] const void* address) {
#ifdef __GNUC__
  __builtin_prefetch(address);
  // Without a side effect, GCC drops the calls of a function that only prefetches.
  asm volatile("");
#endif
}

}  // namespace gcdump
