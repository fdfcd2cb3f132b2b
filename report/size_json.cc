#include "report/size_json.h"

#include "report/finding_json.h"
#include "report/saving_wording.h"
#include "report/size_wording.h"
#include "report/wording.h"

namespace gcdump {
namespace {

void write_package(JsonWriter& json, const PackageCost& cost) {
  json.field("package", name_of(cost));
  json.field("bytes", cost.bytes());
  json.field("object_bytes", cost.objects);
  json.field("code_bytes", cost.code);
  json.field("native_bytes", cost.native);
  json.field("library_bytes", cost.libraries);
  json.field("own", cost.kind == PackageCost::Kind::kOwn);
  json.key("imported_by").values(cost.imported_by);
  json.key("through").values(cost.through);
}

void write_schedule(JsonWriter& json, const CollectionCost::Schedule& schedule) {
  json.key("thresholds").values(schedule.thresholds);
  json.field("full_collections", schedule.full_collections);
  json.field("milliseconds", schedule.milliseconds);
  json.field("objects_to_next", schedule.objects_to_next);
}

void write_collection(JsonWriter& json, const CollectionCost& cost) {
  json.field("milliseconds", cost.milliseconds);
  json.field("objects", cost.objects);
  json.field("references", cost.references);
  json.field("frozen", cost.frozen);
  json.key("holders").objects(cost.holders, [&](const CollectionCost::Share& share) {
    json.field("holder", spell_holder(share.holder));
    json.field("objects", share.objects);
    json.field("milliseconds", share.milliseconds);
  });
  json.key("schedules").array([&] {
    for (const auto* schedule : {&cost.schedule, &cost.with_higher_threshold}) {
      if (*schedule) json.object([&] { write_schedule(json, **schedule); });
    }
  });
  json.key("advice").values(advice_on(cost));
  json.field("method", method_of(cost));
}

}  // namespace

void write_saving_keys(JsonWriter& json, const Saving& saving) {
  json.field("kind", saving.kind());
  json.field("bytes", saving.bytes);
  json.field("current_bytes", saving.current_bytes);
  json.field("objects", saving.count);
  json.field("title", title_of(saving));
  json.field("help", help_of(saving));
  json.field("holder", holder_of(saving));
  json.field_if("note", note_on_keys(saving));
  json.key("parts").objects(saving.parts, [&](const Saving::Part& part) {
    json.field("holder", spell_holder(part.holder));
    json.field("type", part.type.name);
    json.field("objects", part.count);
    json.field("bytes", part.bytes);
  });
  json.key("sites").objects(saving.sites, [&](const Site& site) { write_site(json, site); });
}

void write_size_keys(JsonWriter& json, const SizeReport& report) {
  if (const std::optional<Savings>& savings = report.savings) {
    json.key("savings").objects(savings->list,
                                [&](const Saving& saving) { write_saving_keys(json, saving); });
    json.key("savings_not_checked").array([&] {
      if (!savings->knows_equal_values) json.value(Saving::Duplicates::kind);
    });
  }
  if (report.packages) {
    json.key("packages").objects(report.packages->list, [&](const PackageCost& cost) {
      write_package(json, cost);
    });
  }
  if (report.collection)
    json.key("collection").object([&] { write_collection(json, *report.collection); });
}

}  // namespace gcdump
