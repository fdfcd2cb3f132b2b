// Names the class of a C++ object from its run-time type information (RTTI).
#pragma once

#include "capture/walker/base/hash_map.h"
#include "capture/walker/base/mappings.h"
#include "capture/walker/native/native_blocks.h"
#include "capture/walker/tables/names.h"

namespace gcdump::walker {

// Libraries that were installed together have one number, from 1.
using Package = uint16_t;

struct CppClass {
  uint32_t name;     // these two are numbers in the string table, or 0
  uint32_t library;  // the path of the file that has its vtable
  Package package;   // 0 for the classes of the C++ library, which every package uses
};

class CppClasses {
 public:
  CppClasses(const Mappings& mappings, Names& names) : mappings_(mappings), names_(names) {}

  // The name is 0 unless the block starts with a pointer to a vtable.
  CppClass of(const NativeBlock& block);
  // The path of the library that has this address; or 0.
  uint32_t library_at(Address address);
  // That of the extension which defines this Python type or one of its bases; or 0.
  uint32_t library_of_type(Address type);
  Package package_of(uint32_t library);

 private:
  struct Known {
    CppClass found;
    bool is_set;
  };

  CppClass read(Address vtable);

  const Mappings& mappings_;
  Names& names_;
  HashMap<Known> by_vtable_;
  HashMap<uint32_t> by_type_;  // a library plus one
  HashMap<Package> by_library_;
  HashMap<Package> packages_;  // by the hash of a name
  Package package_count_ = 0;
};

}  // namespace gcdump::walker
