#include "analysis/service/inheritance.h"

#include "support/stable_hash.h"

namespace gcdump {
namespace {

// An entry of `objects_` has the size, then a bit for whether it is tracked, and then the hash.
constexpr int kAncestorSizeBits = 42;
constexpr uint64_t kAncestorTrackedBit = uint64_t{1} << kAncestorSizeBits;
constexpr uint64_t kAncestorTypeBits = ~(2 * kAncestorTrackedBit - 1);

// Each has its highest bit set, so that no entry is 0.
std::vector<uint64_t> hashes_of_types(const Heap& heap) {
  std::vector<uint64_t> hashes;
  hashes.reserve(heap.types().size());
  for (const TypeRecord& type : heap.types())
    hashes.push_back((mix_bits(stable_hash(type.name)) | uint64_t{1} << 63) & kAncestorTypeBits);
  return hashes;
}

}  // namespace

ParentObjects::ParentObjects(const Heap& parent, const PageSharing& sharing)
    : objects_(parent.defined_count()), mappings_(sharing.mappings) {
  const std::vector<uint64_t> types = hashes_of_types(parent);
  for (const ObjectIndex object : parent.defined()) {
    objects_[parent.id(object)] = types[parent.object(object).type] |
                                  (parent.is_tracked(object) ? kAncestorTrackedBit : 0) |
                                  std::min(parent.size(object), kAncestorTrackedBit - 1);
  }
}

// A parent and a fork that go on to do the same work put like objects at the same addresses. Linux
// joins the parent's new memory to its older mapping, but keeps the fork's apart. So a mapping
// with no shared page is the fork's own if the parent's has other bounds. New mappings go downwards
// from there, until one has a shared page again.
Inheritance::Inheritance(const ParentObjects& parent, const Heap& fork, const PageSharing& sharing)
    : parent_(parent), type_hashes_(hashes_of_types(fork)) {
  std::vector<AddressSet::Run> own;
  bool both_have_grown = false;
  for (size_t index = sharing.mappings.size(); index-- > 0;) {
    const auto& [begin, end, has_shared_pages] = sharing.mappings[index];
    const auto other =
        std::ranges::upper_bound(parent.mappings_, begin, {}, &PageSharing::Mapping::end);
    const bool overlaps = other != parent.mappings_.end() && other->begin < end;
    const bool was_joined = overlaps && other->end > end;
    both_have_grown = !has_shared_pages && (both_have_grown || was_joined);
    const bool is_the_same = overlaps && other->begin == begin && other->end == end;
    if (both_have_grown || (!has_shared_pages && !is_the_same)) own.push_back({begin, end});
  }
  for (; !own.empty(); own.pop_back()) own_mappings_.add(own.back());
}

std::optional<Inheritance::Ancestor> Inheritance::ancestor_of(const Heap& fork,
                                                              ObjectIndex object) const {
  const uint64_t entry = parent_.objects_.find(fork.id(object));
  if ((entry & kAncestorTypeBits) != type_hashes_[fork.object(object).type] ||
      own_mappings_.contains(fork.id(object)))
    return std::nullopt;
  return Ancestor{entry % kAncestorTrackedBit, (entry & kAncestorTrackedBit) != 0};
}

void Inheritance::subtract_from(std::vector<Amount>& amounts, const PathPatterns& fork) const {
  const Heap& heap = fork.collected().heap;
  const auto& visits = fork.paths().visits();
  for (ShortestPaths::Position position = 0; position < visits.size(); ++position) {
    const ObjectIndex object = visits[position].object;
    const auto ancestor = ancestor_of(heap, object);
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
