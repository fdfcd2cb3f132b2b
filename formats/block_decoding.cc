#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <numeric>
#include <span>

#include "formats/object_decoding.h"
#include "formats/unpack.h"

namespace gcdump {
namespace {

[[noreturn]] void bad_column(std::string_view key, std::string_view cause) {
  throw BadRecord(fmt::format("column \"{}\" {}", key, cause));
}

[[noreturn]] void wrong_length(std::string_view key, size_t wanted) {
  bad_column(key, fmt::format("does not have the {} entries that its block claims", wanted));
}

// Both return the bits that any entry has set.
template <class T>
uint64_t unpack_column(std::string_view key, std::string_view text, std::vector<T>& column) {
  const Unpacked result = unpack(text, std::span(column));
  if (result.fault == Unpacked::kNotNumbers) bad_column(key, "is not packed numbers");
  if (result.fault == Unpacked::kWrongLength) wrong_length(key, column.size());
  return result.any;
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
  const uint64_t any = value->is_string() ? unpack_column(key, as_text(key, *value), column)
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

// For each edge, by how many objects its source comes after that of the edge before. A loop over
// each object's edges would be mispredicted at its end.
std::vector<uint32_t> source_steps(const std::vector<uint32_t>& degrees, size_t edges) {
  std::vector<uint32_t> steps(edges + 1);
  size_t end = 0;
  for (const uint32_t degree : std::span(degrees).first(edges == 0 ? 0 : degrees.size()))
    ++steps[end += degree];
  return steps;
}

uint64_t all_if(bool condition) { return 0 - uint64_t{condition}; }

void decode_links(std::vector<uint64_t>& links, const uint32_t* steps) {
  uint64_t cursor = 0;
  uint64_t self = kBlockStart;
  bool is_bad = false;
  for (uint64_t& link : links) {
    const uint64_t base = link & 3;
    const uint64_t rest = link >> 2;
    const auto difference = static_cast<uint64_t>(unzigzag(rest));
    self += *steps++;
    cursor += difference & all_if(base == kFromCursor);
    is_bad |= (base > kFromCursor) | (cursor >= kMaxObjects);
    link = std::array{self + difference, rest, cursor, cursor}[base];
  }
  if (is_bad) bad_column("links", "has a bad entry");
}

void decode_names(std::vector<uint32_t>& names, const uint32_t* steps) {
  uint64_t index = 0;
  uint64_t highest = 0;
  for (uint32_t& name : names) {
    const uint64_t item = all_if((name & 1) != 0);
    index = (index & all_if(*steps++ == 0)) + (static_cast<uint64_t>(unzigzag(name >> 1)) & item);
    highest = std::max(highest, index);
    name = static_cast<uint32_t>(((kItemBit | index) & item) | (name >> 1 & ~item));
  }
  if (highest > kMaxItemIndex) bad_column("names", "has an item's index that is out of range");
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

  const std::vector<uint32_t> steps = source_steps(objects.degrees, edges);
  objects.by_position = !block.find("refs");
  if (objects.by_position) {
    constexpr int kLinkBits = 36;
    objects.targets = read_column<uint64_t>(block, "links", edges, kLinkBits);
    decode_links(objects.targets, steps.data());
  } else {
    objects.targets = read_column<uint64_t>(block, "refs", edges);
    undo_differences(objects.targets);
  }
  objects.names = read_column<uint32_t>(block, "names", edges);
  decode_names(objects.names, steps.data());
  objects.kinds = read_column<uint8_t>(block, "kinds", edges, 2);
  return objects;
}

}  // namespace gcdump
