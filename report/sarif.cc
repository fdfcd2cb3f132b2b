#include "report/sarif.h"

#include <fmt/format.h>

#include <cctype>

#include "report/finding_text.h"
#include "report/json_writer.h"
#include "report/wording.h"

namespace gcdump {
namespace {

// In the order of Kind.
constexpr std::string_view kDescriptions[] = {
    "A reference cycle keeps objects until the next collection",
    "Garbage has finalizers that run late and may revive it",
    "Garbage that the collector never frees, because of a legacy tp_del",
    "A reference cycle that the collector cannot see, and so never frees",
    "A C type breaks the garbage collector's protocol",
    "A holder keeps more objects than it did",
    "References that nothing in the heap explains are growing",
    "A live container or variable keeps a large share of the memory",
    "Memory that no Python object owns is large or growing",
    "An allocator has not given free memory back",
};
static_assert(std::size(kDescriptions) == std::size(kKindNames));

std::string uri_of(const std::string& file) {
  const std::string path = relative_file(file);
  const bool drive = path.size() > 2 && path[1] == ':';
  std::string uri = path.starts_with('/') ? "file://" : drive ? "file:///" : "";
  for (const unsigned char byte : path) {
    const bool plain =
        std::isalnum(byte) != 0 || std::string_view("/-._~").find(byte) != std::string_view::npos;
    uri += byte == '\\' ? "/" : plain ? std::string(1, byte) : fmt::format("%{:02X}", byte);
  }
  return uri;
}

// In a SARIF message, [text](target) would be a link.
void write_message(JsonWriter& json, std::string_view key, std::string_view text) {
  std::string plain;
  for (size_t at = 0; at < text.size(); ++at) {
    if (text.substr(at).starts_with("](")) {
      // Backslashes of the text's own are doubled, or the last would cancel the escape.
      const size_t own = plain.size() - (plain.find_last_not_of('\\') + 1);
      plain.append(own + 1, '\\');
    }
    plain += text[at];
  }
  json.key(key).object([&] { json.field("text", plain); });
}

void write_location(JsonWriter& json, const Place& place) {
  json.key("physicalLocation").object([&] {
    json.key("artifactLocation").object([&] { json.field("uri", uri_of(place.file)); });
    if (place.line != 0) json.key("region").object([&] { json.field("startLine", place.line); });
  });
}

void write_result(JsonWriter& json, const Report& report, const Finding& finding) {
  json.field("ruleId", name_of(finding.kind));
  json.field("ruleIndex", static_cast<int>(finding.kind));
  json.field("level", finding.at_fault              ? "error"
                      : is_failure(report, finding) ? "warning"
                                                    : "note");
  write_message(json, "message", finding_text(finding, {}));
  if (!finding.place.file.empty() && !finding.place.file.starts_with('<')) {
    json.key("locations").array([&] { json.object([&] { write_location(json, finding.place); }); });
  }
  json.key("partialFingerprints").object([&] { json.field("gcdump/v1", finding.fingerprint); });
  if (finding.status != Status::kNew) {
    json.key("suppressions").array([&] {
      json.object([&] {
        json.field("kind", "external");
        json.field("justification",
                   finding.status == Status::kKnown ? "in the baseline" : "ignored");
      });
    });
  }
  json.key("properties").object([&] {
    json.field("instances", finding.instances);
    json.field("bytes", finding.bytes);
    json.field("suspected", finding.suspected);
  });
}

void write_driver(JsonWriter& json) {
  json.field("name", "gcdump");
  json.field("version", GCDUMP_VERSION);
  json.key("rules").array([&] {
    for (size_t kind = 0; kind < std::size(kKindNames); ++kind) {
      json.object([&] {
        json.field("id", kKindNames[kind]);
        write_message(json, "shortDescription", kDescriptions[kind]);
      });
    }
  });
}

}  // namespace

void write_sarif(const Report& report, const TextSink& sink) {
  JsonWriter json(sink, 6);
  const auto write_run = [&] {
    json.key("tool").object([&] { json.key("driver").object([&] { write_driver(json); }); });
    json.key("invocations").array([&] {
      json.object([&] {
        json.field("executionSuccessful", true);
        json.key("toolExecutionNotifications")
            .objects(report.heap.caveats, [&](const Caveat& caveat) {
              json.field("level", caveat.partial ? "warning" : "note");
              write_message(json, "message", caveat.text);
            });
      });
    });
    json.key("results").objects(in_reading_order(report), [&](const Finding* finding) {
      write_result(json, report, *finding);
    });
  };
  json.object([&] {
    json.field("$schema", "https://json.schemastore.org/sarif-2.1.0.json");
    json.field("version", "2.1.0");
    json.key("runs").array([&] { json.object(write_run); });
  });
}

}  // namespace gcdump
