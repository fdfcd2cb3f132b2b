// The memory behind the arrays that grow with the heap, and the budget that it keeps.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>

namespace gcdump {

// Thrown when the arrays together would pass the budget.
struct OverBudget {
  uint64_t budget;
};

void set_memory_budget(uint64_t bytes);
uint64_t memory_budget_left();

// Counts memory that is held in other containers against the budget, for as long as it lives.
class MemoryCharge {
 public:
  MemoryCharge() = default;
  MemoryCharge(MemoryCharge&& other) noexcept : bytes_(std::exchange(other.bytes_, 0)) {}
  MemoryCharge& operator=(MemoryCharge&& other) noexcept {
    std::swap(bytes_, other.bytes_);
    return *this;
  }
  ~MemoryCharge();
  void add(size_t bytes);

 private:
  size_t bytes_ = 0;
};

// Zeroed memory that grows without a copy where the system allows, on huge pages.
class Pages {
 public:
  Pages() = default;
  Pages(Pages&& other) noexcept { *this = std::move(other); }
  Pages& operator=(Pages&& other) noexcept {
    std::swap(start_, other.start_);
    std::swap(size_, other.size_);
    std::swap(next_step_, other.next_step_);
    std::swap(clearing_, other.clearing_);
    charge_ = std::move(other.charge_);
    return *this;
  }
  ~Pages();

  void grow_to(size_t bytes) {
    if (bytes > size_) grow(bytes);
  }
  // The same for an array that is filled in order, and has `used` bytes so far. The kernel clears a
  // page at its first use, so once the array is large, another thread has that done ahead.
  void fill_up_to(size_t used, size_t bytes) {
    if (bytes > next_step_) step(used, bytes);
  }
  void* start() const { return start_; }

 private:
  class Clearing;

  void grow(size_t bytes);
  void step(size_t used, size_t bytes);

  void* start_ = nullptr;
  size_t size_ = 0;
  size_t next_step_ = 0;
  std::shared_ptr<Clearing> clearing_;  // dropped before the pages move or go
  MemoryCharge charge_;
};

}  // namespace gcdump
