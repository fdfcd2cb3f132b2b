#include "capture/walker/tables/census.h"

#include "capture/walker/base/guard.h"

namespace gcdump::walker {

Census::~Census() {
  for (void* chunk : chunks_) page_supply.give_back(chunk, kChunkEntries * sizeof(uint32_t));
  if (directory_ != nullptr) munmap(directory_, kChunks * kWord);
}

uint32_t* Census::add_chunk(Address address) {
  // Wild pointers would otherwise cost a chunk each.
  if (!memory_.empty() && !memory_.contains(address, kObjectHeader)) return nullptr;
  if (directory_ == nullptr) {
    directory_ = static_cast<uint32_t**>(PageSupply::take_sparse(kChunks * kWord));
    madvise(directory_, kChunks * kWord, MADV_NOHUGEPAGE);
  }
  constexpr size_t kBytes = kChunkEntries * sizeof(uint32_t);
  chunks_.room(1);
  chunks_.push_back(page_supply.take(kBytes));
  // Huge pages pay for a whole heap, and cost too much for a small part of one.
  madvise(chunks_.back(), kBytes, young_ ? MADV_NOHUGEPAGE : MADV_HUGEPAGE);
  directory_[address >> kChunkBits] = static_cast<uint32_t*>(chunks_.back());
  return shadow_entry(address);
}

bool Census::set_entry(Address address, uint32_t value) {
  if (!is_pointer(address)) return false;
  uint32_t* entry = shadow_entry(address);
  if (entry == nullptr && (entry = add_chunk(address)) == nullptr) return false;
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

}  // namespace gcdump::walker
