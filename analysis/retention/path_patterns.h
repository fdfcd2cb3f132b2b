// Objects grouped by the way that they are held. No address enters into it, so the routes of two
// dumps can be compared, even from two runs.
#pragma once

#include "analysis/retention/shortest_paths.h"
#include "support/flat_map.h"

namespace gcdump {

using RouteIndex = uint32_t;

// The objects whose shortest paths read the same, once indexes and keys are left out. A path that
// repeats itself, as down a tree or a chain, returns to the route that it had the first time.
struct Route {
  static constexpr RouteIndex kNoParent = UINT32_MAX;

  uint64_t key;   // of the whole path
  uint64_t step;  // of its last reference
  RouteIndex parent;
  TypeIndex type;
  RootPaths::Position first;  // the nearest of its objects
  Start start;
  bool is_item;       // held as an item or key of the parent, or in a way that Python cannot spell
  bool is_namespace;  // a dict whose keys are names
  bool in_modules;    // an entry of sys.modules
  bool by_interpreter;  // its root is the interpreter's own state
  bool by_thread;       // it is itself a root of a thread or of a running frame
  uint64_t count;
  uint64_t bytes;
  uint64_t items;  // in those that are containers
};

class Routes {
 public:
  explicit Routes(const Survey& survey) : Routes(RootPaths(survey)) {}
  // Of the objects that the search visited.
  explicit Routes(RootPaths paths);

  const Survey& survey() const { return paths_.survey(); }
  const RootPaths& paths() const { return paths_; }
  // Each after its parent.
  const BigVector<Route>& all() const { return routes_; }
  RouteIndex at(RootPaths::Position position) const { return by_position_[position]; }
  // nullptr if this heap has no such route.
  const Route* find(uint64_t key) const {
    const uint32_t found = by_key_.find(key);
    return found == 0 ? nullptr : &routes_[found - 1];
  }

 private:
  RouteIndex route_of_start(RootPaths::Position position, TypeIndex type);
  RouteIndex route_after(RouteIndex parent, RootPaths::Position position, TypeIndex type);
  RouteIndex add(Route route);

  RootPaths paths_;
  const Vocabulary& vocabulary_;
  const Heap& heap_;
  BigVector<Route> routes_;
  BigVector<RouteIndex> by_position_;
  FlatMap<uint32_t> by_key_;  // these two hold an index plus one
  FlatMap<uint32_t> shortcuts_;
};

// A thread's C stack and its frames' operands hold a few references that no dump shows.
int64_t references_of_new_threads(const Heap& before, const Heap& after);

}  // namespace gcdump
