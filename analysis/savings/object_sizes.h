// The resident bytes of objects as they are, and as they would be after a change, on the dump's
// version of CPython. Every figure includes the rounding of the allocator.
#pragma once

#include "analysis/naming/vocabulary.h"

namespace gcdump {

class ObjectSizes {
 public:
  explicit ObjectSizes(const Vocabulary& vocabulary);

  int minor_version() const { return minor_; }
  // How much larger an object that is never tracked is than in a build with a GIL.
  uint64_t header_growth() const { return is_free_threaded_ ? 16 : 0; }

  // One allocation.
  uint64_t block(uint64_t bytes) const {
    constexpr uint64_t kLargestInPymalloc = 512;
    if (bytes == 0) return 0;
    if (is_free_threaded_) return block_of_mimalloc(bytes);
    return (bytes + (has_pymalloc_ && bytes <= kLargestInPymalloc ? 0 : 8) + 15) / 16 * 16;
  }
  // Of a built-in object, with the buffer that a container has beside its fixed part.
  uint64_t of(ObjectIndex object) const;
  // Of an instance of a class without __slots__, apart from its dict if it has one yet.
  uint64_t of_instance(ObjectIndex object, bool has_dict) const;
  // Of an ASCII string.
  uint64_t length_of_string(ObjectIndex object) const;

  uint64_t with_slots(uint64_t attributes, bool has_weak_references) const;
  uint64_t named_tuple(uint64_t fields) const;
  uint64_t array(uint64_t numbers) const;
  // Of a new list, set or dict that has just the room for these items.
  uint64_t rebuilt(Family family, uint64_t items, bool has_only_str_keys) const;

 private:
  static uint64_t block_of_mimalloc(uint64_t bytes);
  uint64_t dict_table(uint64_t items, bool has_only_str_keys) const;
  uint64_t set_table(uint64_t items) const;

  const Vocabulary& vocabulary_;
  const Heap& heap_;
  int minor_;
  bool has_pymalloc_;
  bool is_free_threaded_;
};

}  // namespace gcdump
