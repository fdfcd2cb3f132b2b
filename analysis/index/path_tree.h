// The shortest paths to all objects, looked up by object.
#pragma once

#include "analysis/retention/path_patterns.h"

namespace gcdump {

class PathTree {
 public:
  // `patterns` must have a path to every object.
  explicit PathTree(const PathPatterns& patterns);

  const PathPatterns& patterns() const { return patterns_; }
  ShortestPaths::Position position_of(ObjectIndex object) const { return positions_[object]; }
  const ShortestPaths::Visit& visit_of(ObjectIndex object) const {
    return patterns_.paths().visits()[positions_[object]];
  }
  // The object before this one on its path, or kNoObject.
  ObjectIndex parent_of(ObjectIndex object) const {
    const ShortestPaths::Position parent = visit_of(object).parent;
    return parent == ShortestPaths::kNoParent ? kNoObject
                                              : patterns_.paths().visits()[parent].object;
  }
  // Of all objects whose paths go through this one. Reports charge a holder with as much.
  uint64_t bytes_below(ObjectIndex object) const { return bytes_[positions_[object]]; }

 private:
  const PathPatterns& patterns_;
  BigVector<ShortestPaths::Position> positions_;
  BigVector<uint64_t> bytes_;  // by position
};

}  // namespace gcdump
