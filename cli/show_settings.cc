#include "cli/commands.h"
#include "cli/common/reporting.h"
#include "cli/common/terminal.h"
#include "report/json_writer.h"

namespace gcdump {

int settings_command(const Options& options) {
  const Gate gate = choose_gate(options);
  OutputFile output("");
  JsonWriter json(sink_into(output), 1);
  json.object([&] {
    json.key("fail-on").array([&] {
      for (const Kind kind : gate.fail_on) json.value(name_of(kind));
    });
    if (gate.max_objects) json.field("max-objects", *gate.max_objects);
    if (gate.max_bytes) json.field("max-bytes", *gate.max_bytes);
    json.field("leak-growth", gate.leak_growth);
    if (gate.baseline) json.field("baseline-entries", gate.baseline->size());
    json.field("swell-factor", gate.leeway.factor);
    json.field("swell-bytes", gate.leeway.bytes);
    json.key("ignore-type").values(gate.ignore_types);
    json.key("ignore-module").values(gate.ignore_modules);
    json.key("ignore-fingerprint").values(gate.ignore_fingerprints);
    json.field("own-only", gate.own_only);
    json.field("include-startup", gate.include_startup);
    json.field("allow-partial", gate.allow_partial);
  });
  output.commit();
  return kDone;
}

}  // namespace gcdump
