#include <fmt/format.h>

#include <algorithm>

#include "formats/object_decoding.h"
#include "support/text.h"

namespace gcdump {
namespace {

uint32_t add_string(ObjectsRecord& objects, std::string_view text) {
  if (text.empty()) return 0;
  objects.own_strings.emplace_back(text);
  return static_cast<uint32_t>(objects.own_strings.size());
}

uint32_t encode_name(ObjectsRecord& objects, std::string_view name) {
  if (name.starts_with('[') && name.ends_with(']')) {
    const auto index = parse_number(name.substr(1, name.size() - 2));
    const bool plain = name.size() == 3 || name[1] != '0';
    if (index && plain && *index <= kMaxItemIndex) return kItemBit | static_cast<uint32_t>(*index);
  }
  return add_string(objects, name);
}

void append_edges(const Fields& row, std::string_view key, std::string_view names_key,
                  EdgeKind kind, ObjectsRecord& objects) {
  const size_t first = objects.targets.size();
  if (const auto targets = row.find(key)) {
    for (const Json target : as_array(key, *targets)) objects.targets.push_back(as_id(key, target));
  }
  if (const auto names = row.find(names_key)) {
    for (const Json name : as_array(names_key, *names)) {
      objects.names.push_back(name.is_null() ? 0 : encode_name(objects, as_text(names_key, name)));
    }
    if (objects.names.size() != objects.targets.size()) {
      throw BadRecord(fmt::format("\"{}\" has {} entries, but \"{}\" has {}", names_key,
                                  objects.names.size() - first, key,
                                  objects.targets.size() - first));
    }
  }
  objects.names.resize(objects.targets.size());
  objects.kinds.resize(objects.targets.size(), static_cast<uint8_t>(kind));
}

void mark_borrowed(Json places, size_t first, ObjectsRecord& objects) {
  for (const Json entry : as_array("borrowed", places)) {
    const uint64_t place = as_number("borrowed", entry);
    if (place >= objects.kinds.size() - first)
      wrong_value("borrowed", entry, "an index into \"refs\"");
    objects.kinds[first + place] = static_cast<uint8_t>(EdgeKind::kBorrowed);
  }
}

}  // namespace

Generation as_generation(Json value) {
  uint64_t number = 0;
  if (value.get(number) == simdjson::SUCCESS && number <= 2) return static_cast<Generation>(number);
  std::string_view text;
  if (value.get(text) == simdjson::SUCCESS && text == "permanent") return Generation::kPermanent;
  wrong_value("gen", value, "0, 1, 2 or \"permanent\"");
}

void append_row(const Fields& row, ObjectsRecord& objects) {
  objects.ids.push_back(as_id("id", row.require("id")));
  objects.types.push_back(as_id("type", row.require("type")));
  objects.refcounts.push_back(as_number("refcount", row.require("refcount")));
  objects.sizes.push_back(row.number("size"));
  const auto generation = row.find("gen");
  objects.generations.push_back(generation ? as_generation(*generation) : Generation::kUntracked);
  uint8_t flags = 0;
  for (const auto& [flag, key] : kFlagKeys) flags |= row.flag(key) ? flag : 0;
  objects.flags.push_back(flags);
  objects.labels.push_back(add_string(objects, row.text("label")));
  objects.files.push_back(add_string(objects, row.text("file")));
  objects.previews.push_back(add_string(objects, row.text("preview")));
  objects.lines.push_back(static_cast<uint32_t>(row.number("line", UINT32_MAX)));

  const size_t first = objects.targets.size();
  append_edges(row, "refs", "names", EdgeKind::kVisited, objects);
  if (const auto borrowed = row.find("borrowed")) mark_borrowed(*borrowed, first, objects);
  append_edges(row, "unseen", "unseen_names", EdgeKind::kUnseen, objects);
  append_edges(row, "guessed", "guessed_names", EdgeKind::kGuessed, objects);
  objects.degrees.push_back(static_cast<uint32_t>(objects.targets.size() - first));
}

}  // namespace gcdump
