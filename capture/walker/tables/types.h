// What the walk needs to know about each type, worked out once.
#pragma once

#include <cstdint>
#include <span>

#include "capture/walker/base/hash_map.h"
#include "capture/walker/base/memory.h"
#include "capture/walker/base/text.h"
#include "capture/walker/tables/known_types.h"
#include "capture/walker/tables/names.h"
#include "formats/dump_writer.h"

namespace gcdump::walker {

// A pointer to an object at a fixed offset: a slot, a C member or a known field.
struct Field {
  int32_t offset;
  Name name;
  Hold hold;
};

struct TypeInfo {
  Address address;
  uint32_t number;
  uint32_t name;
  Kind kind;
  bool python_class;
  bool is_value;  // one of kValueTypes
  bool runnable;  // its tp_traverse and tp_is_gc may be called
  uint64_t flags;
  Address traverse;
  Address is_gc;
  int64_t basic_size;
  int64_t item_size;
  int64_t dict_offset;
  int64_t weak_list_offset;
  int32_t preheader;   // bytes before the object: the collector's head, and managed pointers
  int32_t main_field;  // the offset of the first field in the row that gave it its kind
  uint32_t first_field;
  uint32_t field_count;
  // The bytes of an instance that belong to C code which the walker does not know.
  int32_t unknown_begin;
  int32_t unknown_end;
  bool has_unknown_words;  // other than its dict and its weak references
  Address c_sizeof;        // a __sizeof__ of that code, or 0
  Address c_nbytes;        // the definition of an `nbytes` attribute that C code computes, or 0

  // What went wrong with its instances, for the caveats.
  uint32_t faults;
  uint32_t loops;
  uint32_t not_run;
  bool fields_failed;
  bool verdicts_affected;
};

class Types {
 public:
  Types(const Layout& layout, Ranges runnable, Names& names)
      : layout_(layout), runnable_(runnable), names_(names) {}

  // A reference holds until the next new type. Gives up if `type` is not one.
  TypeInfo& of(Address type) {
    const uint32_t known = numbers_.get(type);
    return known != 0 ? infos_[known - 1] : add(type);
  }
  TypeInfo& operator[](uint32_t number) const { return infos_[number]; }
  std::span<const TypeInfo> all() const { return infos_.span(); }

  // Stands in for the type of an object that cannot be read at all.
  TypeInfo& unreadable();
  // That of the nodes for native memory which several objects share.
  TypeInfo& shared_memory();
  // That of the nodes for a part of an owner's native memory.
  TypeInfo& native_structure();

  std::span<const Field> fields(const TypeInfo& type) const {
    return fields_.span().subspan(type.first_field, type.field_count);
  }

  bool may_run(Address code) const {
    return code == 0 || runnable_.empty() || runnable_.find(code);
  }

  // The records of the types that are new since this was last cleared.
  dump_writer::Lines& records() { return records_; }

 private:
  TypeInfo& add(Address type);
  TypeInfo& made_up(Address key, std::string_view name, bool gc);
  TypeInfo& insert(Address key, TypeInfo info);
  void read_bases(TypeInfo& info, Text& c_base);
  const KnownType* find_known(Address type);
  void add_members(TypeInfo& info, Address type);
  void add_field(TypeInfo& info, const Field& field);

  const Layout& layout_;
  Ranges runnable_;
  Names& names_;
  PageVector<KnownType> known_;
  HashMap<uint32_t> numbers_;
  HashMap<uint32_t> offsets_taken_;  // by the number of the type, plus one
  PageVector<TypeInfo> infos_;
  PageVector<Field> fields_;
  dump_writer::Lines records_;
};

}  // namespace gcdump::walker
