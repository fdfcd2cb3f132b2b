// The object that is being described, with what its describers read and add to.
#pragma once

#include <span>

#include "capture/walker/tables/census.h"
#include "capture/walker/tables/names.h"
#include "capture/walker/tables/python_blocks.h"
#include "capture/walker/tables/references.h"
#include "capture/walker/tables/types.h"

namespace gcdump::walker {

struct Subject {
  const Layout& layout;
  Address object;
  Position position;
  const TypeInfo& type;
  std::span<const Field> fields;
  bool previews;

  References& references;
  Names& names;
  Census& census;
  PythonBlocks& blocks;

  void claim(Address target, const char* name, Hold hold = Hold::kCounted) const {
    if (target != 0) references.claim(target, names.literal(name), hold);
  }
};

}  // namespace gcdump::walker
