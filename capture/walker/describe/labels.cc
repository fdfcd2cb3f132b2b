#include "capture/walker/describe/labels.h"

#include "capture/walker/describe/code.h"
#include "capture/walker/describe/previews.h"
#include "capture/walker/interpreter/dicts.h"
#include "capture/walker/interpreter/type_names.h"
#include "formats/labels.h"

namespace gcdump::walker {
namespace {

using dump_writer::Object;

void set_place(Object& row, const Place& place) {
  row.label = place.label;
  row.file = place.file;
  row.line = place.line;
}

// Files and sockets both begin with their descriptor, which is negative once they are closed.
void read_descriptor(const Subject& subject, Object& row) {
  constexpr FieldOffset kFileIoBits{20};
  const int closes_descriptor = subject.layout.minor <= 14 ? 64 : 128;
  const int descriptor = peek<int>(subject.object + kObjectHeader);
  const bool owned = subject.type.kind == Kind::kSocket ||
                     peek<uint8_t>(subject.object + kFileIoBits) & closes_descriptor;
  if (descriptor < 0 || !owned) return;
  row.flags |= kOpen;
  row.label = subject.names.intern(Text("fd ").add_number(descriptor).view());
}

// It is negative if there is none.
void read_limit(const Subject& subject, Object& row) {
  constexpr FieldOffset kDequeMaxlen{64};
  constexpr FieldOffset kLruMaxsize{96};
  const auto limit = peek<int64_t>(
      subject.object + (subject.type.kind == Kind::kDeque ? kDequeMaxlen : kLruMaxsize));
  if (limit > 0) row.label = subject.names.intern(Text(kLimitLabel).add_number(limit).view());
}

// A young dump has neither modules nor older functions, so a class says where its methods are.
void read_home_of_class(const Subject& subject, Object& row) {
  const Address attributes = word(subject.object + kTypeDict);
  if (!(flags_of(subject.object) & kHeapTypeFlag) || !is_dict(attributes)) return;
  const auto keep_looking = [&](Address, Address value) {
    if (value == 0 || c_name_of(type_of(value)) != "function") return true;
    const Place place =
        place_of_code(subject.layout, subject.names, word(value + subject.layout.function_code));
    if (place.file == 0 || subject.names.text(place.file).starts_with('<')) return true;
    row.file = place.file;
    row.line = place.line;
    return false;
  };
  if (keep_looking(0, dict_get(subject.layout, attributes, "__init__")))
    for_each_item(subject.layout, attributes, keep_looking);
}

}  // namespace

void read_labels(const Subject& subject, Object& row) {
  const Layout& layout = subject.layout;
  Names& names = subject.names;
  const Address object = subject.object;
  const auto plain = [&](Address str) { return str == 0 ? 0 : names.styled(str, Style::kPlain); };
  switch (subject.type.kind) {
    case Kind::kType: {
      Text name;
      add_type_name(name, layout, object);
      row.label = names.intern(name.view());
      if (subject.census.is_young()) read_home_of_class(subject, row);
      return;
    }
    case Kind::kModule:
      row.label = plain(dict_get(layout, word(object + kModuleDict), "__name__"));
      row.file = plain(dict_get(layout, word(object + kModuleDict), "__file__"));
      return;
    case Kind::kFunction:
      if (const Address code = word(object + layout.function_code)) {
        set_place(row, place_of_code(layout, names, code));
      }
      row.label = plain(word(object + layout.function_qualname));
      return;
    case Kind::kCode:
      return set_place(row, place_of_code(layout, names, object));
    case Kind::kFrame:
      return set_place(row, place_of_frame(layout, names, Frame(layout, frame_of(subject))));
    case Kind::kGenerator:
    case Kind::kCoroutine:
    case Kind::kAsyncGenerator:
      if (const Address frame = frame_of(subject))
        set_place(row, place_of_frame(layout, names, Frame(layout, frame)));
      row.label = plain(word(object + layout.generator_qualname));
      return;
    case Kind::kDeque:
    case Kind::kLruCache:
      return read_limit(subject, row);
    case Kind::kFileIo:
    case Kind::kSocket:
      return read_descriptor(subject, row);
    case Kind::kInt:
    case Kind::kFloat:
    case Kind::kStr:
    case Kind::kBytes:
      if (subject.previews) {
        Text preview;
        if (add_preview(preview, layout, object)) row.preview = names.intern(preview.view());
      }
      return;
    default:
      return;
  }
}

}  // namespace gcdump::walker
