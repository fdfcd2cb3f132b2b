// Looks into the entries of a holder: what they call, and whether they only list what another
// holder keeps.
#pragma once

#include "analysis/explain/remedies.h"
#include "analysis/explain/samples.h"

namespace gcdump {

class Entries {
 public:
  Entries(const PathPatterns& patterns, Suspects& suspects, std::span<const Sample> samples);

  // Callbacks and weak references are what tell one entry of a registry from another's.
  void add_clues(size_t member, Shapes& shapes, Leads& leads);
  // Sets `mirror_of` on bookkeeping, such as the set of all tasks or a class's subclasses.
  void find_mirrors();

 private:
  struct Listed {
    std::vector<ObjectIndex> objects;
    bool is_weak = false;
  };

  ObjectIndex referent_of(ObjectIndex weakref) const { return referents_.find(weakref) - 1; }
  ObjectIndex function_behind(ObjectIndex callable) const;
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
