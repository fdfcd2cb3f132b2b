// Counts and bytes of objects, by the name of their type.
#pragma once

#include <array>
#include <unordered_map>
#include <vector>

#include "analysis/naming/vocabulary.h"
#include "analysis/results/finding.h"

namespace gcdump {

class TypeHistogram {
 public:
  TypeHistogram() = default;
  TypeHistogram(TypeHistogram&&) = default;
  TypeHistogram& operator=(TypeHistogram&&) = default;
  ~TypeHistogram() = default;

  // The entry's name is filled in by sorted().
  Tally& operator[](TypeIndex canonical_type) {
    // Neighbours in a heap are mostly of one or two types.
    auto& [type, tally] = recent_[canonical_type % recent_.size()];
    if (tally == nullptr || type != canonical_type) {
      type = canonical_type;
      tally = &tallies_[canonical_type];
    }
    return *tally;
  }

  Tally& add(const Vocabulary& vocabulary, ObjectIndex object) {
    Tally& tally = (*this)[vocabulary.canonical(vocabulary.heap().object(object).type)];
    ++tally.count;
    tally.bytes += vocabulary.heap().size(object);
    tally.native_bytes += vocabulary.heap().native_size(object);
    return tally;
  }

  std::vector<Tally> sorted(const Heap& heap) const {
    std::vector<Tally> list;
    list.reserve(tallies_.size());
    for (const auto& [type, tally] : tallies_)
      list.emplace_back(tally).name = heap.types()[type].name;
    sort_tallies(list);
    return list;
  }

 private:
  std::unordered_map<TypeIndex, Tally> tallies_;
  std::array<std::pair<TypeIndex, Tally*>, 8> recent_{};
};

// Gives a finding its types, and the totals of those.
inline void set_contents(Finding& finding, std::vector<Tally> types) {
  finding.types = std::move(types);
  for (const Tally& tally : finding.types) {
    finding.objects += tally.count;
    finding.bytes += tally.bytes;
    finding.native_bytes += tally.native_bytes;
  }
}

}  // namespace gcdump
