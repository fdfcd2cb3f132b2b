#include "capture/walker/discover/traced_objects.h"

#include <bit>
#include <tuple>
#include "capture/walker/base/guard.h"
#include "capture/walker/interpreter/strings.h"
#include "capture/walker/interpreter/threads.h"
#include "support/library_paths.h"

namespace gcdump::walker {
namespace {

// A hash table has two counts and its buckets. An entry has a link, a hash, the block's address and
// its trace, which is a size and a traceback.
constexpr int kBucketCount = 8;
constexpr int kBuckets = 16;
constexpr int kEntryHash = 8;
constexpr int kEntryKey = 16;
constexpr int kEntryTrace = 24;
constexpr int kTraceTraceback = 8;
constexpr int kFrameCount = 8;

// The file's name and the line of each, innermost first.
Address traced_frame(Address traceback, size_t index, bool packed) {
  return traceback + (packed ? 12 : 16) * (index + 1);
}

// From 3.15 on, tracemalloc keeps its own copy of each, in UTF-8.
bool is_file_name(Address text) {
  const std::string_view name = c_string(text);
  return name.starts_with('/') || name.ends_with(".py") ||
         (name.starts_with('<') && name.ends_with('>'));
}

}  // namespace

void TracedObjects::read(Range variables, FunctionRef<void(Address)> take_block) {
  Address table = 0;
  for (Address at = align_up(variables.begin, kWord); at + kWord <= variables.end && table == 0;
       at += kWord) {
    const Address value = word(at);
    if (!is_pointer(value) || is_within(value, variables) ||
        !mappings_.anonymous().contains(value, kBuckets + kWord) ||
        !std::has_single_bit(word(value + kBucketCount))) {
      continue;
    }
    attempt([&] { table = is_table_of_traces(value) ? value : 0; });
  }
  if (table == 0) return;
  take_block(word(table + kBuckets));
  for (size_t bucket = 0; bucket < word(table + kBucketCount); ++bucket) {
    for_each_link(word(word(table + kBuckets) + bucket * kWord), 0, [&](Address entry) {
      const Address trace = word(entry + kEntryTrace);
      for (const Address block : {entry, trace, word(trace + kTraceTraceback)}) take_block(block);
      add(word(entry + kEntryKey), word(trace + kTraceTraceback));
    });
  }
}

bool TracedObjects::is_table_of_traces(Address table) {
  constexpr size_t kFewestBuckets = 16;
  constexpr size_t kMostTried = 256;
  const size_t buckets = word(table + kBucketCount);
  if (buckets < kFewestBuckets || word(table) == 0 || word(table) > buckets) return false;
  if (!mappings_.anonymous().contains(word(table + kBuckets), buckets * kWord)) return false;
  for (size_t bucket = 0; bucket < std::min(buckets, kMostTried); ++bucket) {
    const Address entry = word(word(table + kBuckets) + bucket * kWord);
    if (entry == 0) continue;
    if (word(entry + kEntryHash) != std::rotr(word(entry + kEntryKey), 4)) return false;
    const Address traceback = word(word(entry + kEntryTrace) + kTraceTraceback);
    for (const bool packed : {true, false}) {
      packed_ = packed;
      const Position file = census_.find(word(traced_frame(traceback, 0, packed)));
      if (file != kNowhere && is_str(census_.address(file))) return true;
    }
    // Only tracemalloc may know this file's name, so another entry is tried.
    packed_ = true;
    has_c_names_ = is_file_name(word(traced_frame(traceback, 0, packed_)));
    if (has_c_names_) return true;
  }
  return false;
}

void TracedObjects::add(Address block, Address traceback) {
  for (size_t offset = 0; offset <= kLongestPreheader; offset += kGcHeadSize) {
    const Position object = census_.find(block + offset);
    if (object == kNowhere) continue;
    if (static_cast<size_t>(preheader_size(layout_, flags_of(type_of(block + offset)))) != offset)
      return;
    return traced_.push_back({site_of(traceback), object});
  }
}

uint32_t TracedObjects::site_of(Address traceback) {
  if (const uint32_t known = by_traceback_.get(traceback)) return known;
  Site site{};
  Site inner{};
  for (size_t index = 0; index < peek<uint16_t>(traceback + kFrameCount); ++index) {
    const Address frame = traced_frame(traceback, index, packed_);
    const uint32_t name =
        names_.styled(word(frame), has_c_names_ ? Style::kLiteral : Style::kPlain);
    const Site here{name, peek<uint32_t>(frame + kWord), inner.file, inner.line};
    const std::string_view file = names_.text(here.file);
    const bool is_own = is_own_code(file) && !(file.starts_with('<') &&
                                               index + 1 < peek<uint16_t>(traceback + kFrameCount));
    if (index == 0 || is_own) site = here;
    if (is_own) break;
    inner = here;
  }
  const uint64_t key = (uint64_t{site.file} << 32 | site.line) * 0x9e3779b97f4a7c15 +
                       (uint64_t{site.called_file} << 33 | uint64_t{site.called_line} << 1);
  uint32_t& number = by_place_[key == 0 ? 1 : key];
  if (number == 0) {
    sites_.push_back(site);
    number = sites_.size();
  }
  return by_traceback_[traceback] = number;
}

void TracedObjects::write(Notes& notes) {
  constexpr size_t kInLine = 16 << 10;
  std::ranges::sort(traced_, {},
                    [](const Traced& each) { return std::tuple(each.site, each.object); });
  for (const Traced* next = traced_.begin(); next != traced_.end();) {
    const uint32_t number = next->site;
    objects_.clear();
    for (; next != traced_.end() && next->site == number && objects_.size() < kInLine; ++next) {
      objects_.push_back(next->object);
    }
    const Site& site = sites_[number - 1];
    dump_writer::write_allocated(notes.lines(), {objects_.span(), names_.text(site.file), site.line,
                                                 names_.text(site.called_file), site.called_line});
  }
}

}  // namespace gcdump::walker
