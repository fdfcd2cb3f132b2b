#include "capture/walker/tables/types.h"

#include "capture/walker/base/guard.h"
#include "capture/walker/interpreter/type_names.h"
#include "formats/value_sample.h"

namespace gcdump::walker {
namespace {

constexpr int kDeepestBase = 1 << 16;  // only a damaged chain is longer
constexpr int64_t kLargestInstance = 1 << 30;

Address c_method(Address type, std::string_view name) {
  Address method = word(type + kTypeMethods);
  for (; method != 0 && word(method) != 0; method += kDefinitionSize) {
    if (c_string(word(method)) == name) return word(method + kWord);
  }
  return 0;
}

Address c_attribute(Address type, std::string_view name) {
  Address entry = word(type + kTypeGetSet);
  for (; entry != 0 && word(entry) != 0; entry += kGetSetSize) {
    if (c_string(word(entry)) == name) return entry;
  }
  return 0;
}

// A class statement adds only its slots, a dict and a list of weak references to its base. Some
// binding libraries make types that look like such classes, but have room for C data too.
bool has_only_python_fields(const Layout& layout, Address type) {
  if (!is_python_class(layout, type)) return false;
  const Address base = word(type + kTypeBase);
  size_t words = length_of(type);
  for (const int offset : {kTypeDictOffset, kTypeWeakListOffset})
    words += word(type + offset) != word(base + offset) ? 1 : 0;
  return word(type + kTypeBasicSize) <=
         align_up(word(base + kTypeBasicSize), kWord) + words * kWord;
}

std::string_view family_of(Kind kind) {
  switch (kind) {
    case Kind::kDict:
    case Kind::kOrderedDict:
      return "dict";
    case Kind::kList:
      return "list";
    case Kind::kTuple:
      return "tuple";
    case Kind::kSet:
      return "set";
    case Kind::kStr:
      return "str";
    case Kind::kType:
      return "type";
    case Kind::kModule:
      return "module";
    case Kind::kException:
      return "exception";
    default:
      return "";
  }
}

}  // namespace

TypeInfo& Types::unreadable() { return made_up(1, "<unreadable>", true); }

TypeInfo& Types::shared_memory() { return made_up(2, kSharedMemoryType, false); }

TypeInfo& Types::native_structure() { return made_up(3, kNativeStructureType, false); }

TypeInfo& Types::made_up(Address key, std::string_view name, bool gc) {
  if (numbers_.get(key) != 0) return of(key);
  TypeInfo& info = insert(key, {.name = names_.intern(name)});
  dump_writer::write_type(records_,
                          {.number = info.number, .name = name, .tp_clear = true, .gc = gc});
  return info;
}

TypeInfo& Types::insert(Address key, TypeInfo info) {
  info.number = infos_.size();
  infos_.push_back(info);
  numbers_[key] = infos_.size();
  return infos_.back();
}

TypeInfo& Types::add(Address type) {
  require(is_type(type));
  TypeInfo info{.address = type,
                .number = static_cast<uint32_t>(infos_.size()),
                .runnable = may_run(word(type + kTypeIsGc)),
                .flags = flags_of(type),
                .traverse = word(type + kTypeTraverse),
                .is_gc = word(type + kTypeIsGc),
                .basic_size = peek<int64_t>(type + kTypeBasicSize),
                .item_size = peek<int64_t>(type + kTypeItemSize),
                .dict_offset = peek<int64_t>(type + kTypeDictOffset),
                .weak_list_offset = peek<int64_t>(type + kTypeWeakListOffset),
                .preheader = preheader_size(layout_, flags_of(type)),
                .first_field = static_cast<uint32_t>(fields_.size())};
  require(info.basic_size >= 0 && info.basic_size < kLargestInstance);
  dump_writer::Type record{.number = info.number,
                           .tp_finalize = word(type + kTypeFinalize) != 0,
                           .tp_del = word(type + kTypeDel) != 0,
                           .tp_clear = word(type + kTypeClear) != 0,
                           .gc = (info.flags & kHaveGcFlag) != 0,
                           .heap_type = (info.flags & kHeapTypeFlag) != 0};

  // Names and members lie in a library's read-only data, which a core may lack.
  Text name;
  if (!succeeds([&] { add_type_name(name, layout_, type); }) || name.view().empty()) {
    name = Text("<type at 0x");
    name.add_number(static_cast<int64_t>(type), 16).add(">");
  }
  Text c_base;
  info.fields_failed = !succeeds([&] { read_bases(info, c_base); });
  info.field_count = fields_.size() - info.first_field;
  info.name = names_.intern(name.view());
  info.is_value =
      info.kind != Kind::kPlain && !(info.flags & kHeapTypeFlag) && is_value_type(name.view());
  for (int64_t offset = std::max<int32_t>(info.unknown_begin, kObjectHeader);
       offset + kWord <= info.unknown_end && !info.has_unknown_words; offset += kWord) {
    info.has_unknown_words = offset != info.dict_offset && offset != info.weak_list_offset;
  }

  record.name = name.view();
  record.base = c_base.view();
  // The flags tell a metaclass even where its bases cannot be read.
  record.family = family_of(info.flags & kMetatypeFlag ? Kind::kType : info.kind);
  dump_writer::write_type(records_, record);
  return insert(type, info);
}

void Types::read_bases(TypeInfo& info, Text& c_base) {
  const auto each_base = [&](auto read) {
    int depth = 0;
    for (Address type = info.address; type != 0; type = word(type + kTypeBase)) {
      require(++depth < kDeepestBase);
      read(type);
    }
  };
  // A subclass's tp_traverse ends in those of its bases.
  each_base([&](Address type) { info.runnable &= may_run(word(type + kTypeTraverse)); });

  bool met_c_type = false;
  each_base([&](Address type) {
    if (has_only_python_fields(layout_, type)) {
      info.python_class |= type == info.address;
      return add_members(info, type);
    }
    const auto size = static_cast<int32_t>(word(type + kTypeBasicSize));
    if (!met_c_type) {
      met_c_type = true;
      info.unknown_end = size;
      if (type != info.address) add_type_name(c_base, layout_, type);
    }
    if (info.c_nbytes == 0) info.c_nbytes = c_attribute(type, "nbytes");
    const KnownType* known = find_known(type);
    if (known == nullptr) {
      if (info.c_sizeof == 0) info.c_sizeof = c_method(type, "__sizeof__");
      return add_members(info, type);
    }
    if (known->coverage == Coverage::kWhole)
      info.unknown_begin = std::max(info.unknown_begin, size);
    if (info.kind == Kind::kPlain) {
      info.kind = known->kind;
      info.main_field = known->fields[0].offset;
    }
    for (const KnownField& field : known->fields) {
      if (field.offset != kNone)
        add_field(info, {field.offset, names_.literal(field.name), field.hold});
    }
    // Whether the members of these hold a count depends on the object.
    if (known->kind != Kind::kType && known->kind != Kind::kFrame) add_members(info, type);
  });
}

const KnownType* Types::find_known(Address type) {
  if (known_.empty()) list_known_types(layout_, known_);
  const std::string_view name = c_name_of(type);
  const auto size = peek<int64_t>(type + kTypeBasicSize);
  const KnownType* row = std::ranges::find_if(known_, [&](const KnownType& known) {
    return known.name == name && (known.basic_size == 0 || known.basic_size == size);
  });
  return row == known_.end() ? nullptr : row;
}

// A member that can be assigned releases its old value, so it owns a count. One that is read-only
// may be borrowed.
void Types::add_members(TypeInfo& info, Address type) {
  constexpr int kObject = 6;
  constexpr int kObjectOrError = 16;
  constexpr int kReadOnly = 1;
  Address member = word(type + kTypeMembers);
  for (; member != 0 && word(member) != 0; member += kMemberSize) {
    const int member_type = peek<int>(member + kMemberType);
    if (member_type != kObject && member_type != kObjectOrError) continue;
    const Hold hold =
        peek<int>(member + kMemberFlags) & kReadOnly ? Hold::kUncertain : Hold::kCounted;
    Text name(".");
    name.add(c_string(word(member)));
    add_field(info, {peek<int32_t>(member + kMemberOffset), names_.name(name.view()), hold});
  }
}

void Types::add_field(TypeInfo& info, const Field& field) {
  if (field.offset < kObjectHeader || field.offset == info.dict_offset ||
      field.offset == info.weak_list_offset) {
    return;
  }
  uint32_t& taken_by = offsets_taken_[field.offset];
  if (taken_by != info.number + 1) fields_.push_back(field);
  taken_by = info.number + 1;
}

}  // namespace gcdump::walker
