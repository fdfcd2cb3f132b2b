// The records that follow the objects in a dump: roots, weak references, caveats and the like.
#pragma once

#include <string_view>

#include "capture/walker/base/text.h"
#include "formats/dump_writer.h"

namespace gcdump::walker {

class Notes {
 public:
  void add_root(const dump_writer::Root& root) { dump_writer::write_root(lines_, root); }
  void add_weakref(uint32_t weakref, uint32_t referent, bool callback) {
    dump_writer::write_weakref(lines_, weakref, referent, callback);
  }
  void add_in_hand(uint32_t object, uint32_t references, bool interrupted) {
    dump_writer::write_in_hand(lines_, object, references, interrupted);
  }
  void add_caveat(std::string_view text, bool partial) {
    partial_ |= partial;
    dump_writer::write_caveat(lines_, Text(text).view(), partial);
  }
  void add_collection_caveat() {
    add_caveat(
        "a collection was in progress; objects that it had set aside are left out, and what they "
        "hold counts as alive",
        true);
  }

  bool is_partial() const { return partial_; }
  dump_writer::Lines& lines() { return lines_; }

 private:
  dump_writer::Lines lines_;
  bool partial_ = false;
};

}  // namespace gcdump::walker
