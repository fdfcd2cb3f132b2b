#include "report/html.h"
#include "report/recording_wording.h"
#include "report/series_text.h"

namespace gcdump {
namespace {

void write_remark(JsonWriter& json, const Remark& remark) {
  json.field("tone", remark.tone == Tone::kBad       ? "bad"
                     : remark.tone == Tone::kWarning ? "warning"
                     : remark.tone == Tone::kGood    ? "good"
                                                     : "");
  json.field("text", printable(remark.text));
  json.key("details").array([&] {
    for (const std::string& detail : remark.details) json.value(printable(detail));
  });
}

}  // namespace

void write_page_service(JsonWriter& json, const Report& report) {
  constexpr size_t kMostRows = 12;
  if (report.recording)
    json.key("recording").object([&] { write_remark(json, remark_on(*report.recording)); });
  if (const std::optional<Service>& service = report.service) {
    json.key("service").object([&] {
      json.field("summary", service_summary(*service) + ".");
      json.field("count", service->account.processes.size());
      if (service->pss_levels.size() > 1)
        json.field("course", course_of_sizes(service->pss_levels));
      json.field_if("copies", service->has_notable_copies());
      if (service->is_of_dumps()) json.field("pss", service->account.total().pss);
      json.key("rows").objects(service_rows(*service, kMostRows), [&](const ServiceRow& row) {
        const ProcessUsage& usage = row.usage;
        json.field("pids", row.pids);
        json.field("what", row.what);
        json.key("sizes").values(std::array{usage.pss, usage.private_bytes, usage.shared()});
      });
    });
  }
  json.field_if("mostlyUncompared", report.uncompared.is_most_of_program());
  json.field_if("growsElsewhere", report.series && report.series->rate_of_others >= 1);
  std::vector<Remark> remarks = sharing_remarks(report);
  std::ranges::move(container_remarks(report), std::back_inserter(remarks));
  json.key("remarks").objects(remarks, [&](const Remark& remark) { write_remark(json, remark); });
}

}  // namespace gcdump
