#include "analysis/savings/copies.h"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "formats/value_sample.h"

namespace gcdump {
namespace {

struct SampleSums {
  double small_originals = 0;  // bytes
  double large_copies = 0;
  double equal_to_others = 0;
  double distinct = 0;
  GroupIndex other = kNoGroup;
};

// The original of a value is in the largest of the groups that have it. Numbers in two groups are
// often equal by chance, as when both count from 0, so each group has its own originals of those.
std::vector<SampleSums> add_up_sample(const Vocabulary& vocabulary, const ObjectSizes& sizes,
                                      const FieldGroups& fields, uint64_t interval) {
  std::vector<SampledValue> values = fields.values;
  std::ranges::sort(values, {}, [&](const SampledValue& each) {
    return std::tuple(each.value, ~fields.groups[each.group].bytes, each.group, each.object);
  });
  std::vector<SampleSums> sums(fields.groups.size());
  const SampledValue* original = nullptr;
  for (const SampledValue& each : values) {
    const uint64_t size = vocabulary.heap().size(each.object);
    const double weight = 1 / chance_of_sampling(std::max<uint64_t>(size, 1), interval);
    const double bytes = weight * static_cast<double>(sizes.of(each.object));
    SampleSums& sum = sums[each.group];
    if (original == nullptr || original->value != each.value ||
        (original->group != each.group && vocabulary.family(each.object) == Family::kNumber))
      original = &each;
    if (original == &each) {
      sum.small_originals += size < kLargeValue ? bytes : 0;
      sum.distinct += weight;
      continue;
    }
    sum.large_copies += size < kLargeValue ? 0 : bytes;
    if ((&each - 1)->group == each.group) continue;
    sum.distinct += weight;
    sum.equal_to_others += bytes;
    sum.other = original->group;
  }
  return sums;
}

}  // namespace

std::vector<Copies> estimate_copies(const Vocabulary& vocabulary, const ObjectSizes& sizes,
                                    const FieldGroups& fields) {
  // In the table of interned strings, which is between a third and two thirds full.
  constexpr double kBytesPerEntry = 36;
  constexpr double kLeastShare = 0.1;
  constexpr double kDeviations = 5;
  const Heap& heap = vocabulary.heap();
  const std::vector<FieldGroup>& groups = fields.groups;
  std::vector<Copies> copies(groups.size());
  if (heap.equal_values().empty()) return copies;
  const uint64_t interval = heap.equal_values()[0].interval;
  const std::vector<SampleSums> sums = add_up_sample(vocabulary, sizes, fields, interval);

  std::vector<uint64_t> private_below(groups.size());
  for (size_t index = groups.size(); index-- > 1;) {
    const FieldGroup& group = groups[index];
    const Type& type = vocabulary.type(group.type);
    if (type.role == Role::kInstance || !is_value_type(type.name)) continue;
    private_below[group.parent] += group.private_bytes + private_below[index];

    const SampleSums& sum = sums[index];
    const auto small = static_cast<double>(group.small_value_bytes);
    // If all the values were different, this is by how much the estimate would vary.
    const double deviation = std::sqrt(small * static_cast<double>(interval));
    const double small_copies = small - sum.small_originals;
    const double bytes =
        (small_copies > kDeviations * deviation ? small_copies : 0) + sum.large_copies;
    const double share = bytes / static_cast<double>(std::max<uint64_t>(group.bytes, 1));
    const double table = type.family == Family::kString ? sum.distinct * kBytesPerEntry : 0;
    copies[index].distinct = sum.distinct;
    if (share < kLeastShare) continue;
    const double saving = bytes + share * static_cast<double>(private_below[index]) - table;
    copies[index].bytes = static_cast<uint64_t>(bytes);
    copies[index].saving = static_cast<uint64_t>(std::max(saving, 0.0));
    if (4 * sum.equal_to_others > bytes) copies[index].other = sum.other;
  }
  return copies;
}

}  // namespace gcdump
