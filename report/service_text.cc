#include "report/service_text.h"

#include <fmt/format.h>

#include "report/recording_wording.h"
#include "report/series_text.h"
#include "support/quantity.h"

namespace gcdump {
namespace {

std::string text_of_remarks(const std::vector<Remark>& remarks, const Style& style) {
  std::string text;
  for (const Remark& remark : remarks) {
    text += line(style, remark.tone, remark.text);
    for (const std::string& detail : remark.details)
      text += "  " + line(style, Tone::kPlain, detail);
  }
  return text;
}

}  // namespace

std::string recording_text(const Report& report, const Style& style) {
  return report.recording ? text_of_remarks({remark_on(*report.recording)}, style) : "";
}

std::string service_text(const Report& report, const Style& style, size_t limit) {
  constexpr size_t kMostRows = 6;
  if (!report.service) return "";
  const Service& service = *report.service;
  std::string text =
      style(Tone::kStrong, "Service:") + " " + line(style, Tone::kPlain, service_summary(service));
  if (service.pss_levels.size() > 1)
    text += "  " + line(style, Tone::kPlain, "PSS " + course_of_sizes(service.pss_levels));
  // The other commands have the causes of one process to show on the first screen.
  if (service.is_of_dumps() || limit == SIZE_MAX) {
    Table table({"pid", "PSS", "private", "shared", "process"});
    for (const auto& [pids, what, usage] :
         service_rows(service, limit == SIZE_MAX ? limit : kMostRows)) {
      table.add({pids, format_bytes(usage.pss), format_bytes(usage.private_bytes),
                 format_bytes(usage.shared()), what});
    }
    text += table.text(style);
  }
  return text + text_of_remarks(sharing_remarks(report), style);
}

std::string container_text(const Report& report, const Style& style) {
  return text_of_remarks(container_remarks(report), style);
}

}  // namespace gcdump
