#include "capture/walker/tables/census.h"

#include "capture/walker/base/guard.h"

namespace gcdump::walker {

bool Census::set_entry(Address address, uint32_t value) {
  if (!is_pointer(address)) return false;
  // Wild pointers would otherwise cost a chunk of the shadow each.
  if (shadow_.find(address) == nullptr && !memory_.empty() &&
      !memory_.contains(address, kObjectHeader)) {
    return false;
  }
  // Huge pages pay for a whole heap, and cost too much for a small part of one.
  uint32_t* entry = &shadow_.make(address, young_ ? MADV_NOHUGEPAGE : MADV_HUGEPAGE);
  if (*entry == 0 || is_entry_of(*entry, address)) {
    *entry = value << kWordBits | word_in_grain(address);
  } else {
    crowded_[address] = value;
  }
  return true;
}

Position Census::find_or_append(Address address) {
  if (const Position known = find(address); known != kNowhere) return known;
  if (size() == kMostObjects) abandon(Status::kOutOfMemory, "the heap has over a billion objects");
  if (!set_entry(address, size() + kFirstPosition)) return kNowhere;
  addresses_.push_back(address);
  accounted_.push_back(0);
  marks_.push_back(0);
  return size() - 1;
}

Position Census::add_stand_in(Address address) {
  address &= -kWord;
  while (has_object_or_buffer(address)) address += kWord;
  shadow_.make(address);
  return find_or_append(address);
}

}  // namespace gcdump::walker
