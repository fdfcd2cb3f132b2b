#include <fmt/format.h>

#include "report/diagram.h"
#include "report/html.h"
#include "report/saving_wording.h"
#include "report/size_wording.h"
#include "report/wording.h"

namespace gcdump {
namespace {

constexpr size_t kLongestOnPage = 2000;

std::string for_page(std::string_view text) { return legible(text, kLongestOnPage); }

void write_page_savings(JsonWriter& json, const Savings& savings) {
  json.field("summary", summary_of(savings));
  json.field_if("note", limits_of(savings));
  json.key("list").objects(savings.list,
                           [&](const Saving& saving) { write_page_saving(json, saving); });
}

void write_page_packages(JsonWriter& json, const PackageCosts& costs) {
  json.field_if("note", limits_of(costs));
  json.key("list").objects(costs.list, [&](const PackageCost& cost) {
    json.field("name", for_page(name_of(cost)));
    json.field("importers", for_page(importers_of(cost)));
    json.key("sizes").values(
        std::array{cost.bytes(), cost.objects, cost.code, cost.native, cost.libraries});
  });
}

void write_page_collection(JsonWriter& json, const CollectionCost& cost) {
  const auto write_share = [&](const CollectionCost::Share& share, std::string_view name) {
    json.object([&] {
      json.field("name", for_page(name));
      json.field("time", format_milliseconds(share.milliseconds));
      json.field("objects", share.objects);
    });
  };
  json.field("summary", summary_of(cost));
  json.key("list").array([&] {
    for (const CollectionCost::Share& share : cost.holders)
      write_share(share, spell_holder(share.holder));
    if (!cost.holders.empty()) write_share(cost.rest, fmt::format("({})", kRestOfCollection));
  });
  json.key("advice").array([&] {
    for (const std::string& advice : advice_on(cost)) json.value(for_page(advice));
  });
  json.field("note", method_of(cost));
}

}  // namespace

void write_page_saving(JsonWriter& json, const Saving& saving) {
  json.field("kind", saving.kind());
  json.field("title", for_page(title_of(saving)));
  json.field("help", for_page(help_of(saving)));
  json.field_if("note", note_on_keys(saving));
  json.field("bytes", saving.bytes);
  json.field("currentBytes", saving.current_bytes);
  json.key("sites").objects(saving.sites, [&](const Site& site) {
    json.field("role", role_in_saving(site));
    json.field("basis", name_of(site.basis));
    json.field("place", for_page(format_place(site.place)));
    json.field("remark", remark_on(site));
    json.field("text", for_page(site.text));
    json.field("own", true);
  });
}

void write_page_size(JsonWriter& json, const SizeReport& report) {
  if (report.savings)
    json.key("savings").object([&] { write_page_savings(json, *report.savings); });
  if (report.packages)
    json.key("packages").object([&] { write_page_packages(json, *report.packages); });
  if (report.collection)
    json.key("collection").object([&] { write_page_collection(json, *report.collection); });
}

}  // namespace gcdump
