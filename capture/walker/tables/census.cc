#include "capture/walker/tables/census.h"

#include "capture/walker/base/guard.h"

namespace gcdump::walker {

Census::~Census() {
  for (void* chunk : chunks_) munmap(chunk, kChunkEntries * sizeof(uint32_t));
  if (directory_ != nullptr) munmap(directory_, kChunks * kWord);
}

uint32_t* Census::add_chunk(Address address) {
  // Wild pointers would otherwise cost a chunk each.
  if (!memory_.empty() && !memory_.contains(address, kObjectHeader)) return nullptr;
  if (directory_ == nullptr) {
    directory_ = static_cast<uint32_t**>(map_pages(kChunks * kWord));
    madvise(directory_, kChunks * kWord, MADV_NOHUGEPAGE);
  }
  constexpr size_t kBytes = kChunkEntries * sizeof(uint32_t);
  chunks_.room(1);
  chunks_.push_back(map_pages(kBytes));
  // Huge pages pay for a whole heap, and cost too much for a small part of one.
  madvise(chunks_.back(), kBytes, young_ ? MADV_NOHUGEPAGE : MADV_HUGEPAGE);
  directory_[address >> kChunkBits] = static_cast<uint32_t*>(chunks_.back());
  return shadow_entry(address);
}

void Census::too_many_objects() {
  abandon(Status::kOutOfMemory, "the heap has more than 2,147,483,647 objects");
}

}  // namespace gcdump::walker
