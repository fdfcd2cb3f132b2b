#include "analysis/savings/number_lists.h"

#include "analysis/savings/field_tree.h"

namespace gcdump {
namespace {

// An array has a fixed part too, so it does not pay for fewer.
constexpr uint64_t kFewestNumbers = 8;

struct NumberTally {
  uint64_t count = 0;
  uint64_t private_count = 0;
  uint64_t private_bytes = 0;  // cached small ints and shared numbers would stay
  bool has_floats = false;
  bool has_ints = false;
  bool has_long_ints = false;
};

bool add_numbers(const Vocabulary& vocabulary, const ObjectSizes& sizes, ObjectIndex sequence,
                 NumberTally& tally) {
  constexpr uint64_t kFloatBytes = 24;
  constexpr uint64_t kIntOf60Bits = 32;
  constexpr uint64_t kIntOf90Bits = 36;
  const Heap& heap = vocabulary.heap();
  for (const EdgeIndex edge : heap.edges(sequence)) {
    if (!is_item_edge(vocabulary, edge)) continue;
    const ObjectIndex number = heap.target(edge);
    const Type& type = vocabulary.type_of(number);
    const uint64_t size = heap.size(number) - std::min(heap.size(number), sizes.header_growth());
    if (type.family != Family::kNumber || type.role != Role::kBuiltin || size > kIntOf90Bits)
      return false;
    // Before 3.11, the int 0 is as small as a float, but it is never private.
    const bool is_private = heap.object(number).refcount == 1;
    const bool is_float = size == kFloatBytes && (is_private || type.name == "float");
    ++tally.count;
    tally.private_count += is_private ? 1 : 0;
    tally.private_bytes += is_private ? sizes.block(heap.size(number)) : 0;
    (is_float ? tally.has_floats : tally.has_ints) = true;
    tally.has_long_ints |= size > kIntOf60Bits;
  }
  return true;
}

// Points or coordinates, all of one length.
bool add_short_sequences(const Vocabulary& vocabulary, const ObjectSizes& sizes,
                         ObjectIndex sequence, NumberTally& tally) {
  const Heap& heap = vocabulary.heap();
  uint32_t length = 0;
  for (const EdgeIndex edge : heap.edges(sequence)) {
    const ObjectIndex inner = heap.target(edge);
    const auto [name, family, role] = vocabulary.type_of(inner);
    const uint32_t degree = heap.edges(inner).size();
    if (length == 0) length = degree;
    if ((family != Family::kTuple && family != Family::kList) || role == Role::kInstance ||
        degree == 0 || degree != length || degree >= kFewestNumbers ||
        heap.object(inner).refcount != 1 || !add_numbers(vocabulary, sizes, inner, tally))
      return false;
    tally.private_bytes += sizes.of(inner);
  }
  return true;
}

}  // namespace

bool count_numbers(const Vocabulary& vocabulary, const ObjectSizes& sizes, ObjectIndex sequence,
                   const Change& whole, FieldGroup& group) {
  const uint64_t weight = whole.count;
  if (whole.items < weight * kFewestNumbers) return false;
  NumberTally tally;
  const bool is_flat = add_numbers(vocabulary, sizes, sequence, tally);
  if (!is_flat && (tally.count > 0 || !add_short_sequences(vocabulary, sizes, sequence, tally)))
    return false;
  // Where nearly all the numbers are shared, a pointer costs no more than a number would.
  if (4 * tally.private_count < tally.count) return false;
  group.boxed.add({weight, weight * tally.count, whole.before + weight * tally.private_bytes,
                   weight * sizes.array(tally.count)});
  group.items_of_boxed += whole.items;
  group.has_floats |= tally.has_floats;
  group.has_ints |= tally.has_ints;
  group.has_long_ints |= tally.has_long_ints;
  group.is_nested |= !is_flat;
  return true;
}

}  // namespace gcdump
