// Numbers that are sorted by a key, so that those with one key can be found at once.
#pragma once

#include <cstdint>
#include <span>

#include "support/containers/big_vector.h"
#include "support/containers/index_range.h"

namespace gcdump {

class Groups {
 public:
  // `key_of` gives each member a key below `keys`. Members with one key stay in their order.
  template <class KeyOf>
  Groups(IndexRange members, size_t keys, KeyOf key_of)
      : starts_(keys + 2), members_(members.size()) {
    constexpr uint32_t kAhead = 24;
    const auto coming = [&](uint32_t member, uint32_t distance) {
      return key_of(std::min(member + distance, members.to - 1));
    };
    // A group's start is first kept one place late, where it also serves as the group's cursor.
    for (const uint32_t member : members) {
      prefetch(&starts_[coming(member, kAhead) + 2]);
      ++starts_[key_of(member) + 2];
    }
    for (size_t key = 2; key < starts_.size(); ++key) starts_[key] += starts_[key - 1];
    for (const uint32_t member : members) {
      prefetch(&starts_[coming(member, 2 * kAhead) + 1]);
      prefetch(members_.data() + starts_[coming(member, kAhead) + 1]);
      members_[starts_[key_of(member) + 1]++] = member;
    }
  }

  std::span<const uint32_t> operator[](size_t key) const {
    return members_.slice(starts_[key], starts_[key + 1]);
  }

 private:
  BigVector<uint32_t> starts_;
  BigVector<uint32_t> members_;
};

}  // namespace gcdump
