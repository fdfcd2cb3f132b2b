#include "formats/json_fields.h"

#include <fmt/format.h>

#include <new>

#include "formats/records.h"
#include "support/text.h"

namespace gcdump {
namespace {

std::optional<char32_t> escape_at(std::string_view text, size_t at) {
  if (at + 6 > text.size() || text.substr(at, 2) != "\\u") return std::nullopt;
  return parse_number(text.substr(at + 2, 4), 16);
}

// A Python name may hold half a surrogate pair, which no JSON parser takes, escaped or encoded.
// This spells it out as Python prints it.
std::string spell_lone_surrogates(std::string_view text) {
  std::string out;
  for (size_t at = 0; at < text.size();) {
    const auto unit = escape_at(text, at);
    size_t length = text[at] == '\\' ? 2 : 1;
    if (unit && is_surrogate_pair(*unit, escape_at(text, at + 6).value_or(0))) {
      length = 12;
    } else if (unit && is_surrogate(*unit)) {
      out += '\\';
    } else if (text[at] == '\xed' && at + 2 < text.size() && (text[at + 1] & 0xe0) == 0xa0) {
      out +=
          fmt::format("\\\\u{:04x}", 0xd000 | (text[at + 1] & 0x3f) << 6 | (text[at + 2] & 0x3f));
      at += 3;
      continue;
    }
    out += text.substr(at, length);
    at += length;
  }
  return out;
}

std::string explain(simdjson::error_code error) {
  switch (error) {
    case simdjson::MEMALLOC:
      throw std::bad_alloc();
    case simdjson::DEPTH_ERROR:
      return fmt::format("the JSON nests deeper than the limit of {} levels", kMaxNesting);
    case simdjson::UTF8_ERROR:
      return "the text is not UTF-8; save the file as UTF-8";
    case simdjson::NUMBER_ERROR:
      return "not valid JSON: a number is malformed, or does not fit in 64 bits";
    case simdjson::UNCLOSED_STRING:
      return "not valid JSON: a string is not closed";
    case simdjson::UNESCAPED_CHARS:
    case simdjson::STRING_ERROR:
      return "not valid JSON: a string has a bad escape or a control character";
    default:
      return "not valid JSON, or not one whole record on one line";
  }
}

}  // namespace

JsonParser::JsonParser() {
  if (parser_.allocate(size_t{1} << 12, kMaxNesting + 1) != simdjson::SUCCESS) {
    throw std::bad_alloc();
  }
}

simdjson::dom::object JsonParser::parse_object(std::string_view text) {
  Json value;
  auto error = parser_.parse(text.data(), text.size(), false).get(value);
  if (error == simdjson::STRING_ERROR || error == simdjson::UTF8_ERROR) {
    const simdjson::padded_string spelt(spell_lone_surrogates(text));
    error = parser_.parse(spelt).get(value);
  }
  if (error != simdjson::SUCCESS) throw BadRecord(explain(error));
  simdjson::dom::object object;
  if (value.get(object) != simdjson::SUCCESS) throw BadRecord("a record must be a JSON object");
  return object;
}

void wrong_value(std::string_view key, Json value, std::string_view wanted) {
  const std::string found = value.is_array()    ? "an array"
                            : value.is_object() ? "an object"
                                                : shorten(simdjson::minify(value), 40);
  throw BadRecord(fmt::format("\"{}\" must be {}, not {}", key, wanted, found));
}

uint64_t as_number(std::string_view key, Json value, uint64_t most) {
  uint64_t number = 0;
  if (value.get(number) != simdjson::SUCCESS) wrong_value(key, value, "a whole number, 0 or more");
  if (number > most) wrong_value(key, value, fmt::format("within the limit of {}", most));
  return number;
}

uint64_t as_id(std::string_view key, Json value) {
  uint64_t id = 0;
  if (value.get(id) == simdjson::SUCCESS) return id;
  std::string_view text;
  if (value.get(text) == simdjson::SUCCESS) {
    if (const auto parsed = parse_address(text)) return *parsed;
  }
  wrong_value(key, value, "an id: a whole number, or a string such as \"0x7f10\"");
}

bool as_flag(std::string_view key, Json value) {
  bool flag = false;
  if (value.get(flag) != simdjson::SUCCESS) wrong_value(key, value, "true or false");
  return flag;
}

std::string_view as_text(std::string_view key, Json value) {
  std::string_view text;
  if (value.get(text) != simdjson::SUCCESS) wrong_value(key, value, "a string");
  return text;
}

simdjson::dom::array as_array(std::string_view key, Json value) {
  simdjson::dom::array array;
  if (value.get(array) != simdjson::SUCCESS) wrong_value(key, value, "an array");
  return array;
}

std::optional<Json> Fields::find(std::string_view key) const {
  Json value;
  if (object_.at_key(key).get(value) != simdjson::SUCCESS || value.is_null()) return std::nullopt;
  return value;
}

Json Fields::require(std::string_view key) const {
  if (const auto value = find(key)) return *value;
  throw BadRecord(fmt::format("the record has no \"{}\"", key));
}

uint64_t Fields::number(std::string_view key, uint64_t most) const {
  const auto value = find(key);
  return value ? as_number(key, *value, most) : 0;
}

bool Fields::flag(std::string_view key, bool otherwise) const {
  const auto value = find(key);
  return value ? as_flag(key, *value) : otherwise;
}

std::string Fields::text(std::string_view key) const {
  const auto value = find(key);
  return std::string(value ? as_text(key, *value) : "");
}

MemoryLimit read_memory_limit(const Fields& fields) {
  MemoryLimit limit{fields.number("memory_limit"), fields.number("memory_left"),
                    fields.flag("limit_of_group")};
  const std::optional<Json> container = fields.find("container");
  if (!container) return limit;
  simdjson::dom::object object;
  if (container->get(object) != simdjson::SUCCESS)
    wrong_value("container", *container, "an object");
  for (const auto& [name, figure] : kContainerFigures)
    limit.container.*figure = Fields(object).number(name, uint64_t{1} << 62);
  return limit;
}

}  // namespace gcdump
