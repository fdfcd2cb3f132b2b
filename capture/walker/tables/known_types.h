// The C types whose insides the walker knows, by name. Others are read through tp_traverse and
// tp_members alone.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "capture/walker/interpreter/layout.h"
#include "capture/walker/tables/references.h"
#include "support/containers/page_vector.h"

namespace gcdump::walker {

// Which code reads an object beyond its fixed fields.
enum class Kind : uint8_t {
  kPlain,
  kInt,
  kFloat,
  kStr,
  kBytes,
  kByteArray,
  kTuple,
  kList,
  kDict,
  kOrderedDict,
  kSet,
  kBag,  // holds items that have no index
  kDeque,
  kType,
  kModule,
  kFunction,
  kBuiltin,
  kCode,
  kFrame,
  kGenerator,
  kCoroutine,
  kAsyncGenerator,
  kException,
  kWeakref,
  kLruCache,
  kLruLink,
  kThreadLocal,
  kArray,
  kBytesIo,
  kStringIo,
  kBufferedIo,
  kFileIo,
  kSocket,
  kLock,
  kTime,  // without a zone, it is allocated without that field
  kCData,
  kNumpyArray,
  kGreenlet,
};

struct KnownField {
  int offset = kNone;
  const char* name = nullptr;
  Hold hold = Hold::kCounted;
};

// Whether the row and tp_members cover every reference, or words may be left to guess from.
enum class Coverage : uint8_t { kWhole, kPart };

struct KnownType {
  std::string_view name;
  int basic_size;  // a row holds only for a type of this size; 0 for any
  Kind kind;
  std::array<KnownField, 13> fields;
  Coverage coverage = Coverage::kWhole;
};

void list_known_types(const Layout& layout, PageVector<KnownType>& out);

}  // namespace gcdump::walker
