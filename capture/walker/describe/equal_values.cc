#include "capture/walker/describe/equal_values.h"

#include "capture/walker/base/bare_calls.h"
#include "capture/walker/base/guard.h"
#include "capture/walker/interpreter/strings.h"
#include "formats/value_sample.h"

namespace gcdump::walker {
namespace {

constexpr uint64_t kShortestInterval = 2048;
constexpr size_t kMostSampledValues = 32 << 10;
// Of a tuple and the tuples in it. One with more is compared by identity, and so has no copies.
constexpr int kMostItemsHashed = 128;

}  // namespace

void EqualValues::start() {
  constexpr int kDoNotBlock = 1;  // GRND_NONBLOCK, which old C libraries lack
  if (bare_call(SYS_getrandom, key_.data(), sizeof key_, kDoNotBlock) == long{sizeof key_})
    interval_ = kShortestInterval;
}

void EqualValues::add(Position first, std::span<const dump_writer::Object> rows) {
  if (interval_ == 0) return;
  size_t next = 0;
  const auto add_rest = [&] {
    for (; next < rows.size(); ++next) {
      const dump_writer::Object& row = rows[next];
      if (!types_[row.type].is_value || !census_.is_expanded(first + next)) continue;
      const Kind kind = types_[row.type].kind;
      checkpoint();
      const Entry entry{0, row.size, static_cast<Position>(first + next)};
      int budget = kMostItemsHashed;
      if (row.size < kLargeValue) {
        add_small({hash_value(row.id, kind, budget) | 1, entry.size, entry.object});
      } else if (kind != Kind::kTuple) {
        large_.push_back(entry);
      }
    }
  };
  while (!succeeds(add_rest)) ++next;
}

bool EqualValues::is_sampled(const Entry& entry) const {
  return entry.hash >> 32 < (entry.size << 32) >> std::countr_zero(interval_);
}

// A few copies are enough to show where a value is held. Later ones are kept ever more rarely, so
// that they are spread over all of the heap.
void EqualValues::add_small(const Entry& entry) {
  constexpr uint32_t kFirstCopies = 8;
  if (!is_sampled(entry)) return;
  const uint32_t copies = ++copies_[entry.hash];
  if (copies <= kFirstCopies || mix(entry.hash, entry.object) % copies < kFirstCopies)
    sampled_.push_back(entry);
  if (copies == 1 && ++distinct_ > kMostSampledValues) halve_sample();
}

void EqualValues::halve_sample() {
  interval_ *= 2;
  sampled_.set_end(std::remove_if(sampled_.begin(), sampled_.end(),
                                  [&](const Entry& entry) { return !is_sampled(entry); }));
  copies_.reset(kMostSampledValues);
  distinct_ = 0;
  for (const Entry& entry : sampled_) distinct_ += ++copies_[entry.hash] == 1 ? 1 : 0;
}

// Only those that agree in their ends are read in full. Pages that were never written cost nothing,
// so a buffer of zeros is not a copy of another.
void EqualValues::add_large_copies(const Mappings& mappings) {
  const auto hash_all = [&](auto hash) {
    size_t kept = 0;
    for (const Entry entry : large_) {
      attempt([&] {
        const Address object = census_.address(entry.object);
        const Range bytes = contents_of(object, types_.of(type_of(object)).kind);
        if (2 * mappings.resident_in(bytes) < bytes.size()) return;
        large_[kept] = {mix(hash(bytes), type_of(object) + entry.size), entry.size, entry.object};
        ++kept;
      });
    }
    std::ranges::sort(large_.span().first(kept), {}, &Entry::hash);
    large_.truncate(kept);
    kept = 0;
    for (size_t at = 0; at < large_.size(); ++at) {
      const uint64_t own = large_[at].hash;
      if ((kept > 0 && large_[kept - 1].hash == own) ||
          (at + 1 < large_.size() && large_[at + 1].hash == own))
        large_[kept++] = large_[at];
    }
    large_.truncate(kept);
  };
  hash_all([&](Range bytes) { return hash_ends(bytes); });
  hash_all([&](Range bytes) { return hash_bytes(0, bytes); });
  sampled_.append(large_.begin(), large_.size());
}

// The values are written in the order of their objects, since that of their hashes would say
// something about the key.
void EqualValues::write(const Mappings& mappings, Notes& notes) {
  constexpr size_t kInLine = 16 << 10;
  if (interval_ == 0) return;
  add_large_copies(mappings);
  std::ranges::sort(sampled_, {}, &Entry::object);
  copies_.reset(sampled_.size());
  for (Entry& entry : sampled_) {
    uint32_t& first = copies_[entry.hash | 1];
    if (first == 0) first = entry.object + 1;
    entry.hash = uint64_t{first} << 32 | entry.object;
  }
  std::ranges::sort(sampled_, {}, &Entry::hash);
  const auto flush = [&] {
    dump_writer::write_equal(notes.lines(), objects_.span(), counts_.span(), interval_);
    objects_.clear();
    counts_.clear();
  };
  for (size_t at = 0; at < sampled_.size(); ++at) {
    if (at == 0 || sampled_[at].hash >> 32 != sampled_[at - 1].hash >> 32) {
      if (objects_.size() >= kInLine) flush();
      counts_.push_back(0);
    }
    objects_.push_back(sampled_[at].object);
    ++counts_.back();
  }
  flush();
}

uint64_t EqualValues::mix(uint64_t state, uint64_t input) const {
  const auto product = static_cast<__uint128_t>(input ^ key_[0]) * (state ^ key_[1]);
  return static_cast<uint64_t>(product) ^ static_cast<uint64_t>(product >> 64);
}

uint64_t EqualValues::hash_bytes(uint64_t state, Range bytes) const {
  state = mix(state, bytes.size());
  Address at = bytes.begin;
  for (; bytes.end - at >= kWord; at += kWord) state = mix(state, word(at));
  // Every value comes after a header, so the word that ends with it can be read.
  const size_t rest = bytes.end - at;
  if (rest != 0) state = mix(state, word(bytes.end - kWord) >> (kWord - rest) * 8);
  return mix(state, 0);
}

uint64_t EqualValues::hash_ends(Range bytes) const {
  const size_t end = std::min<size_t>(bytes.size(), 64);
  return hash_bytes(hash_bytes(bytes.size(), {bytes.begin, bytes.begin + end}),
                    {bytes.end - end, bytes.end});
}

Range EqualValues::contents_of(Address object, Kind kind) const {
  if (kind == Kind::kStr) return Str(layout_, object).characters();
  if (kind == Kind::kFloat) return {object + kFloatValue, object + kFloatValue + sizeof(double)};
  if (kind == Kind::kBytes) return {object + kBytesData, object + kBytesData + length_of(object)};
  const size_t digits = std::abs(signed_digit_count(layout_, object));
  return {object + kIntDigits, object + kIntDigits + digits * sizeof(uint32_t)};
}

uint64_t EqualValues::hash_value(Address object, Kind kind, int& budget) const {
  if (kind == Kind::kTuple) return hash_tuple(object, budget);
  const Range bytes = contents_of(object, kind);
  if (bytes.size() >= kLargeValue) return mix(object, 0);
  // The length tells apart strings of different widths, and gives the sign of an int.
  const uint64_t length = kind == Kind::kFloat ? 0 : length_of(object);
  return hash_bytes(type_of(object) + (length << kAddressBits), bytes);
}

// The budget limits the depth too.
uint64_t EqualValues::hash_tuple(Address tuple, int& budget) const {
  const size_t length = tuple_length(tuple);
  if (length >= static_cast<size_t>(budget)) return mix(tuple, 0);
  budget -= static_cast<int>(length);
  uint64_t state = mix(type_of(tuple), length);
  for (size_t index = 0; index < length; ++index) {
    const Address item = tuple_item(layout_, tuple, index);
    const bool is_value = item != 0 && types_.of(type_of(item)).is_value;
    state = mix(state, is_value ? hash_value(item, types_.of(type_of(item)).kind, budget) : item);
  }
  return mix(state, 0);
}

}  // namespace gcdump::walker
