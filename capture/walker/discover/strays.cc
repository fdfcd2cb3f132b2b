#include "capture/walker/discover/strays.h"

#include <cstdlib>

#include "capture/walker/base/guard.h"
#include "capture/walker/interpreter/dicts.h"

namespace gcdump::walker {
namespace {

// Strings, and some dates, are allocated smaller than their type says, so only items are counted.
size_t bytes_of_items(const Layout& layout, const TypeInfo& type, Address object) {
  if (type.kind == Kind::kStr) return Str(layout, object).length();
  if (type.item_size == 0) return 0;
  return type.item_size * (type.kind == Kind::kInt ? std::abs(signed_digit_count(layout, object))
                                                   : length_of(object));
}

// The interpreter's table of interned strings holds no count of them.
bool is_interned_table(const Layout& layout, Address object) {
  constexpr int kSample = 100;
  if (!is_dict(object)) return false;
  int matches = 0;
  for_each_item(layout, object, [&](Address key, Address value) {
    return key == value && is_str(key) && Str(layout, key).is_interned() && ++matches < kSample;
  });
  return matches == kSample;
}

}  // namespace

void Strays::add_all(const Pymalloc& pymalloc, const Mallocs& mallocs, const PythonBlocks& known) {
  const size_t prefix = pymalloc.prefix();
  const auto object_in = [&](Address start, size_t size) {
    return size > prefix ? unlisted_object_in(start + prefix, size - prefix) : 0;
  };
  pymalloc.for_each_pool([&](const Pool& pool) {
    if (known.count_in(pool.blocks) == pool.in_use) return;
    for (Address block = pool.blocks.begin; block < pool.blocks.end; block += pool.block_size) {
      const Address object = object_in(block, pool.block_size);
      if (object != 0 && !pool.is_free(block)) add(object);
    }
  });
  mallocs.for_each([&](const Allocator& allocator) {
    allocator.for_each_chunk([&](const Chunk& chunk) {
      if (chunk.state != Chunk::kInUse) return;
      // One of glibc's chunks goes on into the first word of the next one's header.
      const size_t overlap = chunk.contents != chunk.range.begin ? kWord : 0;
      const size_t size = chunk.range.end - chunk.contents + overlap;
      if (const Address object = object_in(chunk.contents, size)) add(object);
    });
  });
}

bool Strays::is_unlisted_object(Address object, size_t preheader, size_t size) {
  // Freed memory starts with a pointer or zero, and a dead object has no references.
  const int64_t refcount = refcount_of(object);
  if (refcount <= 0 || refcount > INT32_MAX) return false;
  const Address address = type_of(object);
  if (census_.find(address) == kNowhere || !is_type(address)) return false;
  // A pointer passes for a count in an executable that is not position-independent, and its upper
  // half does in a free-threaded build.
  if (runtime_.memory.find(word(count_word_of(object))) != nullptr) return false;
  const TypeInfo& type = types_.of(address);
  if (static_cast<size_t>(type.preheader) != preheader) return false;
  // Reused memory may keep a type's address, but instances of a class are always tracked.
  if (type.flags & kHaveGcFlag && (type.python_class || !looks_untracked(object))) return false;
  return bytes_of_items(runtime_.layout, type, object) < size;
}

Address Strays::unlisted_object_in(Address start, size_t size) {
  if (size < static_cast<size_t>(kObjectHeader)) return 0;
  const size_t last = std::min(kLongestPreheader, size - kObjectHeader);
  for (size_t offset = 0; offset <= last; offset += kGcHeadSize) {
    if (census_.has_object_or_buffer(start + offset)) return 0;
  }
  for (size_t offset = 0; offset <= last; offset += kGcHeadSize) {
    if (is_unlisted_object(start + offset, offset, size - offset)) return start + offset;
  }
  return 0;
}

void Strays::add(Address object) {
  const Position position = census_.add(object);
  if (position == kNowhere) return;
  // Whether another stray leads to it is known only when all are described.
  census_.set(position, kStrayMark);
  census_.set(position, kRevisedMark);
  if (is_interned_table(runtime_.layout, object)) census_.set(position, kSealedMark);
}

void Strays::seal_tracked_interned_table() {
  runtime_.for_each_interpreter([&](const Interpreter& interpreter) {
    for_each_word(runtime_.memory, interpreter.state_range(), [&](Address at) {
      const Position position = census_.find(word(at));
      if (position == kNowhere) return;
      attempt([&] {
        if (is_interned_table(runtime_.layout, word(at))) census_.set(position, kSealedMark);
      });
    });
  });
}

}  // namespace gcdump::walker
