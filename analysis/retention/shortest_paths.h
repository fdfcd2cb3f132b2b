// A shortest path to each object, from the best-named root that leads to it.
#pragma once

#include <span>
#include <vector>

#include "analysis/liveness/collected_heap.h"
#include "analysis/naming/readable_paths.h"

namespace gcdump {

// Where a path starts, best first.
enum class Start : uint8_t {
  kRoot,      // a root that the dump names
  kOutside,   // an object with a reference that nothing in the dump explains
  kGarbage,   // nothing leads to it, and the collector knows
  kStranded,  // nothing leads to it, but the collector does not know
};

// Such as "local x in main()".
inline std::string full_name(const RootRecord& root) {
  return root.label.empty() ? root.name : root.name + " in " + root.label + "()";
}

class ShortestPaths {
 public:
  using Position = uint32_t;
  static constexpr Position kNoParent = UINT32_MAX;

  struct Visit {
    ObjectIndex object;
    Position parent;
    // From the parent. Without one: the Start, plus the root's number if that is kRoot.
    EdgeIndex edge;

    Start start() const { return static_cast<Start>(edge % 4); }
    size_t root() const { return edge / 4; }
  };

  // Hears of each object as it is reached, when that is in the cache.
  class Listener {
   public:
    // False leaves a leaf out of visits().
    virtual bool admit(const Visit& visit, Position position) = 0;

   protected:
    ~Listener() = default;
  };

  enum class Scope : uint8_t { kEverything, kReachable };

  // Does most of its work before it waits for the collection.
  explicit ShortestPaths(const CollectedHeap& collected, Scope scope = Scope::kEverything,
                         Listener* listener = nullptr);
  // Finds the same paths to these, but passes over what it can of the rest.
  ShortestPaths(const CollectedHeap& collected, const ObjectSet& wanted,
                Listener* listener = nullptr);

  const CollectedHeap& collected() const { return collected_; }
  // Each object once, after its parent.
  const BigVector<Visit>& visits() const { return visits_; }
  // By one scan for them all.
  std::vector<Position> positions_of(std::span<const ObjectIndex> objects) const;
  // `further` goes on from there.
  Path path_to(Position position, std::span<const Step> further = {}) const;
  // The first hop of the paths that start at this visit.
  Hop describe_start(const Visit& visit) const;
  Hop describe_root(size_t number) const;

 private:
  void finish();
  void start_at_program();
  void start_at_other_roots();
  void start_outside();
  void start_at_unreachable();
  bool has_all_awaited();
  void start_at(ObjectIndex object, Start start, size_t root = 0);
  void start_at_roots(bool (*chosen)(const RootRecord& root));
  void add(const Visit& visit);
  bool reach(size_t parent, EdgeIndex edge);
  void spread();
  void spread_until(size_t end);
  void prefetch_holders(std::span<const ObjectIndex> holders, std::vector<ObjectIndex>* namespaces);
  template <class Reach>
  void for_each_edge(ObjectIndex holder, Reach reach_by);
  void enter(Position position);

  const CollectedHeap& collected_;
  Listener* listener_;
  ObjectSet visited_;
  IndexSet spent_;  // the positions of those that can lead to nothing new
  BigVector<Visit> visits_;
  size_t spread_ = 0;
  std::vector<Position> structures_;  // nodes for native memory that have yet to be entered
  // What the current stage of the search has to find before it may stop, and the first not found.
  ObjectSet awaited_;
  ObjectIndex next_awaited_ = kNoObject;
  bool may_stop_ = false;  // a search of the whole heap awaits nothing
};

}  // namespace gcdump
