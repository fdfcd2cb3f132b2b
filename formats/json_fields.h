// Checked reads of JSON values. Each throws BadRecord, naming the key.
#pragma once

#include <simdjson.h>

#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <string_view>

#include "support/memory_limit.h"

namespace gcdump {

using Json = simdjson::dom::element;

class JsonParser {
 public:
  JsonParser();
  // `text` must be followed by SIMDJSON_PADDING readable bytes. The result lives until the next
  // call.
  simdjson::dom::object parse_object(std::string_view text);

 private:
  simdjson::dom::parser parser_;
};

[[noreturn]] void wrong_value(std::string_view key, Json value, std::string_view wanted);
uint64_t as_number(std::string_view key, Json value,
                   uint64_t most = std::numeric_limits<uint64_t>::max());
uint64_t as_id(std::string_view key, Json value);
bool as_flag(std::string_view key, Json value);
std::string_view as_text(std::string_view key, Json value);
simdjson::dom::array as_array(std::string_view key, Json value);

// The keys of one record. A key that is null counts as absent.
class Fields {
 public:
  explicit Fields(simdjson::dom::object object) : object_(object) {}

  std::optional<Json> find(std::string_view key) const;
  Json require(std::string_view key) const;
  uint64_t number(std::string_view key, uint64_t most = std::numeric_limits<uint64_t>::max()) const;
  bool flag(std::string_view key, bool otherwise = false) const;
  std::string text(std::string_view key) const;
  simdjson::dom::object object() const { return object_; }

 private:
  simdjson::dom::object object_;
};

// The keys that a dump's header and the recorder's status file have in common.
MemoryLimit read_memory_limit(const Fields& fields);

}  // namespace gcdump
