// Counts and bytes of objects, by their type.
#pragma once

#include <array>
#include <unordered_map>
#include <vector>

#include "analysis/naming/vocabulary.h"
#include "analysis/results/details.h"

namespace gcdump {

class TypeHistogram {
 public:
  TypeHistogram() = default;
  TypeHistogram(TypeHistogram&&) = default;
  TypeHistogram& operator=(TypeHistogram&&) = default;
  ~TypeHistogram() = default;

  // The entry's type is filled in by sorted().
  Tally& operator[](TypeIndex canonical_type) {
    // Neighbors in a heap are mostly of one or two types.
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

  std::vector<Tally> sorted(const Vocabulary& vocabulary) const {
    std::vector<Tally> list;
    list.reserve(tallies_.size());
    for (const auto& [type, tally] : tallies_) {
      if (vocabulary.type(type).family != Family::kNativeStructure)
        list.emplace_back(tally).type = vocabulary.type(type);
    }
    sort_tallies(list);
    return list;
  }

 private:
  std::unordered_map<TypeIndex, Tally> tallies_;
  std::array<std::pair<TypeIndex, Tally*>, 8> recent_{};
};

}  // namespace gcdump
