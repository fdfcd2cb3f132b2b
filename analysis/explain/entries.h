// Looks into the entries of a holder: what they call, and whether they only list objects that
// another holder keeps.
#pragma once

#include <span>

#include "analysis/explain/remedies.h"
#include "analysis/explain/samples.h"
#include "analysis/source/leads.h"

namespace gcdump {

class Entries {
 public:
  Entries(const PathPatterns& patterns, Suspects& suspects, std::span<const Sample> samples);

  // Callbacks and weak references are what tell one entry of a registry from another.
  void inspect(size_t member, RemedyFacts& facts, Leads& leads);

  // Finds the containers whose entries a larger suspect holds, such as the set of all tasks.
  void find_listings();

 private:
  struct Listed {
    std::vector<ObjectIndex> objects;
    bool is_weak = false;
  };

  ObjectIndex referent_of(ObjectIndex weakref) const { return referents_.find(weakref) - 1; }
  ObjectIndex container_of(size_t member) const;
  ObjectIndex function_behind(ObjectIndex callable) const;
  bool has_empty_default_values(ObjectIndex container) const;
  bool value_holds_key(const ShortestPaths::Visit& entry) const;
  bool leads_to(ObjectIndex from, ObjectIndex wanted) const;
  Listed listed_by(size_t member) const;

  const PathPatterns& patterns_;
  const Vocabulary& vocabulary_;
  const Heap& heap_;
  Suspects& suspects_;
  std::span<const Sample> samples_;
  FlatMap<uint32_t> referents_;  // plus one
};

}  // namespace gcdump
