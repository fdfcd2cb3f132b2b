// The kinds of finding, and what is known about each kind beyond what all findings have.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "analysis/results/path.h"
#include "analysis/results/saving.h"

namespace gcdump {

enum class Kind : uint8_t {
  kCycle,
  kResurrection,
  kUncollectable,
  kHiddenCycle,
  kProtocol,
  kGrowth,
  kUnowned,
  // These are reported as causes only, and fail a gate only if --fail-on names them.
  kHolder,
  kNative,
  kFragmentation,
  kCopyOnWrite,
};

inline constexpr std::string_view kKindNames[] = {
    "cycle",   "resurrection", "uncollectable", "hidden-cycle",  "protocol",     "growth",
    "unowned", "holder",       "native",        "fragmentation", "copy-on-write"};

constexpr std::string_view name_of(Kind kind) { return kKindNames[static_cast<size_t>(kind)]; }
constexpr bool is_finding(Kind kind) { return kind < Kind::kHolder; }
constexpr bool is_from_diff(Kind kind) { return kind == Kind::kGrowth || kind == Kind::kUnowned; }
// Whether the next collection frees it.
constexpr bool is_garbage(Kind kind) { return kind == Kind::kCycle || kind == Kind::kResurrection; }

// A number of objects of one type, and their size.
struct Tally {
  Type type;
  uint64_t count = 0;
  uint64_t bytes = 0;
  uint64_t native_bytes = 0;             // the part of `bytes` that is native memory
  std::optional<Hop> held_through;       // for objects that a cycle holds
  std::vector<std::string> descriptors;  // of the first few open files

  void add(const Tally& other) {
    count += other.count;
    bytes += other.bytes;
    native_bytes += other.native_bytes;
  }
};

// Largest first.
void sort_tallies(std::vector<Tally>& tallies);
// Adds them type by type, and sorts the result.
void add_tallies(std::vector<Tally>& sums, const std::vector<Tally>& more);

// Why the collector cannot see a reference from an object of a C type.
enum class Omission : uint8_t { kNoGcSupport, kNotTracked, kTypeNotVisited, kNotVisited };

// References of one kind that have to go for a cycle to be freed.
struct Cut {
  Hop hop;
  uint64_t references = 0;
  bool changeable = true;  // false for a link that Python itself maintains
};

struct Cycle {
  // The usual mistakes that make a cycle. The help is chosen by these.
  enum class Form : uint8_t {
    kNamespaceMadeAtRunTime,
    kClassMadeAtRunTime,
    kExceptionInVariable,
    kStoredException,
    kLostTask,
    kSuspendedGenerator,
    kFrameInOwnVariable,
    kRecursiveClosure,
    kOwnDict,
    kCallbackInContainer,
    kBoundMethod,
    kClosureInAttribute,
    kContainerInItself,
    kItemsPointBack,
    kSelfReference,
    kParentAndChild,
    kPair,
    kRing,
  };

  Kind kind = Kind::kCycle;  // or kResurrection, kUncollectable or kHiddenCycle
  Form form = Form::kRing;
  bool is_made_at_run_time = false;  // it is a whole class, module or task, and is named after that
  std::vector<Cut> cut;
  std::optional<uint64_t> frees;  // the bytes that the cut frees
  std::vector<Tally> bystanders;  // what the cycle holds that is not on it
  std::vector<Tally> finalizers;
  uint64_t pending_tasks = 0;
  std::string shared_with;  // the identity of a cycle that holds some of the same objects
  Omission omission = Omission::kNotVisited;  // of a hidden cycle
};

struct ProtocolBreach {
  enum class Rule : uint8_t {
    kExtraVisit,
    kShortCount,
    kCycleWithoutClear,
    kTrackedAfterDeath,
    kTypeNotVisited,
    kNotVisited,
    kNoClear,
  };

  static constexpr Kind kind = Kind::kProtocol;
  Rule rule;
  Omission omission = Omission::kNotVisited;
};

constexpr std::string_view name_of(ProtocolBreach::Rule rule) {
  constexpr std::string_view kNames[] = {"visits-exceed-references",
                                         "visits-exceed-references",
                                         "cycle-without-tp_clear",
                                         "tracked-with-refcount-0",
                                         "heap-type-not-visited",
                                         "reference-not-visited",
                                         "no-tp_clear"};
  return kNames[static_cast<size_t>(rule)];
}

enum class StackKind : uint8_t { kThread, kGreenlet, kTask };

constexpr std::string_view name_of(StackKind kind) {
  return kind == StackKind::kThread ? "thread" : kind == StackKind::kTask ? "task" : "greenlet";
}

// Threads, greenlets or tasks that all wait at one line.
struct Waiters {
  struct Variable {
    std::string_view name;
    uint64_t bytes;  // of all that it leads to
  };

  StackKind kind;
  uint64_t count;
  std::string function;
  std::string callee;               // the function that it waits in, if there is one
  std::optional<Type> awaited;      // or else the object that a task awaits
  std::vector<Variable> variables;  // largest first
};

// Where most of the native memory of a typical owner is.
struct NativeBulk {
  NativeRoute route;
  std::string package;  // the installed one that has the route's library, with its version
  uint64_t largest_block = 0;
  bool is_buffers = false;  // the blocks are not instances of the last class, but hang from them
  bool is_shared_memory = false;
  bool is_autograd_graph = false;
};

// Arrays, tensors or the like, which may use only a part of the memory that they keep.
struct Views {
  Type type;
  uint64_t count = 0;
  uint64_t used = 0;
  uint64_t kept = 0;

  // A tensor that has a gradient keeps twice what it uses.
  bool keep_much_more() const { return kept / 3 >= used; }
};

// A few entries that have most of what a container holds, or of what it gained. The bytes are
// estimated from a sample.
struct LargestEntries {
  struct Entry {
    Reference reference;
    uint64_t bytes;
  };

  std::vector<Hop> container;
  uint64_t length = 0;
  uint64_t bytes = 0;  // of all its entries
  std::vector<Entry> entries;
  bool lacks_keys = false;
};

// Live objects that something keeps. The three kinds below share this.
struct Retention {
  Tally entries;  // the objects that pile up; the count is 0 if an existing one became larger
  // The group of objects below the holder that has most of the bytes, and the path to a typical
  // one.
  Tally heaviest;
  Path path_to_heaviest;
  std::optional<LargestEntries> largest_entries;
  std::optional<Waiters> waiters;
  std::optional<NativeBulk> native_bulk;
  std::optional<Views> views;
  // The outermost instance of an installed package's class on the path. Its id is 0 if there is
  // none.
  uint64_t library_object = 0;
  // The fingerprint of a larger finding that holds the objects in this container.
  std::string lists_objects_of;
  bool lists_weakly = false;
};

struct Growth : Retention {
  static constexpr Kind kind = Kind::kGrowth;
  uint64_t added_references = 0;  // to objects that already existed
};

// New objects whose refcounts say that C code holds them.
struct Unowned : Retention {
  static constexpr Kind kind = Kind::kUnowned;
};

// From one dump: a container or variable that keeps a large share of the memory.
struct Holder : Retention {
  static constexpr Kind kind = Kind::kHolder;
  bool is_spread_out = false;  // the memory is in many different objects inside the holder
  uint64_t descriptor_limit = 0;
  std::optional<Saving> best_saving;
};

// An existing object that has gained references that nothing in the heap explains.
struct RisingRefcount {
  static constexpr Kind kind = Kind::kUnowned;
};

// Memory that no Python object owns.
struct NativeMemory {
  enum class Source : uint8_t {
    kLost,       // nothing points to it
    kLibrary,    // only the C variables of `name` lead to it
    kThreads,    // only the C data of threads leads to it
    kStacks,     // the C stacks of threads
    kFiles,      // mapped libraries and files
    kShared,     // shared memory
    kUnknown,    // `name` is the allocator that cannot be read, if there is one
    kNotInDump,  // the dump has no breakdown of the memory
  };
  struct Blocks {
    bool mapped;    // anonymous memory maps, rather than blocks of an allocator
    uint64_t size;  // of each; 0 if they differ
    int64_t count = 0;
    int64_t bytes = 0;
  };

  static constexpr Kind kind = Kind::kNative;
  Source source;
  std::string name;
  std::vector<Blocks> blocks;  // most bytes first
  std::string cpp_class;       // of most of the blocks, if they are C++ objects
  std::string file;            // of the library `name`, or else of the one that defines the class
  std::string package;         // the installed one that has that file, with its version
};

// Memory that is free, but that an allocator has not returned to the system.
struct Fragmentation {
  enum class Allocator : uint8_t { kMalloc, kPymalloc, kJemalloc, kTcmalloc, kMimalloc };
  // A holder whose objects keep arenas in use.
  struct Survivors {
    std::vector<Hop> holder;
    uint64_t objects;
    uint64_t bytes;
  };

  static constexpr Kind kind = Kind::kFragmentation;
  Allocator allocator;
  uint64_t arenas = 0;
  uint64_t sparse_arenas = 0;  // pymalloc's, or the pages of a free-threaded build's mimalloc
  uint64_t free_bytes = 0;     // in all; this is not set for pymalloc
  uint64_t used_bytes = 0;     // this is not set for glibc's malloc either
  uint64_t trimmable = 0;      // the part of that which malloc_trim() would return
  std::vector<Survivors> survivors;
  std::string file;  // the library with the copy of the allocator that has the most free
};

constexpr std::string_view name_of(Fragmentation::Allocator allocator) {
  constexpr std::string_view kNames[] = {"malloc", "pymalloc", "jemalloc", "tcmalloc", "mimalloc"};
  return kNames[static_cast<size_t>(allocator)];
}

// Pages that forks had shared with their parent, and have copied by writing to them.
struct CopyOnWrite {
  struct Part {
    std::vector<Hop> holder;  // empty for modules and the many small holders in them
    uint64_t bytes = 0;
  };

  static constexpr Kind kind = Kind::kCopyOnWrite;
  bool is_by_collector = false;  // else by changes of reference counts
  uint64_t forks = 0;
  std::vector<Part> parts;  // largest first
};

using Details = std::variant<Cycle, ProtocolBreach, Growth, Unowned, RisingRefcount, Holder,
                             NativeMemory, Fragmentation, CopyOnWrite>;

}  // namespace gcdump
