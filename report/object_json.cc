#include "report/object_json.h"

#include "report/finding_json.h"

namespace gcdump {
namespace {

void write_object_facts(JsonWriter& json, const ObjectFacts& facts) {
  json.field("id", facts.id);
  json.field("type", facts.object.type.name);
  json.field_if("label", facts.object.label);
  write_place(json, facts.object.place);
  if (facts.length) json.field("length", *facts.length);
  json.field("bytes", facts.bytes);
  json.field("native_bytes", facts.native_bytes);
  json.field("retained", facts.retained);
  json.field("retained_objects", facts.retained_objects);
  json.field("shared", facts.shared);
}

void write_remainder(JsonWriter& json, std::string_view key, const Remainder& rest) {
  json.key(key).object([&] {
    json.field("count", rest.count);
    json.field("bytes", rest.retained);
  });
}

}  // namespace

void write_object_keys(JsonWriter& json, const ObjectReport& report) {
  json.field("matches", report.matches);
  json.field_if("by_position", report.inexact.took_key_as_position);
  json.field("basis", name_of(report.inexact.guessed_key || report.inexact.matched_start_of_key
                                  ? Basis::kGuessed
                                  : Basis::kProved));
  json.key("object").object([&] {
    json.field("expression", report.name);
    write_object_facts(json, report.facts);
    json.field("verdict", report.verdict);
    write_path(json, report.path);
  });
  json.key("entries").objects(report.entries, [&](const RelatedObject& entry) {
    json.field("name", entry.name);
    json.field_if("start_of_key", entry.start_of_key);
    if (entry.facts) write_object_facts(json, *entry.facts);
    json.field("held_elsewhere", entry.is_held_elsewhere);
    json.field("basis", name_of(entry.basis));
  });
  write_remainder(json, "other_entries", report.other_entries);
  write_remainder(json, "keys", report.plain_keys);
  json.key("referrers").objects(report.referrers, [&](const RelatedObject& referrer) {
    json.field("expression", referrer.name);
    json.field("count", referrer.count);
    if (referrer.facts) write_object_facts(json, *referrer.facts);
    json.field("basis", name_of(referrer.basis));
  });
  json.field("references", report.references);
  json.field("unexplained_references", report.unexplained_references);
  json.field("weak_references", report.weak_references);
}

}  // namespace gcdump
