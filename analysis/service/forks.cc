#include "analysis/service/forks.h"

#include "support/stable_hash.h"

namespace gcdump {
namespace {

// An entry of `objects_` has the size, then a bit for whether it is tracked, and then the hash.
constexpr int kAncestorSizeBits = 42;
constexpr uint64_t kAncestorTrackedBit = uint64_t{1} << kAncestorSizeBits;
constexpr uint64_t kAncestorTypeBits = ~(2 * kAncestorTrackedBit - 1);

enum PageContents : uint8_t { kInherited = 1, kOwn = 2, kExamined = 4, kOld = 8 };

// Each has its highest bit set, so that no entry is 0.
std::vector<uint64_t> hashes_of_types(const Heap& heap) {
  std::vector<uint64_t> hashes;
  hashes.reserve(heap.types().size());
  for (const TypeRecord& type : heap.types())
    hashes.push_back((mix_bits(stable_hash(type.name)) | uint64_t{1} << 63) & kAncestorTypeBits);
  return hashes;
}

}  // namespace

ForkParent::ForkParent(const Heap& parent) : objects_(parent.defined_count()) {
  const std::vector<uint64_t> types = hashes_of_types(parent);
  for (const ObjectIndex object : parent.defined()) {
    objects_[parent.id(object)] = types[parent.object(object).type] |
                                  (parent.is_tracked(object) ? kAncestorTrackedBit : 0) |
                                  std::min(parent.size(object), kAncestorTrackedBit - 1);
  }
}

std::optional<ForkParent::Ancestor> ForkParent::ancestor_of(uint64_t id, uint64_t type_hash) const {
  const uint64_t entry = objects_.find(id);
  if ((entry & kAncestorTypeBits) != type_hash) return std::nullopt;
  return Ancestor{entry % kAncestorTrackedBit, (entry & kAncestorTrackedBit) != 0};
}

void ForkParent::add_fork(const Heap& fork, const PageSet& unshared_pages) {
  if (unshared_pages.page_size() == 0) return;
  page_size_ = unshared_pages.page_size();
  ++forks_;
  const std::vector<uint64_t> types = hashes_of_types(fork);
  FlatMap<uint8_t> contents;
  BigVector<uint64_t> numbers;
  const auto mark = [&](uint64_t address, int marks) {
    uint8_t& page = contents[address / page_size_];
    if (page == 0) numbers.push_back(address / page_size_);
    page |= marks;
  };
  for (const ObjectIndex index : fork.defined()) {
    if (fork.structure(index) != nullptr) continue;
    const Object& object = fork.object(index);
    const std::optional<Ancestor> ancestor = ancestor_of(fork.id(index), types[object.type]);
    mark(fork.id(index), ancestor ? kInherited : kOwn);
    // A collection may have untracked it since, as it does with tuples.
    if (!ancestor || !ancestor->is_tracked || object.in(Generation::kPermanent)) continue;
    mark(fork.id(index) - sizeof(PyGC_Head),
         kInherited | kExamined | (object.in(Generation::kOld) ? kOld : 0));
  }

  // A full collection writes to every object of the oldest generation. A program that only reads
  // its data always leaves some of them alone, if only those of modules that it does not use.
  const auto is_copied = [&](uint64_t number) {
    return unshared_pages.contains(number * page_size_);
  };
  constexpr ptrdiff_t kMostStrayPages = 4;
  const bool is_incremental = fork.header().gc && fork.header().gc->incremental;
  const bool has_collected =
      is_incremental || std::ranges::count_if(numbers, [&](uint64_t number) {
                          return (contents.find(number) & kOld) != 0 && !is_copied(number);
                        }) <= kMostStrayPages;
  for (const uint64_t number : numbers) {
    const uint8_t marks = contents.find(number);
    if ((marks & kInherited) == 0) continue;
    const uint32_t copies = is_copied(number) ? 1 : 0;
    copied_pages_ += copies;
    if ((marks & kOwn) != 0) continue;
    uint32_t& place = page_numbers_[number];
    if (place == 0) {
      place = pages_.size();
      pages_.push_back({});
    }
    Page& page = pages_[place];
    page.copied += copies;
    if (has_collected && (marks & kExamined) != 0) {
      page.collected += copies;
    } else {
      ++page.inherited_apart;
      page.copied_apart += copies;
    }
  }
}

void ForkParent::subtract_inherited(const PathPatterns& fork, std::vector<Amount>& amounts) const {
  const Heap& heap = fork.collected().heap;
  const std::vector<uint64_t> types = hashes_of_types(heap);
  const auto& visits = fork.paths().visits();
  for (ShortestPaths::Position position = 0; position < visits.size(); ++position) {
    const ObjectIndex object = visits[position].object;
    const auto ancestor = ancestor_of(heap.id(object), types[heap.object(object).type]);
    Amount& amount = amounts[fork.at(position)];
    if (!ancestor || amount.count == 0) continue;
    // An object that has grown since the fork stays, with what it has gained.
    const auto bytes = static_cast<int64_t>(std::min(heap.size(object), ancestor->size));
    amount.add({heap.size(object) <= ancestor->size ? 1 : 0, bytes,
                std::min(bytes, static_cast<int64_t>(heap.native_size(object)))},
               -1);
  }
}

}  // namespace gcdump
