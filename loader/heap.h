// A loaded dump: objects in arenas, their references, and the generation lists.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <unordered_map>
#include <vector>

#include "formats/records.h"
#include "loader/columns.h"
#include "loader/gc_head.h"
#include "loader/string_table.h"
#include "support/containers/big_vector.h"
#include "support/containers/flat_map.h"
#include "support/containers/index_range.h"
#include "support/containers/index_set.h"

namespace gcdump {

// Tracked objects come first, then untracked ones, then outside ones: ids that the dump refers to
// but does not define.
using ObjectIndex = uint32_t;
using EdgeIndex = uint32_t;
using TypeIndex = uint32_t;
using ObjectSet = IndexSet;

inline constexpr ObjectIndex kNoObject = kNoIndex;
inline constexpr EdgeIndex kNoEdge = kNoIndex;

struct Object {
  static constexpr uint32_t kLarge = INT32_MAX;  // such a size is in a table of Heap's

  uint32_t refcount;  // saturates
  TypeIndex type : 24;
  uint32_t flags : 5;
  uint32_t generation : 3;
  EdgeIndex first_edge;
  uint32_t size : 31;
  uint32_t owns_native_memory : 1;

  bool has(ObjectFlag flag) const { return (flags & flag) != 0; }
  bool in(Generation wanted) const { return generation == static_cast<uint32_t>(wanted); }
  bool is_immortal() const { return has(kImmortal) || refcount == UINT32_MAX; }
};

struct TrackedObject {
  PyGC_Head head;
  Object object;
};

// What few objects have: a name of their own, a place in the source, a preview.
struct Note {
  ObjectIndex object = kNoObject;
  StringIndex label = 0;
  StringIndex file = 0;
  StringIndex preview = 0;
  uint32_t line = 0;
};

struct Weakref {
  ObjectIndex weakref;
  ObjectIndex referent;
  bool callback;
};

struct Root {
  ObjectIndex object;
  RootRecord record;
};

// A thread's stack or registers point at the object.
struct InHand {
  ObjectIndex object;
  uint32_t references;  // how many of its counts that may explain
  bool interrupted;     // the thread may have been half-way through a change
};

struct BorrowedEdge {
  ObjectIndex source;
  EdgeIndex edge;
};

// An array, a tensor or the like, with the size of its items.
struct View {
  ObjectIndex object;
  uint64_t used;
};

// What the dump says of memory outside the objects.
struct ProcessMemory {
  std::optional<LedgerRecord> ledger;
  std::vector<AllocatorRecord> allocators;
  std::vector<UnownedBlocks> unowned;
  std::vector<SparseArena> sparse_arenas;
  std::vector<StructureRecord> structures;  // by node, which is an index
  std::vector<View> views;                  // by object
  std::vector<UntouchedRecord> untouched;   // by object, which is an index
  std::vector<ImageRecord> images;
};

class Heap {
 public:
  // Set in a raw target if tp_traverse does not report the reference. Such a target is above every
  // index, so the collector's one comparison skips unseen references and untracked objects alike.
  static constexpr uint32_t kUnseenBit = 1U << 31;
  static constexpr TypeIndex kOutsideType = 0;

  const std::string& name() const { return name_; }
  const Header& header() const { return header_; }
  const std::vector<TypeRecord>& types() const { return types_; }
  const StringTable& strings() const { return strings_; }
  const std::vector<Root>& roots() const { return roots_; }
  // The sub-interpreters, by their first object, which is an index.
  const std::vector<InterpreterRecord>& interpreters() const { return interpreters_; }
  const std::vector<Caveat>& caveats() const { return caveats_; }
  const BigVector<Weakref>& weakrefs() const { return weakrefs_; }
  const BigVector<InHand>& in_hand() const { return in_hand_; }
  const BigVector<BorrowedEdge>& borrowed() const { return borrowed_; }  // by edge
  const BigVector<Note>& notes() const { return notes_; }                // by object

  const ProcessMemory& memory() const { return memory_; }
  const std::vector<StackSample>& stack_samples() const { return stack_samples_; }
  const SamplingObstacle& sampling_obstacle() const { return sampling_obstacle_; }
  // It has no title unless the dump is of an IPython session.
  const NotebookRecord& notebook() const { return notebook_; }
  // These four name objects by index.
  const std::vector<EqualRecord>& equal_values() const { return equal_values_; }
  const std::vector<BlockOwner>& block_owners() const { return block_owners_; }
  const std::vector<UsesRecord>& uses() const { return uses_; }
  const std::vector<AllocatedRecord>& allocations() const { return allocations_; }

  ObjectIndex tracked_count() const { return static_cast<ObjectIndex>(tracked_.size()); }
  ObjectIndex defined_count() const { return defined_count_; }
  ObjectIndex count() const { return static_cast<ObjectIndex>(ids_.size()); }
  EdgeIndex edge_count() const { return static_cast<EdgeIndex>(targets_.size()); }
  uint64_t total_size() const { return total_size_; }
  uint64_t total_native_size() const { return total_native_size_; }
  IndexRange tracked() const { return {0, tracked_count()}; }
  IndexRange defined() const { return {0, defined_count()}; }
  IndexRange all() const { return {0, count()}; }

  bool is_tracked(ObjectIndex index) const { return index < tracked_.size(); }
  // Without a branch, which could not be predicted.
  [[gnu::always_inline]] const Object& object(ObjectIndex index) const {
    const auto tracked = reinterpret_cast<uintptr_t>(tracked_.data()) + sizeof(PyGC_Head) +
                         index * sizeof(TrackedObject);
    const auto untracked =
        reinterpret_cast<uintptr_t>(untracked_.data()) + (index - tracked_.size()) * sizeof(Object);
    const uintptr_t mask = is_tracked(index) ? UINTPTR_MAX : 0;
    return *reinterpret_cast<const Object*>((tracked & mask) | (untracked & ~mask));
  }
  // With the next one, which has the end of its edges.
  [[gnu::always_inline]] void prefetch_object(ObjectIndex index) const {
    const auto address = reinterpret_cast<uintptr_t>(&object(index));
    prefetch(reinterpret_cast<const void*>(address));
    prefetch(reinterpret_cast<const void*>(address + sizeof(TrackedObject)));
  }
  const IdColumn& ids() const { return ids_; }
  uint64_t id(ObjectIndex index) const { return ids_[index]; }
  const TypeRecord& type_of(ObjectIndex index) const { return types_[object(index).type]; }
  // With the native memory that it owns.
  [[gnu::always_inline]] uint64_t size(ObjectIndex index) const {
    const uint32_t small = object(index).size;
    return small == Object::kLarge ? large_size(index) : small;
  }
  [[gnu::always_inline]] uint64_t native_size(ObjectIndex index) const {
    return object(index).owns_native_memory != 0 ? native_sizes_.find(index) : 0;
  }
  // The part of its size that is known not to be resident.
  uint64_t untouched_size(ObjectIndex index) const;
  // nullptr unless the object is a node for a native structure.
  const StructureRecord* structure(ObjectIndex index) const;
  // 0 for an object of the main interpreter, and for one that is not tracked.
  uint64_t interpreter_of(ObjectIndex index) const;
  Note note(ObjectIndex index) const;
  std::string_view label(ObjectIndex index) const { return strings_[note(index).label]; }
  // By a scan. kNoObject if the dump does not define it.
  ObjectIndex find(uint64_t id) const;

  // In a unit as large as a library, compilers stop inlining before they reach this.
  [[gnu::always_inline]] IndexRange edges(ObjectIndex index) const {
    return {object(index).first_edge, object(index + 1).first_edge};
  }
  uint32_t raw_target(EdgeIndex edge) const { return targets_[edge]; }
  ObjectIndex target(EdgeIndex edge) const { return targets_[edge] & ~kUnseenBit; }
  bool is_unseen(EdgeIndex edge) const { return (targets_[edge] & kUnseenBit) != 0; }
  bool is_guessed(EdgeIndex edge) const { return (names_[edge].bits & EdgeName::kGuessedBit) != 0; }
  bool is_borrowed(EdgeIndex edge) const;
  [[gnu::always_inline]] EdgeName edge_name(EdgeIndex edge) const { return names_[edge]; }
  std::string edge_text(EdgeIndex edge) const;
  void prefetch_edge(EdgeIndex edge) const { prefetch(targets_.data() + edge); }
  void prefetch_name(EdgeIndex edge) const { names_.prefetch_entry(edge); }

  // Changes the name of a module wherever a label or the name of a type has it.
  void rename_module(std::string_view from, std::string_view to);

  void mark_as_passing(size_t root) { roots_[root].record.is_passing = true; }

  // Only the collector uses the heads and lists, so the rest can be read while it runs.
  PyGC_Head* head(ObjectIndex index) { return &tracked_[index].head; }
  ObjectIndex index_of(const PyGC_Head* head) const {
    return static_cast<ObjectIndex>(reinterpret_cast<const TrackedObject*>(head) - tracked_.data());
  }
  GcList& generation(Generation which) { return (*lists_)[static_cast<size_t>(which)]; }
  // Puts each tracked object on the list that it was on in the process.
  void link_generations();

 private:
  friend class HeapBuilder;
  friend class IdResolver;

  uint64_t large_size(ObjectIndex index) const;
  void use_names_of_notebook();

  std::string name_;
  Header header_;
  std::vector<TypeRecord> types_;
  StringTable strings_;
  std::vector<Root> roots_;
  std::vector<InterpreterRecord> interpreters_;
  std::vector<Caveat> caveats_;
  ProcessMemory memory_;
  std::vector<EqualRecord> equal_values_;
  std::vector<UsesRecord> uses_;
  std::vector<AllocatedRecord> allocations_;
  std::vector<StackSample> stack_samples_;
  std::vector<BlockOwner> block_owners_;
  SamplingObstacle sampling_obstacle_;
  NotebookRecord notebook_;
  MemoryCharge charge_;

  BigVector<TrackedObject> tracked_;
  BigVector<Object> untracked_;  // ends with one more, whose first_edge closes the last's edges
  IdColumn ids_;
  ObjectIndex defined_count_ = 0;
  uint64_t total_size_ = 0;
  uint64_t total_native_size_ = 0;
  FlatMap<uint64_t> native_sizes_;
  std::unordered_map<uint64_t, uint64_t> large_sizes_;  // by id
  BigVector<Note> notes_;

  BigVector<uint32_t> targets_;
  NameColumn names_;
  BigVector<BorrowedEdge> borrowed_;
  BigVector<Weakref> weakrefs_;
  BigVector<InHand> in_hand_;

  std::unique_ptr<std::array<GcList, 4>> lists_ = std::make_unique<std::array<GcList, 4>>();
};

}  // namespace gcdump
