#include "capture/walker/describe/untouched.h"

#include "capture/walker/base/guard.h"
#include "capture/walker/interpreter/dicts.h"
#include "capture/walker/interpreter/numpy.h"

namespace gcdump::walker {
namespace {

// Empty for the kinds that write all of their memory when they allocate it.
Range buffer_of(const Layout& layout, Address object, Kind kind) {
  const auto from = [](Address start, uint64_t bytes) { return Range{start, start + bytes}; };
  switch (kind) {
    case Kind::kDict:
    case Kind::kOrderedDict:
      return from(word(object + kDictKeys), DictKeys(layout, word(object + kDictKeys)).size());
    case Kind::kList:
      return from(word(object + kListItems), word(object + kListAllocated) * kWord);
    case Kind::kBytes:
      return from(object + kBytesData, length_of(object));
    case Kind::kByteArray:
      return from(word(object + kByteArrayAllocated + kWord), word(object + kByteArrayAllocated));
    case Kind::kNumpyArray:
      return from(NumpyArray(object).data(), NumpyArray(object).owned_bytes());
    default:
      return {};
  }
}

}  // namespace

void write_untouched(const Layout& layout, const Census& census, Types& types,
                     const Mappings& mappings, std::span<const Position> objects, Notes& notes) {
  for (const Position position : objects) {
    attempt([&] {
      const Address object = census.address(position);
      const Range buffer = buffer_of(layout, object, types.of(type_of(object)).kind);
      if (mappings.anonymous().extent(buffer.begin, buffer.size()) != buffer.size()) return;
      const uint64_t missing = buffer.size() - mappings.resident_in(buffer);
      if (missing > buffer.size() / 32)
        dump_writer::write_untouched(notes.lines(), position, missing);
    });
  }
}

}  // namespace gcdump::walker
