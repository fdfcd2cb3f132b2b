// The dump's string table, and the names of references that are made from it.
#pragma once

#include <cstdint>
#include <string_view>

#include "capture/walker/base/hash_map.h"
#include "capture/walker/interpreter/objects.h"
#include "formats/dump_writer.h"

namespace gcdump::walker {

using dump_writer::Name;

enum class Style : uint8_t {
  kPlain,      // x
  kAttribute,  // .x
  kKey,        // ['x']
  kLocal,      // local x
  kClosure,    // closure x
  kLiteral,    // not a str object but a string literal of ours
};

class Names {
 public:
  explicit Names(const Layout& layout) : layout_(layout) {}

  // The string's number. `text` is valid UTF-8 in the walker's own memory.
  uint32_t intern(std::string_view text);
  std::string_view text(uint32_t number) const;

  // The number of a str object in some style, or 0 if it is not a str.
  uint32_t styled(Address str, Style style) {
    const uint64_t key = str << 3 | static_cast<uint64_t>(style);
    const uint32_t number = known_.get(key);
    return number != 0 ? number : learn(key, str, style);
  }

  Name name(std::string_view text) { return dump_writer::string_name(intern(text)); }
  Name literal(const char* text) { return name(reinterpret_cast<Address>(text), Style::kLiteral); }
  Name name(Address str, Style style) {
    const uint32_t number = styled(str, style);
    return number != 0 ? dump_writer::string_name(number) : literal("[*]");
  }

  // Writes the strings that are new since the last call.
  void flush(dump_writer::Lines& out);

 private:
  uint32_t learn(uint64_t key, Address str, Style style);

  const Layout& layout_;
  PageVector<char> bytes_;
  PageVector<size_t> ends_;
  HashMap<uint32_t> by_hash_;
  HashMap<uint32_t> known_;
  PageVector<std::string_view> line_;
  uint32_t written_ = 0;
};

}  // namespace gcdump::walker
