// Reads tracemalloc's table, if it was on: the line that allocated each object.
#pragma once

#include "capture/walker/base/function_ref.h"
#include "capture/walker/base/mappings.h"
#include "capture/walker/interpreter/runtime.h"
#include "capture/walker/tables/census.h"
#include "capture/walker/tables/names.h"
#include "capture/walker/tables/notes.h"

namespace gcdump::walker {

class TracedObjects {
 public:
  TracedObjects(const Runtime& runtime, const Mappings& mappings, const Census& census,
                Names& names)
      : layout_(runtime.layout), mappings_(mappings), census_(census), names_(names) {}

  // Looks among the interpreter's `variables`. Calls `take_block` for the table's own allocations.
  void read(Range variables, FunctionRef<void(Address)> take_block);
  void write(Notes& notes);

 private:
  // The innermost frame in the user's own code, and the one that it called.
  struct Site {
    uint32_t file;
    uint32_t line;
    uint32_t called_file;
    uint32_t called_line;
  };

  struct Traced {
    uint32_t site;
    Position object;
  };

  bool is_table_of_traces(Address table);
  void add(Address block, Address traceback);
  uint32_t site_of(Address traceback);

  const Layout& layout_;
  const Mappings& mappings_;
  const Census& census_;
  Names& names_;
  bool packed_ = true;  // frames have no padding
  bool has_c_names_ = false;
  HashMap<uint32_t> by_traceback_;  // these two give a site, from 1
  HashMap<uint32_t> by_place_;
  PageVector<Site> sites_;
  PageVector<Traced> traced_;
  PageVector<Position> objects_;
};

}  // namespace gcdump::walker
