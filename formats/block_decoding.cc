#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <numeric>

#include "formats/object_decoding.h"

namespace gcdump {
namespace {

constexpr uint8_t kNotADigit = 0x80;

constexpr std::array<uint8_t, 256> kDigitValues = [] {
  std::array<uint8_t, 256> values{};
  values.fill(kNotADigit);
  for (size_t digit = 0; digit < kPackedDigits.size(); ++digit) {
    values[static_cast<uint8_t>(kPackedDigits[digit])] = static_cast<uint8_t>(digit);
  }
  return values;
}();

[[noreturn]] void bad_column(std::string_view key, std::string_view cause) {
  throw BadRecord(fmt::format("column \"{}\" {}", key, cause));
}

[[noreturn]] void wrong_length(std::string_view key, size_t wanted) {
  bad_column(key, fmt::format("does not have the {} entries that its block claims", wanted));
}

// Both return the bits that any entry has set.
template <class T>
uint64_t unpack(std::string_view key, std::string_view text, std::vector<T>& column) {
  const auto* at = reinterpret_cast<const uint8_t*>(text.data());
  const auto* const end = at + text.size();
  uint64_t any = 0;
  if (text.size() == column.size()) {
    // One character each, as most columns are: a loop with no branch.
    for (T& entry : column) any |= entry = kDigitValues[*at++];
    if (any >= kPackedMore) bad_column(key, "is not packed numbers");
    return any;
  }
  for (T& entry : column) {
    if (at == end) wrong_length(key, column.size());
    unsigned digit = kDigitValues[*at++];
    uint64_t value = digit & (kPackedMore - 1);
    for (int shift = kPackedBits; digit >= kPackedMore; shift += kPackedBits) {
      if (digit == kNotADigit || at == end) bad_column(key, "is not packed numbers");
      digit = kDigitValues[*at++];
      if (shift > 64 - kPackedBits && digit >> (64 - shift) != 0)
        bad_column(key, "is not packed numbers");
      value |= uint64_t{digit & (kPackedMore - 1)} << shift;
    }
    any |= value;
    entry = static_cast<T>(value);
  }
  if (at != end) wrong_length(key, column.size());
  return any;
}

template <class T>
uint64_t copy_numbers(std::string_view key, simdjson::dom::array numbers, std::vector<T>& column) {
  uint64_t any = 0;
  size_t count = 0;
  for (const Json number : numbers) {
    if (count == column.size()) wrong_length(key, column.size());
    const uint64_t value = as_number(key, number);
    any |= value;
    column[count++] = static_cast<T>(value);
  }
  if (count != column.size()) wrong_length(key, column.size());
  return any;
}

template <class T>
std::vector<T> read_column(const Fields& block, std::string_view key, size_t length,
                           int bits = std::numeric_limits<T>::digits) {
  std::vector<T> column(length);
  const auto value = block.find(key);
  if (!value) return column;
  const uint64_t any = value->is_string() ? unpack(key, as_text(key, *value), column)
                                          : copy_numbers(key, as_array(key, *value), column);
  if (bits < 64 && any >> bits != 0) bad_column(key, "has an entry that is out of range");
  return column;
}

std::vector<uint32_t> read_sparse_column(const Fields& block, std::string_view key, size_t length) {
  return read_column<uint32_t>(block, key, block.find(key) ? length : 0);
}

void undo_differences(std::vector<uint64_t>& column) {
  uint64_t value = 0;
  for (uint64_t& entry : column) entry = value += static_cast<uint64_t>(unzigzag(entry));
}

void decode_links(ObjectsRecord& objects) {
  uint64_t* link = objects.targets.data();
  uint64_t cursor = 0;
  uint64_t self = kBlockStart;
  for (const uint32_t degree : objects.degrees) {
    for (const uint64_t* end = link + degree; link != end; ++link) {
      const uint64_t base = *link & 3;
      const uint64_t rest = *link >> 2;
      const auto difference = static_cast<uint64_t>(unzigzag(rest));
      cursor += base == kFromCursor ? difference : 0;
      if (base > kFromCursor || cursor >= kMaxObjects) bad_column("links", "has a bad entry");
      *link = base == kFromSelf ? self + difference : base == kFromZero ? rest : cursor;
    }
    ++self;
  }
}

void decode_names(ObjectsRecord& objects) {
  uint32_t* name = objects.names.data();
  for (const uint32_t degree : objects.degrees) {
    uint64_t index = 0;
    for (const uint32_t* end = name + degree; name != end; ++name) {
      const bool item = (*name & 1) != 0;
      index += item ? static_cast<uint64_t>(unzigzag(*name >> 1)) : 0;
      if (index > kMaxItemIndex) bad_column("names", "has an item's index that is out of range");
      *name = item ? kItemBit | static_cast<uint32_t>(index) : *name >> 1;
    }
  }
}

}  // namespace

ObjectsRecord decode_block(const Fields& block, size_t line_length) {
  const size_t count = block.number("block", kMaxObjects);
  const size_t edges = block.number("edges", kMaxEdges);
  // Columns of zeros take no room, but a block of many objects or edges cannot be all zeros.
  if (count > line_length || edges > std::max<size_t>(line_length, 1 << 16)) {
    throw BadRecord(fmt::format(
        "the block claims {} objects and {} edges, more than its line holds", count, edges));
  }
  ObjectsRecord objects;
  const auto generation = block.find("gen");
  objects.generations.assign(count,
                             generation ? as_generation(*generation) : Generation::kUntracked);
  objects.ids = read_column<uint64_t>(block, "ids", count);
  undo_differences(objects.ids);
  objects.types = read_column<uint64_t>(block, "types", count);
  objects.refcounts = read_column<uint64_t>(block, "refcounts", count);
  objects.sizes = read_column<uint64_t>(block, "sizes", count);
  objects.flags = read_column<uint8_t>(block, "flags", count);
  objects.labels = read_sparse_column(block, "labels", count);
  objects.files = read_sparse_column(block, "files", count);
  objects.lines = read_sparse_column(block, "lines", count);
  objects.previews = read_sparse_column(block, "previews", count);
  objects.degrees = read_column<uint32_t>(block, "degrees", count);
  if (std::accumulate(objects.degrees.begin(), objects.degrees.end(), uint64_t{0}) != edges) {
    bad_column("degrees", fmt::format("does not add up to the block's {} edges", edges));
  }

  objects.by_position = !block.find("refs");
  if (objects.by_position) {
    constexpr int kLinkBits = 36;
    objects.targets = read_column<uint64_t>(block, "links", edges, kLinkBits);
    decode_links(objects);
  } else {
    objects.targets = read_column<uint64_t>(block, "refs", edges);
    undo_differences(objects.targets);
  }
  objects.names = read_column<uint32_t>(block, "names", edges);
  decode_names(objects);
  objects.kinds = read_column<uint8_t>(block, "kinds", edges, 2);
  return objects;
}

}  // namespace gcdump
