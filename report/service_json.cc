#include "report/service_json.h"

#include "report/finding_json.h"
#include "report/service_wording.h"

namespace gcdump {
namespace {

void write_usage(JsonWriter& json, const ProcessUsage& usage) {
  json.field("rss", usage.rss);
  json.field("pss", usage.pss);
  json.field("private", usage.private_bytes);
  json.field("shared", usage.shared());
  json.field("shared_memory", usage.pss_of_shared_memory);
  json.field("swap", usage.swap);
}

void write_service(JsonWriter& json, const Service& service) {
  constexpr size_t kLongestCommand = 200;
  write_usage(json, service.account.total());
  json.key("processes").objects(service.account.processes, [&](const ServiceProcess& process) {
    json.field("pid", process.pid);
    json.field("parent", process.parent);
    json.field("role", name_of(process.role));
    json.field("forked", process.is_fork);
    json.field("command", shorten(process.command, kLongestCommand));
    json.field_if("unreadable", !process.is_measured);
    write_usage(json, process.usage);
  });
  json.field_if("copied", service.copied);
  if (!service.pss_levels.empty()) json.key("levels").values(service.pss_levels);
  if (const std::optional<Preload>& preload = service.preload) {
    json.key("preload").object([&] {
      json.field("bytes", preload->saving);
      json.field("workers", preload->workers);
      json.field("each", preload->each);
    });
  }
}

void write_container(JsonWriter& json, const ContainerMemory& memory) {
  for (const auto& [name, figure] : kContainerFigures) json.field(name, memory.*figure);
  json.field("working_set", memory.working_set());
}

void write_recording(JsonWriter& json, const Recording& recording) {
  const RecorderStatus& status = recording.status;
  json.field("pid", status.process.pid);
  json.field("end", name_of(recording.end));
  json.field("started_ms", status.process.started_ms);
  json.field("milliseconds", status.age_ms);
  json.field("rss", status.rss);
  json.field("lowest_rss", recording.lowest_rss());
  json.field("sudden", recording.is_sudden());
  json.field("limit", status.limit.bytes);
  json.field("left", status.limit.left);
  json.key("dumps").values(recording.dumps);
  json.field("skipped", status.skipped);
  json.field_if("skip", kSkipNames[static_cast<size_t>(status.skip)]);
  json.key("running").objects(recording.running, [&](const Recording::Call& call) {
    json.field("function", call.function);
    write_place(json, call.place);
    json.field_if("text", call.text);
  });
  json.field("other_processes", recording.other_processes);
}

}  // namespace

void write_service_keys(JsonWriter& json, const Report& report) {
  if (report.service) json.key("service").object([&] { write_service(json, *report.service); });
  if (const ContainerMemory& memory = container_of(report); memory.is_known()) {
    json.key("container").object([&] {
      write_container(json, memory);
      if (const std::optional<ContainerChange>& change = report.container_change) {
        json.key("before").object([&] { write_container(json, change->before); });
        json.field_if("grew_by", name_of(change->cause));
      }
    });
  }
  if (report.recording)
    json.key("recording").object([&] { write_recording(json, *report.recording); });
}

}  // namespace gcdump
