// Tells the objects that a fork has inherited from those that it has made itself.
#pragma once

#include <optional>

#include "analysis/retention/suspects.h"
#include "support/page_sharing.h"

namespace gcdump {

// A few bytes of each object of a parent, so that its heap need not stay in memory.
class ParentObjects {
 public:
  explicit ParentObjects(const Heap& parent, const PageSharing& sharing = {});

 private:
  friend class Inheritance;

  FlatMap<uint64_t> objects_;  // by id
  std::vector<PageSharing::Mapping> mappings_;
};

// A fork's object is taken to be its parent's if it has the same address and type.
class Inheritance {
 public:
  struct Ancestor {
    uint64_t size;
    bool is_tracked;
  };

  Inheritance(const ParentObjects& parent, const Heap& fork, const PageSharing& sharing = {});

  std::optional<Ancestor> ancestor_of(const Heap& fork, ObjectIndex object) const;

  // Takes from each pattern's amount what the fork has inherited. It needs a path to every object.
  void subtract_from(std::vector<Amount>& amounts, const PathPatterns& fork) const;

 private:
  const ParentObjects& parent_;
  std::vector<uint64_t> type_hashes_;
  AddressSet own_mappings_;
};

}  // namespace gcdump
