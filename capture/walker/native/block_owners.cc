#include "capture/walker/native/block_owners.h"

#include "capture/walker/base/guard.h"

namespace gcdump::walker {
namespace {

// False if the block is not native memory.
bool write_native_owner(Address address, const FinishedAccount& account, Notes& notes) {
  const NativeBlock* block = account.inventory.blocks.find(address);
  const AnonymousMap* map = account.inventory.map_at(address);
  if (block == nullptr && (map == nullptr || map->is_opaque)) return false;
  // Another chunk has taken its place.
  if (block != nullptr && block->kind == NativeBlock::kChunk && block->begin != address)
    return true;
  // Only the allocator's own call of mmap was sampled, which says nothing about this block.
  if (block != nullptr && block->kind == NativeBlock::kSlabBlock) return true;
  const OwnerIndex owner = block != nullptr ? block->owner : map->owner;
  if (const Position holder = account.charges.holder_of(owner); holder != kNowhere) {
    dump_writer::write_block_owner(notes.lines(), address, holder);
  } else {
    dump_writer::write_block_library(notes.lines(), address,
                                     account.names.text(account.ownership.owners()[owner].first));
  }
  return true;
}

Position object_in(Address block, const Census& census) {
  for (size_t offset = 0; offset <= kLongestPreheader; offset += kGcHeadSize) {
    if (const Position object = census.find(block + offset); object != kNowhere) return object;
  }
  return kNowhere;
}

// The buffer of a list, a bytearray or a NumPy array counts as a part of the object that points at
// it.
void write_owners_of_buffers(HashMap<bool>& is_wanted, const Census& census, Position object_count,
                             Notes& notes) {
  constexpr FieldOffset kMostFieldBytes{64};
  for (Position position = 0; position < object_count;) {
    attempt([&] {
      while (position < object_count) {
        const Position owner = position++;
        checkpoint();
        const Address object = census.address(owner);
        const size_t end =
            std::min<size_t>(word(type_of(object) + kTypeBasicSize), kMostFieldBytes);
        for (size_t offset = kObjectHeader; offset + kWord <= end; offset += kWord) {
          const Address buffer = word(object + offset);
          if (!is_pointer(buffer) || !is_wanted.get(buffer)) continue;
          is_wanted[buffer] = false;
          dump_writer::write_block_owner(notes.lines(), buffer, owner);
        }
      }
    });
  }
}

}  // namespace

void BlockOwners::write(std::span<const Address> blocks, Position object_count, Notes& notes) {
  bool has_buffers = false;
  for (const Address block : blocks) {
    if (write_native_owner(block, account_, notes)) continue;
    if (const Position object = object_in(block, account_.census); object != kNowhere) {
      dump_writer::write_block_owner(notes.lines(), block, object);
    } else {
      is_buffer_[block] = has_buffers = true;
    }
  }
  if (has_buffers) write_owners_of_buffers(is_buffer_, account_.census, object_count, notes);
}

}  // namespace gcdump::walker
