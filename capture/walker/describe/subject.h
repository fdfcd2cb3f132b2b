// What all the phases of one walk share.
#pragma once

#include <string_view>

#include "capture/walker/base/hash_map.h"
#include "capture/walker/base/memory.h"
#include "capture/walker/base/text.h"
#include "capture/walker/interpreter/layout_3_14.h"
#include "capture/walker/tables/census.h"
#include "capture/walker/tables/names.h"
#include "capture/walker/tables/types.h"
#include "capture/walker/walk.h"
#include "formats/dump_writer.h"

namespace gcdump::walker {

struct Guess {
  Position holder;
  Edge edge;
};

struct Heap {
  Heap(const Target& target, const Options& options)
      : options(options),
        layout(layout_of(target.version, target.generation0)),
        generation0(target.generation0),
        interpreter(target.generation0 - layout.interpreter_sentinel),
        memory(target.memory),
        census(memory, !options.young),
        names(layout),
        types(layout, Ranges(options.runnable), names) {}

  Range interpreter_state() const { return {interpreter, interpreter + layout.interpreter_size}; }

  bool is_immortal(Address object) const {
    return layout.minor >= 12 && static_cast<int32_t>(refcount_of(object)) < 0;
  }

  // 3.11 has no immortals, but starts the count of its static objects at 999,999,999.
  bool is_compiled_in(Address object) const {
    return layout.minor == 11 && refcount_of(object) > 900'000'000;
  }

  // Whether a word that points at the object may be taken for a reference. C code points at what is
  // never freed without taking a count.
  bool has_count_for_a_guess(Position position) const {
    const Address object = census.address(position);
    if (census.has(position, kBrokenMark) || !census.has_spare_count(position)) return false;
    const bool static_type = is_a(object, kMetatypeFlag) && !(flags_of(object) & kHeapTypeFlag);
    return !static_type && !is_immortal(object) && !is_compiled_in(object);
  }

  // Whether the dump gives this object's references.
  bool is_expanded(Position position) const {
    return !census.has(position, kSealedMark) &&
           (!options.young || census.has(position, kOwnedMark));
  }

  void add_caveat(std::string_view text, bool partial) {
    dump_writer::write_caveat(notes, Text(text).view(), partial);
  }

  const Options& options;
  const Layout layout;
  const Address generation0;
  const Address interpreter;
  const Ranges memory;

  Census census;
  Position tracked = 0;  // the objects before this position are on the collector's lists
  Names names;
  Types types;
  HashMap<Address> closure_code;  // from a tuple of cells to the code that names them
  Address builtin_states = 0;     // found on demand; see classes.cc
  PageVector<Guess> guesses;      // in the order of their holders
  dump_writer::Lines notes;       // roots, weak references and caveats
};

// The object that is being described.
struct Subject {
  Heap& heap;
  Address object;
  Position position;
  const TypeInfo& type;
  References& references;

  void claim(Address target, const char* name, Hold hold = Hold::kCounted) const {
    if (target != 0) references.claim(target, heap.names.literal(name), hold);
  }
};

}  // namespace gcdump::walker
