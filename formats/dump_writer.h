// The records of an indexed dump with packed blocks; see docs/formats.md. Each function appends one
// line. Text must be valid UTF-8. Nothing here calls malloc.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string_view>

#include "formats/encoding.h"
#include "formats/memory_ledger.h"
#include "formats/readings.h"
#include "support/containers/page_vector.h"

namespace gcdump::dump_writer {

using Lines = PageVector<char>;

struct Header {
  std::string_view python;
  std::string_view source;
  int64_t pid;
  uint64_t rss;
  bool gc_enabled;
  bool gc_incremental;
  std::array<int, 3> thresholds;
  std::array<int, 3> counts;
  bool previews;
  int signal;
  uint64_t signal_thread;
  bool exiting;
  bool free_threaded;
  bool interrupted;
  Readings readings;
};

struct Type {
  uint32_t number;
  std::string_view name;
  std::string_view base;
  std::string_view family;
  bool tp_finalize;
  bool tp_del;
  bool tp_clear;
  bool gc;
  bool heap_type;
};

struct Root {
  std::string_view name;
  std::string_view kind;
  uint32_t object;
  bool counted;
  uint64_t thread;  // 0 for none
  std::string_view label;
  std::string_view file;
  uint32_t line;
  uint32_t depth;
  bool greenlet;
  uint64_t interpreter;
};

struct Object {
  uint64_t id;
  uint64_t refcount;
  uint64_t size;
  uint32_t type;
  uint32_t degree;
  uint32_t label;
  uint32_t file;
  uint32_t line;
  uint32_t preview;
  uint8_t flags;
};

// The name of a reference: none (0), an entry of the string table, or an index.
using Name = uint32_t;
constexpr Name string_name(uint32_t number) { return number << 1; }
constexpr Name item_name(size_t index) { return static_cast<uint32_t>(index) << 1 | 1; }

struct Edge {
  uint64_t target;  // a position
  Name name;
  EdgeKind kind;
};

struct Block {
  Generation generation;
  uint32_t first;  // the position of its first object
  std::span<const Object> objects;
  std::span<const Edge> edges;
};

struct Charge {
  uint32_t object;
  uint64_t bytes;
};

struct Allocated {
  std::span<const uint32_t> objects;
  std::string_view file;
  uint32_t line;
  std::string_view called_file;
  uint32_t called_line;
};

struct Unowned {
  std::string_view library;
  uint64_t size;
  uint64_t count;
  uint64_t bytes;
  bool mapped;
  std::string_view cpp_class;
  std::string_view file;
};

struct Structure {
  uint32_t node;
  std::span<const std::string_view> classes;
  uint64_t skipped;
  uint64_t blocks;
  uint64_t bytes;
  uint64_t largest;
  bool is_buffers;
  bool is_heaviest;
  bool is_shared_memory;
};

struct AllocatorUsage {
  std::string_view name;
  std::string_view library;
  uint64_t in_use;
  uint64_t free;
  uint64_t delayed;
};

void write_header(Lines& out, const Header& header);
void write_type(Lines& out, const Type& type);
void write_strings(Lines& out, std::span<const std::string_view> strings);
void write_block(Lines& out, const Block& block);
// With this much room, write_block() asks for no more.
size_t longest_line(const Block& block);
void write_root(Lines& out, const Root& root);
// A sub-interpreter, with the positions of its tracked objects.
void write_interpreter(Lines& out, uint64_t id, uint32_t first, uint32_t count);
void write_weakref(Lines& out, uint32_t weakref, uint32_t referent, bool callback);
void write_in_hand(Lines& out, uint32_t object, uint32_t references, bool interrupted);
void write_ledger(Lines& out, const MemoryLedger& ledger, std::string_view allocator);
void write_allocator(Lines& out, const AllocatorUsage& usage);
void write_charges(Lines& out, std::span<const Charge> charges);
void write_structure(Lines& out, const Structure& structure);
// The bytes are those that each object uses. This writes as many lines as that takes.
void write_views(Lines& out, std::span<const Charge> views);
// `counts` says how many of the objects each value has.
void write_equal(Lines& out, std::span<const uint32_t> objects, std::span<const uint32_t> counts,
                 uint64_t interval);
void write_untouched(Lines& out, uint32_t object, uint64_t bytes);
void write_image(Lines& out, std::string_view path, uint64_t resident);
void write_unowned(Lines& out, const Unowned& blocks);
void write_sparse_arena(Lines& out, uint64_t address, uint64_t size, uint64_t free);
void write_block_owner(Lines& out, uint64_t block, uint32_t object);
void write_block_library(Lines& out, uint64_t block, std::string_view library);
void write_uses(Lines& out, uint32_t code, std::string_view uses);
void write_allocated(Lines& out, const Allocated& allocated);
void write_caveat(Lines& out, std::string_view text, bool partial);
void write_end(Lines& out, uint64_t objects);

}  // namespace gcdump::dump_writer
