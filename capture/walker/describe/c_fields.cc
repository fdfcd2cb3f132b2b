#include "capture/walker/describe/c_fields.h"

#include "capture/walker/interpreter/objects.h"

namespace gcdump::walker {
namespace {

struct KnownName {
  std::string_view type;
  FieldOffset offset;
  std::string_view name;
};

constexpr KnownName kKnownNames[] = {
    {"_abc._abc_data", {16}, "<ABC registry>"},
    {"_abc._abc_data", {24}, "<ABC cache>"},
    {"_abc._abc_data", {32}, "<ABC negative cache>"},
    {"_queue.SimpleQueue", {32}, "<queued items>"},
    {"itertools.cycle", {24}, "<saved items>"},
    {"itertools._tee", {16}, "<buffered items>"},
};

int32_t field_returned_in_arm_code(Address getter) {
  constexpr size_t kLongestArmGetter = 96;
  int32_t offset = 0;
  uint32_t loaded = UINT32_MAX;  // the register
  bool is_touched = false;
  for (Address at = getter; at < getter + kLongestArmGetter; at += sizeof(uint32_t)) {
    const auto code = peek<uint32_t>(at);
    const uint32_t base = code >> 5 & 31;
    const uint32_t words = code >> 10 & 0xfff;
    const bool is_call = code >> 26 == 0x25 || code >> 10 == 0x358fc0;
    const bool is_load = (code >> 22 & ~0x100U) == 0x2e5;  // of 32 or 64 bits
    if (is_call) return 0;
    if (is_touched && code == 0xd65f03c0) return offset;
    if (is_load && offset == 0 && base == 0 && code >> 30 == 3) {
      offset = static_cast<int32_t>(words * kWord);
      loaded = code & 31;
    } else {
      is_touched |= is_load && base == loaded && words == 0;
    }
  }
  return 0;
}

// The offset of the field that a getter does nothing but return, as Cython's do; or 0. It loads a
// register from its first argument and touches the refcount through that, with no call before it
// returns.
int32_t field_returned_by(Address getter) {
  if (kIsArm) return field_returned_in_arm_code(getter);
  constexpr size_t kLongestGetter = 64;
  constexpr uint8_t kWide = 0x48;
  constexpr uint8_t kLoad = 0x8b;
  constexpr uint8_t kCall = 0xe8;
  constexpr uint8_t kReturn = 0xc3;
  constexpr int kFirstArgument = 7;
  const auto* const start = reinterpret_cast<const uint8_t*>(getter);
  int32_t offset = 0;
  int loaded = -1;  // the register
  bool is_touched = false;
  for (const uint8_t* code = start; code < start + kLongestGetter && *code != kCall; ++code) {
    const bool is_load = code[0] == kWide && code[1] == kLoad;
    const int mode = code[2] >> 6;
    if (is_load && loaded < 0 && (code[2] & 7) == kFirstArgument && (mode == 1 || mode == 2)) {
      offset = mode == 1 ? static_cast<int8_t>(code[3])
                         : peek<int32_t>(reinterpret_cast<Address>(code + 3));
      loaded = code[2] >> 3 & 7;
      code += mode == 1 ? 3 : 6;
    } else if (is_touched && *code == kReturn) {
      return offset;
    } else if (code[0] == kLoad || code[0] == 0x83 || code[0] == 0xff) {  // or add, or inc
      is_touched |= code[1] >> 6 == 0 && (code[1] & 7) == loaded;
    }
  }
  return 0;
}

void add_field_name(Text& text, Address type, int32_t offset) {
  constexpr int kMostBases = 64;
  for (int depth = 0; type != 0 && depth < kMostBases; type = word(type + kTypeBase), ++depth) {
    for (const KnownName& known : kKnownNames) {
      if (known.offset == offset && known.type == c_name_of(type))
        return void(text.add(known.name));
    }
    for (Address entry = word(type + kTypeGetSet); entry != 0 && word(entry) != 0;
         entry += kGetSetSize) {
      if (word(entry + kWord) == 0 || field_returned_by(word(entry + kWord)) != offset) continue;
      return void(text.add(".").add(c_string(word(entry))));
    }
  }
}

}  // namespace

void CFields::claim(const Subject& subject) {
  References& references = subject.references;
  for (int32_t offset = std::max<int32_t>(subject.type.unknown_begin, kObjectHeader);
       offset + kWord <= subject.type.unknown_end && references.unnamed() != 0; offset += kWord) {
    const Address value = word(subject.object + offset);
    if (is_pointer(value)) references.claim(value, name_at(subject, offset), Hold::kUncertain);
  }
  // They are in an array or a table of its own.
  references.name_rest([&](size_t) { return subject.names.literal("?[*]"); });
}

Name CFields::name_at(const Subject& subject, int32_t offset) {
  const uint64_t key = uint64_t{subject.type.number} << 32 | offset;
  if (const Name known = names_.get(key)) return known;
  Text text("?");
  attempt([&] { add_field_name(text, subject.type.address, offset); });
  if (text.view().size() == 1) text.add("<C field at +").add_number(offset).add(">");
  return names_[key] = subject.names.name(text.view());
}

}  // namespace gcdump::walker
