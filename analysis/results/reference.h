// How one object refers to another: by an attribute, a variable, an item, a C field, and so on.
#pragma once

#include <compare>
#include <cstdint>
#include <string>
#include <string_view>

namespace gcdump {

// The references that the interpreter or the dump defines, and that mean something to the analysis.
enum class Link : uint8_t {
  kNone,
  kClass,
  kNamespace,  // __dict__
  kGlobals,
  kBuiltins,
  kClosure,
  kOwnFrame,  // of a generator or a coroutine
  kSelf,
  kDefaults,
  kTraceback,
  kEarlierException,  // __context__ or __cause__
  kBaseClasses,       // __mro__
  kOtherSpecial,      // any other attribute with two underscores on each side
  kOperand,           // a value on a frame's operand stack
  kUnfinishedResult,  // what a C function seems to be building
  kIterable,
  kCacheTable,  // of an lru_cache that has no maxsize
  kThreadLocals,
  kModuleState,
  kAbcCache,
  kNativeMemory,  // into memory that C code has allocated, or through it
  // These start a path.
  kModules,
  kAtExit,
  kAwaitsThread,
  kFromC,
  kGarbage,
  kStranded,
};

struct Reference {
  enum class Kind : uint8_t {
    kUnnamed,
    kAttribute,
    kGlobal,
    kLocal,
    kCell,       // a variable of a closure
    kStringKey,  // to the value under a key that is a string
    kItem,       // `name` is the index, or the repr of the key
    kAnyItem,    // the index or key is not known, or stands for many
    kKey,        // from a dict to a key
    kField,      // of a C struct; `name` is the offset
    kInternal,   // any other reference that Python has no syntax for
    kRoot,       // a root that is not a variable
  };

  Kind kind = Kind::kUnnamed;
  Link link = Link::kNone;
  std::string_view name;  // interned, and without punctuation

  static Reference attribute(std::string_view name);
  // Reads a name in the notation of docs/formats.md. The result's name points into `text`.
  static Reference parse(std::string_view text);

  bool is_attribute() const { return kind == Kind::kAttribute; }
  bool is_attribute(std::string_view wanted) const { return is_attribute() && name == wanted; }
  bool is_variable() const { return kind == Kind::kLocal || kind == Kind::kCell; }
  bool is_item() const {
    return kind == Kind::kStringKey || kind == Kind::kItem || kind == Kind::kAnyItem;
  }
  bool is_item_or_key() const { return is_item() || kind == Kind::kKey; }
  // A dump has only the start of a long key.
  bool is_shortened_key() const {
    return is_item() && (name.ends_with("...") || name.ends_with("...'"));
  }
  bool has_no_syntax() const {
    return kind == Kind::kUnnamed || kind == Kind::kKey || kind == Kind::kField ||
           kind == Kind::kInternal;
  }
  // Whether it leads to a value that an expression has computed but not yet stored.
  bool is_temporary() const { return link == Link::kOperand || link == Link::kUnfinishedResult; }

  // Indexes and keys differ between the instances of one mistake.
  Reference without_key() const { return is_item() ? Reference{Kind::kAnyItem} : *this; }

  // NOLINTNEXTLINE(modernize-use-nullptr): clang-tidy 14 sees a 0 in the generated code
  auto operator<=>(const Reference&) const = default;
};

// The inverse of Reference::parse(). Fingerprints depend on it.
std::string spell(const Reference& reference);

}  // namespace gcdump
