// The stack of objects that marking has yet to visit.
#pragma once

#include <array>
#include <memory>
#include <vector>

#include "loader/heap.h"

namespace gcdump {

// A stack of page-sized chunks, as CPython's _PyObjectStack is: it never copies what it holds, and
// gives memory back as it drains.
class ObjectStack {
 public:
  bool empty() const { return used_ == 0; }

  void push(ObjectIndex object) {
    if (used_ == kChunkSize || chunks_.empty()) {
      chunks_.push_back(spare_ ? std::move(spare_) : std::make_unique<Chunk>());
      used_ = 0;
    }
    (*chunks_.back())[used_++] = object;
  }

  ObjectIndex pop() {
    const ObjectIndex object = (*chunks_.back())[--used_];
    if (used_ == 0 && chunks_.size() > 1) {
      spare_ = std::move(chunks_.back());
      chunks_.pop_back();
      used_ = kChunkSize;
    }
    return object;
  }

 private:
  static constexpr size_t kChunkSize = 4096 / sizeof(ObjectIndex);
  using Chunk = std::array<ObjectIndex, kChunkSize>;

  std::vector<std::unique_ptr<Chunk>> chunks_;
  std::unique_ptr<Chunk> spare_;  // so that work at a chunk's edge does not allocate each time
  size_t used_ = 0;
};

}  // namespace gcdump
