#include "capture/walker/describe/sizes.h"

#include <cstdlib>

#include "capture/walker/base/guard.h"
#include "capture/walker/describe/code.h"
#include "capture/walker/interpreter/dicts.h"
#include "capture/walker/interpreter/numpy.h"

namespace gcdump::walker {
namespace {

uint64_t dict_table(const Layout& layout, Address dict) {
  const DictKeys keys(layout, word(dict + kDictKeys));
  uint64_t bytes = keys.is_shared() ? 0 : keys.size();
  if (is_split(dict)) {
    const Address values = word(dict + kDictValues);
    const bool in_instance = layout.minor >= 13 && peek<bool>(values + kValuesEmbedded);
    if (!in_instance) bytes += keys.shared_capacity() * kWord;
  }
  return bytes;
}

uint64_t ordered_dict_nodes(Address dict) {
  constexpr int kTableLength = 72;
  constexpr int kNodeSize = 32;
  return word(dict + kTableLength) * kWord + word(dict + kDictUsed) * kNodeSize;
}

uint64_t set_table(Address set) {
  const bool small = word(set + kSetTable) == set + kSetSmallTable;
  return small ? 0 : (word(set + kSetMask) + 1) * 2 * kWord;
}

uint64_t deque_blocks(Address deque) {
  constexpr int kLeftIndex = 40;
  constexpr int kBlockItems = 64;
  const uint64_t blocks =
      (word(deque + kLeftIndex) + length_of(deque) + kBlockItems - 1) / kBlockItems;
  return blocks * (kBlockItems + 2) * kWord;
}

uint64_t array_items(Address array) {
  constexpr int kAllocated = 32;
  constexpr int kDescriptor = 40;
  constexpr int kItemSize = 4;
  return word(array + kAllocated) * peek<int>(word(array + kDescriptor) + kItemSize);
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
  if (bytes == 0 || allocated == 0) return allocated;
  array.census.add_buffer(bytes);
  return kBytesData + allocated + 1;
}

uint64_t string_io_buffer(Address stream) {
  constexpr int kCapacity = 40;
  return word(stream + kCapacity) * sizeof(char32_t);
}

uint64_t buffered_io_buffer(Address stream) {
  constexpr int kBuffer = 56;
  constexpr int kCapacity = 120;
  return word(stream + kBuffer) == 0 ? 0 : word(stream + kCapacity);
}

// A small value lies in the object itself, and a view does not free its memory.
uint64_t ctypes_buffer(const Subject& data) {
  constexpr int kBuffer = 16;
  constexpr int kOwnsBuffer = 24;
  constexpr int kSize = 40;
  const bool inside = word(data.object + kBuffer) - data.object < uint64_t(data.type.basic_size);
  return inside || peek<int>(data.object + kOwnsBuffer) == 0 ? 0 : word(data.object + kSize);
}

uint64_t numpy_buffers(Address object) {
  const NumpyArray array(object);
  return array.owned_bytes() + array.dimensions() * 2 * kWord;
}

// What an object has beyond the fixed part of its struct.
uint64_t variable_size(const Subject& subject) {
  const Layout& layout = subject.layout;
  const Address object = subject.object;
  switch (subject.type.kind) {
    case Kind::kCode:
      return align_up(subject.type.item_size * length_of(object), kWord);
    case Kind::kByteArray:
      return bytearray_buffer(subject);
    case Kind::kList:
      return std::max<int64_t>(peek<int64_t>(object + kListAllocated), 0) * kWord;
    case Kind::kDict:
      return dict_table(layout, object);
    case Kind::kOrderedDict:
      return dict_table(layout, object) + ordered_dict_nodes(object);
    case Kind::kSet:
      return set_table(object);
    case Kind::kDeque:
      return deque_blocks(object);
    case Kind::kArray:
      return array_items(object);
    case Kind::kBytesIo:
      return bytes_io_buffer(subject);
    case Kind::kStringIo:
      return string_io_buffer(object);
    case Kind::kBufferedIo:
      return buffered_io_buffer(object);
    case Kind::kCData:
      return ctypes_buffer(subject);
    case Kind::kNumpyArray:
      return numpy_buffers(object);
    default:
      return subject.type.item_size == 0 ? 0 : subject.type.item_size * std::abs(length_of(object));
  }
}

uint64_t int_size(const Layout& layout, Address integer) {
  const int64_t digits = std::abs(signed_digit_count(layout, integer));
  return kIntDigits + std::max<int64_t>(digits, layout.minor >= 11) * sizeof(uint32_t);
}

uint64_t class_size(const Layout& layout, Address type) {
  const Address keys = word(type + layout.heap_type_keys);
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
      return preheader + Str(layout, subject.object).size();
    case Kind::kInt:
      return preheader + int_size(layout, subject.object);
    case Kind::kType:
      if (!(flags_of(subject.object) & kHeapTypeFlag)) return layout.static_type_size;
      return preheader + class_size(layout, subject.object);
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
      return preheader + subject.type.basic_size + extra;
  }
}

}  // namespace gcdump::walker
