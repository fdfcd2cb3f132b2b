#include "capture/walker/describe/sizes.h"

#include <cstdlib>

#include "capture/walker/base/guard.h"
#include "capture/walker/describe/code.h"
#include "capture/walker/interpreter/dicts.h"
#include "capture/walker/interpreter/instances.h"
#include "capture/walker/interpreter/numpy.h"

namespace gcdump::walker {
namespace {

// Notes the allocation that a field points at, and gives its size back.
uint64_t buffer_at(const Subject& owner, int offset, uint64_t bytes) {
  owner.blocks.add(word(owner.object + offset));
  return bytes;
}

uint64_t dict_table(const Subject& dict) {
  const DictKeys keys(dict.layout, word(dict.object + kDictKeys));
  const uint64_t bytes = buffer_at(dict, kDictKeys, keys.is_shared() ? 0 : keys.size());
  if (!is_split(dict.object)) return bytes;
  const Address values = word(dict.object + kDictValues);
  if (dict.layout.minor >= 13 && peek<bool>(values + kValuesEmbedded)) return bytes;
  return bytes + buffer_at(dict, kDictValues, keys.shared_capacity() * kWord);
}

// A word for each attribute, and a byte for its place in their order. From 3.13 the array is a part
// of the instance.
uint64_t attribute_array(const Subject& instance) {
  const Layout& layout = instance.layout;
  const TypeInfo& type = instance.type;
  if (layout.minor <= 10 || !(type.flags & kManagedDictFlag)) return 0;
  if (layout.minor >= 13) {
    if (!(type.flags & kInlineValuesFlag)) return 0;
    const size_t capacity = peek<uint8_t>(instance.object + type.basic_size);
    return (capacity + 1) * kWord + align_up(capacity, kWord);
  }
  const Address values =
      ManagedAttributes(layout, instance.object, type.flags, type.basic_size).values;
  if (values == 0) return 0;
  instance.blocks.add(values);
  const DictKeys keys(layout, word(type.address + layout.heap_type_keys));
  return peek<uint8_t>(values - 1) + keys.shared_capacity() * kWord;
}

uint64_t ordered_dict_nodes(const Subject& dict) {
  constexpr FieldOffset kTable{64};
  constexpr FieldOffset kTableLength{72};
  constexpr int kNodeSize = 32;
  for_each_ordered_node(dict.object, [&](Address node) { dict.blocks.add(node); });
  return buffer_at(dict, kTable, word(dict.object + kTableLength) * kWord) +
         word(dict.object + kDictUsed) * kNodeSize;
}

uint64_t set_table(const Subject& set) {
  if (word(set.object + kSetTable) == set.object + kSetSmallTable) return 0;
  return buffer_at(set, kSetTable, (word(set.object + kSetMask) + 1) * 2 * kWord);
}

uint64_t deque_blocks(const Subject& deque) {
  constexpr FieldOffset kLeftBlock{24};
  constexpr FieldOffset kLeftIndex{40};
  constexpr int kBlockItems = 64;
  const uint64_t blocks =
      (word(deque.object + kLeftIndex) + length_of(deque.object) + kBlockItems - 1) / kBlockItems;
  // Each block has a visit to show for it, whatever a damaged length says.
  Address block = word(deque.object + kLeftBlock);
  for (size_t left = std::min(blocks, deque.references.degree() + 1); left > 0; --left) {
    deque.blocks.add(block);
    if (left > 1) block = word(block + (kBlockItems + 1) * kWord);
  }
  return blocks * (kBlockItems + 2) * kWord;
}

uint64_t array_items(const Subject& array) {
  constexpr FieldOffset kItems{24};
  constexpr FieldOffset kAllocated{32};
  constexpr FieldOffset kDescriptor{40};
  constexpr int kItemSize = 4;
  const int item_size = peek<int>(word(array.object + kDescriptor) + kItemSize);
  return buffer_at(array, kItems, word(array.object + kAllocated) * item_size);
}

// Its buffer is a bytes object, which counts here unless something else has it too.
uint64_t bytes_io_buffer(const Subject& stream) {
  const Address buffer = word(stream.object + stream.type.main_field);
  if (buffer == 0 || refcount_of(buffer) != 1) return 0;
  stream.census.hint(stream.census.add(buffer), kAbsorbedMark);
  return kBytesData + length_of(buffer) + 1;
}

// From 3.15 its buffer is a bytes object that nothing else can refer to.
uint64_t bytearray_buffer(const Subject& array) {
  const Address bytes = field(array.object, array.layout.bytearray_bytes);
  const uint64_t allocated = word(array.object + kByteArrayAllocated);
  const Address start = word(array.object + kByteArrayAllocated + kWord);
  array.blocks.add_written({start, start + length_of(array.object)});
  if (bytes == 0 || allocated == 0) return allocated;
  array.census.add_buffer(bytes);
  return kBytesData + allocated + 1;
}

uint64_t string_io_buffer(const Subject& stream) {
  constexpr FieldOffset kBuffer{16};
  constexpr FieldOffset kCapacity{40};
  return buffer_at(stream, kBuffer, word(stream.object + kCapacity) * sizeof(char32_t));
}

uint64_t buffered_io_buffer(const Subject& stream) {
  constexpr FieldOffset kBuffer{56};
  constexpr FieldOffset kCapacity{120};
  return word(stream.object + kBuffer) == 0
             ? 0
             : buffer_at(stream, kBuffer, word(stream.object + kCapacity));
}

// A small value lies in the object itself, and a view does not free its memory.
uint64_t ctypes_buffer(const Subject& data) {
  constexpr FieldOffset kBuffer{16};
  constexpr FieldOffset kOwnsBuffer{24};
  constexpr FieldOffset kSize{40};
  const bool inside = word(data.object + kBuffer) - data.object < uint64_t(data.type.basic_size);
  return inside || peek<int>(data.object + kOwnsBuffer) == 0
             ? 0
             : buffer_at(data, kBuffer, word(data.object + kSize));
}

uint64_t numpy_buffers(const Subject& subject) {
  const NumpyArray array(subject.object);
  if (array.owns_data()) subject.blocks.add(array.data());
  subject.blocks.add(array.shape());
  return array.owned_bytes() + array.dimensions() * 2 * kWord;
}

// What an object has beyond the fixed part of its struct.
uint64_t variable_size(const Subject& subject) {
  const Address object = subject.object;
  switch (subject.type.kind) {
    case Kind::kCode:
      return align_up(subject.type.item_size * length_of(object), kWord);
    case Kind::kByteArray:
      return bytearray_buffer(subject);
    case Kind::kList:
      return buffer_at(subject, kListItems,
                       std::max<int64_t>(peek<int64_t>(object + kListAllocated), 0) * kWord);
    case Kind::kDict:
      return dict_table(subject);
    case Kind::kOrderedDict:
      return dict_table(subject) + ordered_dict_nodes(subject);
    case Kind::kSet:
      return set_table(subject);
    case Kind::kDeque:
      return deque_blocks(subject);
    case Kind::kArray:
      return array_items(subject);
    case Kind::kBytesIo:
      return bytes_io_buffer(subject);
    case Kind::kStringIo:
      return string_io_buffer(subject);
    case Kind::kBufferedIo:
      return buffered_io_buffer(subject);
    case Kind::kCData:
      return ctypes_buffer(subject);
    case Kind::kNumpyArray:
      return numpy_buffers(subject);
    default:
      return subject.type.item_size == 0 ? 0 : subject.type.item_size * std::abs(length_of(object));
  }
}

uint64_t int_size(const Layout& layout, Address integer) {
  const int64_t digits = std::abs(signed_digit_count(layout, integer));
  return kIntDigits + std::max<int64_t>(digits, layout.minor >= 11) * sizeof(uint32_t);
}

uint64_t str_size(const Subject& subject) {
  const Str str(subject.layout, subject.object);
  for (const Address buffer : str.buffers()) {
    if (buffer != 0) subject.blocks.add(buffer);
  }
  return str.size();
}

uint64_t class_size(const Subject& type) {
  const Layout& layout = type.layout;
  const Address keys = word(type.object + layout.heap_type_keys);
  type.blocks.add(keys);
  return layout.heap_type_size + (keys == 0 ? 0 : DictKeys(layout, keys).size());
}

uint64_t frame_object_size(const Subject& subject) {
  const Layout& layout = subject.layout;
  const int64_t header = subject.type.basic_size - layout.frame_variables;
  const Frame frame(layout, frame_of(subject));
  return (layout.minor <= 10 ? 0 : header) + frame_size(layout, frame.code());
}

// From 3.11 a generator has its frame inside it, whose room stays when the frame is cleared.
uint64_t generator_size(const Subject& subject) {
  const Layout& layout = subject.layout;
  if (layout.minor <= 10) return subject.type.basic_size;
  const Address frame = subject.object + layout.generator_frame;
  const Address code = layout.minor == 11 ? word(subject.object + layout.generator_code)
                                          : slot_at(layout, frame + layout.frame_code).object;
  return layout.generator_frame + frame_size(layout, code);
}

}  // namespace

uint64_t size_of(const Subject& subject) {
  const Layout& layout = subject.layout;
  const uint64_t preheader = subject.type.preheader;
  switch (subject.type.kind) {
    case Kind::kStr:
      return preheader + str_size(subject);
    case Kind::kInt:
      return preheader + int_size(layout, subject.object);
    case Kind::kType:
      if (!(flags_of(subject.object) & kHeapTypeFlag)) return layout.static_type_size;
      return preheader + class_size(subject);
    case Kind::kFrame:
      return preheader + frame_object_size(subject);
    case Kind::kGenerator:
    case Kind::kCoroutine:
    case Kind::kAsyncGenerator:
      return preheader + generator_size(subject);
    case Kind::kBytes:
      if (subject.census.has(subject.position, kAbsorbedMark)) return 0;
      [[fallthrough]];
    default:
      const uint64_t extra = variable_size(subject);
      require(extra >> kAddressBits == 0);
      return preheader + subject.type.basic_size + extra + attribute_array(subject);
  }
}

}  // namespace gcdump::walker
