// Adds up the native memory that no object owns, by library, size and C++ class.
#pragma once

#include "capture/walker/native/cpp_classes.h"
#include "capture/walker/tables/notes.h"

namespace gcdump::walker {

class UnownedGroups {
 public:
  struct Group {
    uint32_t library;  // the number of its name, or 0 if nothing leads to the blocks
    uint64_t size;     // 0 for all sizes that are too rare to list
    uint64_t count;
    uint64_t bytes;
    bool is_mapped;
    CppClass type;
  };

  UnownedGroups(const Mappings& mappings, const Names& names)
      : mappings_(mappings), names_(names) {}

  void add(Group part);
  // Gives the bytes of all groups.
  uint64_t write(Notes& notes);

 private:
  std::string_view file_of(const Group& group) const;

  const Mappings& mappings_;
  const Names& names_;
  HashMap<uint32_t> numbers_;  // from 1
  PageVector<Group> groups_;
};

}  // namespace gcdump::walker
