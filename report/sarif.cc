#include "report/sarif.h"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>

#include "report/finding_text.h"
#include "report/json_writer.h"
#include "report/wording.h"

namespace gcdump {
namespace {

struct RuleText {
  std::string_view summary;
  std::string_view detail;
  std::string_view help;
};

// In the order of Kind.
constexpr RuleText kRuleTexts[] = {
    {"A reference cycle keeps objects until the next collection",
     "Nothing uses these objects, but they refer to each other, so they and all that they hold "
     "stay until the garbage collector runs.",
     "Remove the reference that the message marks as the cut, or make it a weak reference."},
    {"Garbage has finalizers that run late and may revive it",
     "A reference cycle has objects with finalizers. Files, sockets and generators among them stay "
     "open until a collection.",
     "Cut the cycle, or close the objects yourself."},
    {"Garbage that the collector never frees, because of a legacy tp_del",
     "The collector moves a cycle with a tp_del to gc.garbage, where it stays for the life of the "
     "process.",
     "Cut the cycle, or have the C type use tp_finalize."},
    {"A reference cycle that the collector cannot see, and so never frees",
     "A reference on this cycle is held by a C type that does not report it to the collector.",
     "Clear the reference when you are done. The C type's author can mend it for good, in "
     "tp_traverse."},
    {"A C type breaks the garbage collector's protocol",
     "Its tp_traverse, tp_clear or reference counts are wrong, so objects may leak or be freed "
     "while in use.",
     "Report it to the extension's author; the message names the rule."},
    {"A holder keeps more objects than it did",
     "Between two dumps, a live container or variable gained objects, and it has no limit that the "
     "heap shows.",
     "Remove entries when they are done with, give the holder a limit, or hold them weakly."},
    {"References that nothing in the heap explains are growing",
     "More and more objects have a reference count that no object or root accounts for, as after a "
     "missing Py_DECREF.",
     "Look at the extensions that make or are passed objects of this type."},
    {"A live container or variable keeps a large share of the memory",
     "Much of the heap is alive only through this one holder.",
     "Check that the program still needs what it holds."},
    {"Memory that no Python object owns is large or growing",
     "Native code has allocated memory that no Python object leads to.",
     "Look at the library that the message names, with a native heap profiler."},
    {"An allocator has not given free memory back",
     "Memory is free to the allocator but still resident, since live blocks are scattered through "
     "it.",
     "Make what lasts apart from what is temporary, or do the work in a process of its own."},
};
static_assert(std::size(kRuleTexts) == std::size(kKindNames));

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
  const uint32_t line = std::max(place.line, 1U);
  json.key("physicalLocation").object([&] {
    json.key("artifactLocation").object([&] { json.field("uri", uri_of(place.file)); });
    json.key("region").object([&] {
      json.field("startLine", line);
      json.field("startColumn", 1);
      json.field("endLine", line);
    });
  });
}

bool is_file(const Place& place) { return !place.file.empty() && !place.file.starts_with('<'); }

Place primary_place(const Finding& finding, const std::string& anchor) {
  for (const Site& site : finding.sites) {
    if (is_file(site.place) && site.is_own()) return site.place;
  }
  return is_file(finding.place) && is_own_code(finding.place.file) ? finding.place : Place{anchor};
}

void write_related(JsonWriter& json, const Finding& finding) {
  std::vector<std::pair<Place, std::string>> related;
  for (const Site& site : finding.sites) {
    const std::string_view role = name_of(site.role);
    if (is_file(site.place))
      related.emplace_back(site.place, site.text.empty() ? std::string(role)
                                                         : fmt::format("{}: {}", role, site.text));
  }
  if (related.empty() && is_file(finding.place) && !is_own_code(finding.place.file))
    related.emplace_back(finding.place, "defined here");
  if (related.empty()) return;
  int id = 0;
  json.key("relatedLocations").objects(related, [&](const auto& entry) {
    json.field("id", ++id);
    write_location(json, entry.first);
    write_message(json, "message", entry.second);
  });
}

void write_result(JsonWriter& json, const Report& report, const Finding& finding,
                  const std::string& anchor) {
  json.field("ruleId", name_of(finding.kind));
  json.field("ruleIndex", static_cast<int>(finding.kind));
  json.field("level", finding.at_fault              ? "error"
                      : is_failure(report, finding) ? "warning"
                                                    : "note");
  write_message(json, "message", finding_text(finding, {}));
  json.key("locations").array([&] {
    json.object([&] { write_location(json, primary_place(finding, anchor)); });
  });
  write_related(json, finding);
  json.key("partialFingerprints").object([&] {
    json.field("gcdump/v1", finding.fingerprint);
    // The only one by which GitHub follows an alert. A hash of the line would join those that share
    // it.
    json.field("primaryLocationLineHash", finding.fingerprint + ":1");
  });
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
        write_message(json, "shortDescription", kRuleTexts[kind].summary);
        write_message(json, "fullDescription", kRuleTexts[kind].detail);
        write_message(json, "help", kRuleTexts[kind].help);
      });
    }
  });
}

}  // namespace

void write_sarif(const Report& report, const std::string& anchor, const TextSink& sink) {
  // GitHub ignores `suppressions`, and would make an alert of each.
  std::vector<const Finding*> results = in_reading_order(report);
  std::erase_if(results, [](const Finding* finding) {
    return finding->status != Status::kNew || (finding->harmless && finding->kind == Kind::kGrowth);
  });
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
    json.key("results").objects(
        results, [&](const Finding* finding) { write_result(json, report, *finding, anchor); });
  };
  json.object([&] {
    json.field("$schema", "https://json.schemastore.org/sarif-2.1.0.json");
    json.field("version", "2.1.0");
    json.key("runs").array([&] { json.object(write_run); });
  });
}

}  // namespace gcdump
