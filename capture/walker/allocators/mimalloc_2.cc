// mimalloc 2, which CPython includes from 3.13. Its memory comes in aligned segments. Each starts
// with a header, and then has a record for each of its slices. A page is a run of slices.
#include "capture/walker/allocators/mimalloc_slices.h"
#include "capture/walker/allocators/readers.h"

namespace gcdump::walker {
namespace {

// These come before the slices' records, with two other words between.
constexpr int kSegmentSlices = -5 * kWord;
constexpr int kSegmentHeaderSlices = -4 * kWord;
constexpr int kSegmentKind = -3 * kWord;

constexpr std::array<SliceLayout, 5> kSliceLayouts{{
    {96, nullptr},  // from 2.1.4
    {80, kFreeThreadedSlices.offset_of_blocks},
    kFreeThreadedSlices,
    {80, [](size_t size) -> size_t { return size <= 1024 ? 384 : 0; }},  // 2.0.9
    {80, [](size_t size) -> size_t { return size <= 1024 ? 128 : 0; }},
}};

struct Segment {
  Range range;
  Address records;
  uint64_t key;  // a random number that all segments of one copy of mimalloc share

  size_t header_slices() const { return word(records + kSegmentHeaderSlices); }
};

// The header grows from one version to the next. Its cookie is its own address, scrambled with the
// key. From 2.1.8, two links lie between the cookie and the sizes.
std::optional<Segment> segment_at(Address start) {
  constexpr size_t kMostHeaderSlices = 4;
  constexpr size_t kLongestHeader = 512;
  for (Address records = start + 16 * kWord; records < start + kLongestHeader; records += kWord) {
    const size_t slices = word(records + kSegmentSlices);
    const size_t header_slices = word(records + kSegmentHeaderSlices);
    const auto kind = peek<uint32_t>(records + kSegmentKind);
    const size_t size = slices * kMimallocSlice;
    if (header_slices - 1 >= kMostHeaderSlices || word(records) != header_slices || kind > 1 ||
        slices <= header_slices || slices >> (kAddressBits - kMimallocSliceBits) != 0 ||
        (kind == 0 && size != kMimallocSegment && size != 2 * kMimallocSegment))
      continue;
    Address cookie = records + kSegmentSlices - kWord;
    if (word(cookie) >> kAddressBits == 0) cookie -= 2 * kWord;
    if (word(cookie) >> kAddressBits != 0)
      return Segment{{start, start + size}, records, word(cookie) ^ start};
  }
  return std::nullopt;
}

// The runs have to fill the segment exactly.
void read_segment(const Segment& segment, const SliceLayout& layout, SlabAllocator& allocator) {
  Range rest{segment.range.begin + segment.header_slices() * kMimallocSlice, segment.range.end};
  while (rest.size() > 0) {
    const Address record =
        segment.records + (rest.begin - segment.range.begin) / kMimallocSlice * layout.size;
    const size_t size = peek<uint32_t>(record) * kMimallocSlice;
    if (size == 0 || size > rest.size()) return allocator.try_slab(rest, [] { give_up(); });
    const Range run{rest.begin, rest.begin + size};
    allocator.try_slab(run, [&] {
      if (const auto page = page_of(run, record, layout)) page->add_to(allocator);
    });
    rest.begin = run.end;
  }
}

// The library has the key among its variables.
std::string_view library_with(const Mappings& mappings, uint64_t key) {
  for (const Image& image : mappings.images()) {
    bool has_key = false;
    attempt([&] {
      mappings.for_each_written_word(image.variables,
                                     [&](Address at) { has_key |= word(at) == key; });
    });
    if (has_key) return image.path;
  }
  return "";
}

void read_copy(const Mappings& mappings, std::span<const Segment> segments, SlabAllocators& found) {
  const std::string_view library = library_with(mappings, segments[0].key);
  if (library.empty()) return;
  SlabAllocator& allocator = found.add("mimalloc", library);
  for (const Segment& segment : segments) {
    // A segment for one very large block may end in the middle of a resident huge page.
    const Range whole{segment.range.begin, align_up(segment.range.end, kMimallocSegment)};
    constexpr size_t kHugePage = 2 << 20;
    const bool may_have_tail = mappings.anonymous().contains(whole.begin, whole.size());
    allocator.add_region({whole.begin, align_up(segment.range.end, may_have_tail ? kHugePage : 1)});
    allocator.add_bookkeeping(
        {segment.range.begin, segment.range.begin + segment.header_slices() * kMimallocSlice});
  }
  allocator.read_slabs(kSliceLayouts, [&](const SliceLayout& layout) {
    for (const Segment& segment : segments) read_segment(segment, layout, allocator);
  });
}

}  // namespace

void read_mimalloc_2(const Mappings& mappings, const Ranges& taken, SlabAllocators& found) {
  PageVector<Segment> segments;
  for (const Range& range : mappings.anonymous().all()) {
    for (Address at = align_up(range.begin, kMimallocSegment); at < range.end;
         at += kMimallocSegment) {
      if (mappings.resident_in(Range{at, at + kWord}) == 0 || taken.find(at) != nullptr) continue;
      attempt([&] {
        const std::optional<Segment> segment = segment_at(at);
        if (segment) segments.push_back(*segment);
      });
    }
  }
  std::ranges::sort(segments, {},
                    [](const Segment& each) { return std::pair(each.key, each.range.begin); });
  for (std::span<const Segment> rest = segments.span(); !rest.empty();) {
    const size_t count = std::ranges::count(rest, rest[0].key, &Segment::key);
    attempt([&] { read_copy(mappings, rest.first(count), found); });
    rest = rest.subspan(count);
  }
}

}  // namespace gcdump::walker
