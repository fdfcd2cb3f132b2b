// A dump's records, decoded. docs/formats.md says what each field means.
#pragma once

#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

#include "formats/encoding.h"
#include "formats/memory_ledger.h"
#include "formats/readings.h"
#include "formats/stack_samples.h"

namespace gcdump {

// Far above any heap that fits in memory, and within the loader's 32-bit indexes.
inline constexpr uint64_t kMaxObjects = 2'000'000'000;
inline constexpr uint64_t kMaxEdges = 4'000'000'000;
inline constexpr uint64_t kMaxTypes = 16'000'000;
inline constexpr uint64_t kMaxStrings = 500'000'000;
inline constexpr uint64_t kMaxItemIndex = 1'000'000'000;
// A petabyte; sums of sizes then stay far from overflow.
inline constexpr uint64_t kMaxHeapBytes = uint64_t{1} << 50;
inline constexpr size_t kMaxLineLength = size_t{1} << 30;
inline constexpr size_t kMaxNesting = 64;

// What is wrong with one record. The reader adds the file and the line.
class BadRecord : public std::runtime_error {
 public:
  explicit BadRecord(const std::string& cause, uint64_t lines_further = 0)
      : std::runtime_error(cause), lines_further(lines_further) {}
  uint64_t lines_further;  // for a run of rows, which of them
};

// What a row calls each flag.
inline constexpr std::pair<ObjectFlag, std::string_view> kFlagKeys[] = {
    {kFinalized, "finalized"}, {kImmortal, "immortal"}, {kOpaque, "opaque"},
    {kOpen, "open"},           {kStray, "stray"},
};
inline constexpr uint8_t kKnownFlags = kFinalized | kImmortal | kOpaque | kOpen | kStray;

struct CollectorState {
  bool enabled = true;
  bool incremental = false;
  std::vector<int64_t> thresholds;
  std::vector<int64_t> counts;
};

struct Header {
  std::string python;
  std::string source;
  uint64_t pid = 0;
  uint64_t rss = 0;
  std::optional<CollectorState> gc;
  bool previews = false;
  bool unseen = false;
  bool indexed = false;
  uint32_t signal = 0;  // that ended the process
  uint64_t signal_thread = 0;
  bool exiting = false;  // it was taken after the program's exit handlers
  bool free_threaded = false;
  bool interrupted = false;  // other interpreters were running when one asked for the dump
  Readings readings;

  bool is_from_recorder() const { return source == "recorder"; }
  // Whether threads were caught wherever they happened to be, and their registers are not known.
  bool lacks_registers() const { return interrupted || is_from_recorder(); }
  std::string python_with_build() const {
    return python + (free_threaded ? " (free-threaded)" : "");
  }
};

struct TypeRecord {
  uint64_t key = 0;
  std::string name;
  std::string base;
  std::string family;
  bool tp_finalize = false;
  bool tp_del = false;
  bool tp_clear = true;
  bool gc = true;
  bool heap_type = false;
};

struct StringsRecord {
  std::vector<std::string> strings;
};

// In ObjectsRecord::names, marks the index of an item, as against a string number.
inline constexpr uint32_t kItemBit = 1U << 31;

// A block, or rows on consecutive lines, as columns with their differences undone.
struct ObjectsRecord {
  bool from_rows = false;
  std::vector<std::string> own_strings;  // rows number their strings here, from 1

  std::vector<uint64_t> ids, types, refcounts, sizes;
  std::vector<uint32_t> degrees;
  std::vector<uint8_t> flags;
  std::vector<Generation> generations;
  std::vector<uint32_t> labels, files, lines, previews;  // each is empty if it is all zeros

  std::vector<uint64_t> targets;
  std::vector<uint32_t> names;
  std::vector<uint8_t> kinds;
  bool by_position = false;  // targets are positions, unless they have kRelativeBit
};

// A block does not know its own position: this marks a target counted from its first object.
// The count starts at kBlockStart, so that a target before the block keeps the bit.
inline constexpr uint64_t kRelativeBit = uint64_t{1} << 62;
inline constexpr uint64_t kBlockStart = kRelativeBit + kRelativeBit / 2;

struct WeakrefRecord {
  uint64_t weakref = 0;
  uint64_t referent = 0;
  bool callback = false;
};

struct RootRecord {
  std::string name;
  std::string kind;
  uint64_t object = 0;
  bool counted = true;
  uint64_t thread = 0;
  std::string label;
  std::string file;
  uint32_t line = 0;
  uint32_t depth = 0;     // of its frame, from the innermost
  bool greenlet = false;  // `thread` is the id of a suspended greenlet
  uint64_t interpreter = 0;
  bool is_passing = false;  // not in the file: other dumps show that its frame comes and goes
};

// A sub-interpreter. Its tracked objects follow each other in the dump.
struct InterpreterRecord {
  uint64_t id = 0;
  uint64_t first = 0;
  uint64_t tracked = 0;
};

struct InHandRecord {
  uint64_t object = 0;
  uint32_t references = 0;
  bool interrupted = false;
};

struct LedgerRecord {
  MemoryLedger figures;
  std::string allocator;  // one that cannot be read
};

// The resident bytes of one copy of jemalloc, tcmalloc or mimalloc.
struct AllocatorRecord {
  std::string name;
  std::string library;  // the path of the file that has the copy
  uint64_t in_use = 0;
  uint64_t free = 0;     // a part of the ledger's malloc_free
  uint64_t delayed = 0;  // a part of `free`, which other threads may still be reading
};

// Native memory, by the object that owns it.
struct ChargesRecord {
  std::vector<uint64_t> objects, bytes;
};

// Native memory that no object leads to.
struct UnownedBlocks {
  uint64_t count = 0;
  uint64_t bytes = 0;
  uint64_t size = 0;    // of each; 0 if they differ
  bool mapped = false;  // anonymous maps, rather than blocks of an allocator
  std::string library;  // whose variables lead to them; empty if nothing does
  std::string cpp_class;
  std::string file;  // the path of that library, or else of the one that defines the class
};

// About a node of the type kNativeStructureType.
struct StructureRecord {
  uint64_t node = 0;
  std::vector<std::string> classes;  // of the C++ objects from the owner to the blocks
  uint64_t skipped = 0;              // how many are left out of the middle of that list
  uint64_t blocks = 0;
  uint64_t bytes = 0;
  uint64_t largest = 0;      // the bytes of one block
  bool is_buffers = false;   // the blocks are not instances of the last class, but hang from them
  bool is_heaviest = false;  // this is where most of the owner's native memory is
  bool is_shared_memory = false;
};

// Arrays, tensors and the like, with the size of their items.
struct ViewsRecord {
  std::vector<uint64_t> objects, bytes;
};

// Objects that have equal values; see formats/value_sample.h.
struct EqualRecord {
  std::vector<uint64_t> objects;
  std::vector<uint64_t> counts;  // how many of them in a row have one value
  uint64_t interval = 0;
};

// The bytes of an object's buffer that are not resident.
struct UntouchedRecord {
  uint64_t object = 0;
  uint64_t bytes = 0;
};

// The executable or a library.
struct ImageRecord {
  std::string path;
  uint64_t resident = 0;
};

struct SparseArena {
  uint64_t address = 0;
  uint64_t size = 0;
  uint64_t free = 0;
};

// What a code object's instructions store, and where.
struct UsesRecord {
  uint64_t code = 0;
  std::string uses;
};

// Objects that tracemalloc saw allocated at one line.
struct AllocatedRecord {
  std::vector<uint64_t> objects;
  std::string file;
  uint32_t line = 0;
  std::string called_file;  // where that line went on, if into a library
  uint32_t called_line = 0;
};

// The cells of an IPython session, whose source code is in no file.
struct NotebookRecord {
  struct Cell {
    std::string file;  // as its code objects have it
    std::string name;  // as the user knows it
    std::string text;
  };

  std::string title;        // what reports call the heap
  std::vector<Cell> cells;  // the newest first
};

struct Caveat {
  std::string text;
  bool partial = false;
};

struct EndRecord {
  uint64_t objects = 0;
};

using Record =
    std::variant<Header, TypeRecord, StringsRecord, ObjectsRecord, WeakrefRecord, RootRecord,
                 InHandRecord, LedgerRecord, AllocatorRecord, ChargesRecord, StructureRecord,
                 ViewsRecord, EqualRecord, UntouchedRecord, ImageRecord, UnownedBlocks, SparseArena,
                 UsesRecord, AllocatedRecord, StackSample, BlockOwner, SamplingObstacle,
                 NotebookRecord, InterpreterRecord, Caveat, EndRecord>;

}  // namespace gcdump
