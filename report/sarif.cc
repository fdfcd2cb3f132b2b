#include "report/sarif.h"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <map>
#include <tuple>

#include "report/finding_text.h"
#include "report/json_writer.h"
#include "report/sarif_line_hashes.h"
#include "report/stack_lines.h"
#include "report/titles.h"
#include "report/wording.h"
#include "support/text.h"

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
     "Clear the reference when you are done. The C type's author can fix it for good, in "
     "tp_traverse."},
    {"A C type breaks the garbage collector's protocol",
     "Its tp_traverse, tp_clear or reference counts are wrong, so objects may leak or be freed "
     "while in use.",
     "Report it to the extension's author; the message names the rule."},
    {"A holder keeps more objects than it did",
     "Between two dumps, a live container or variable gained objects, and it has no limit that the "
     "heap shows.",
     "Check whether the program still needs these objects. The message says what holds them."},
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
     "Allocate long-lived objects apart from temporary ones, or do the work in a separate "
     "process."},
    {"Workers have copied pages that they shared with their parent",
     "A fork shares its parent's memory until it writes to it, and both the collector and "
     "reference counting write to objects.",
     "Call gc.freeze() before the fork, and keep data that the workers read in arrays."},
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
std::string without_links(std::string_view text) {
  std::string plain;
  for (size_t at = 0; at < text.size(); ++at) {
    if (text.substr(at).starts_with("](")) {
      // Backslashes of the text's own are doubled, or the last would cancel the escape.
      const size_t own = plain.size() - (plain.find_last_not_of('\\') + 1);
      plain.append(own + 1, '\\');
    }
    plain += text[at];
  }
  return plain;
}

std::string link_to_location(std::string_view text, size_t id) {
  std::string escaped;
  for (const char letter : printable(text)) {
    if (letter == '[' || letter == ']' || letter == '\\') escaped += '\\';
    escaped += letter;
  }
  return fmt::format("[{}]({})", escaped, id);
}

void write_message(JsonWriter& json, std::string_view key, std::string_view text,
                   std::string_view links = "") {
  json.key(key).object([&] { json.field("text", without_links(text).append(links)); });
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
  const auto with_line = [](const Place& place) {
    return Place{place.file, std::max(place.line, 1U)};
  };
  for (const Site& site : finding.sites) {
    if (is_file(site.place) && site.is_own()) return with_line(site.place);
  }
  return with_line(is_file(finding.place) && is_own_code(finding.place.file) ? finding.place
                                                                             : Place{anchor});
}

struct RelatedLocation {
  Place place;
  std::string message;
  std::string_view link_words;
};

std::vector<RelatedLocation> related_locations(const Finding& finding) {
  std::vector<RelatedLocation> related;
  for (const Site& site : finding.sites) {
    if (!is_file(site.place)) continue;
    const std::string_view role = name_of(site.role);
    related.push_back(
        {site.place, site.text.empty() ? std::string(role) : fmt::format("{}: {}", role, site.text),
         role_in_words(site)});
  }
  if (related.empty() && is_file(finding.place) && !is_own_code(finding.place.file))
    related.push_back({finding.place, "defined here", "defined at"});
  return related;
}

// GitHub shows a related location only where the message links to it.
std::string links_to(std::span<const RelatedLocation> related) {
  std::string line;
  for (size_t at = 0; at < related.size(); ++at) {
    line += fmt::format("{}{} {}", at == 0 ? "  links: " : ", ", related[at].link_words,
                        link_to_location(format_place(related[at].place), at + 1));
  }
  return line.empty() ? "" : line + "\n";
}

// SARIF lists the frames of a stack from the innermost. GitHub shows only code flows, which go the
// other way.
void write_stacks(JsonWriter& json, const Finding& finding) {
  const auto write_frame = [&](const ObservedStack::Frame& frame) {
    json.key("location").object([&] {
      if (is_file(frame.place)) write_location(json, frame.place);
      write_message(json, "message", printable(frame.function));
    });
  };
  json.key("stacks").objects(finding.stacks, [&](const ObservedStack& stack) {
    write_message(json, "message", heading_of(stack));
    json.key("frames").array([&] {
      for (const ObservedStack::NativeFrame& frame : stack.native_frames) {
        json.object([&] {
          json.field("module", frame.file);
          if (frame.function.empty()) return;
          json.key("location").object([&] {
            write_message(json, "message", printable(frame.function));
          });
        });
      }
      for (const ObservedStack::Frame& frame : stack.frames)
        json.object([&] { write_frame(frame); });
    });
  });
  const ObservedStack& first = finding.stacks[0];
  const std::vector<ObservedStack::Frame> calls(first.frames.rbegin(), first.frames.rend());
  if (calls.empty()) return;
  json.key("codeFlows").objects(std::span(&first, 1), [&](const ObservedStack& stack) {
    write_message(json, "message", heading_of(stack));
    json.key("threadFlows").array([&] {
      json.object([&] { json.key("locations").objects(calls, write_frame); });
    });
  });
}

class ResultWriter {
 public:
  ResultWriter(const Report& report, std::span<const Finding* const> findings,
               const std::string& anchor)
      : report_(report), anchor_(anchor) {
    for (const Finding* finding : findings) by_alert_[alert_of(*finding)].push_back(finding);
  }

  void write(JsonWriter& json, const Finding& finding) {
    const Place place = primary_place(finding, anchor_);
    const std::vector<RelatedLocation> related = related_locations(finding);
    json.field("ruleId", name_of(finding.kind()));
    json.field("ruleIndex", static_cast<int>(finding.kind()));
    json.field("level", finding.at_fault               ? "error"
                        : is_failure(report_, finding) ? "warning"
                                                       : "note");
    write_message(json, "message", finding_text(finding, {}) + others_at_its_line(finding),
                  links_to(related));
    json.key("locations").array([&] { json.object([&] { write_location(json, place); }); });
    if (!related.empty()) {
      int id = 0;
      json.key("relatedLocations").objects(related, [&](const RelatedLocation& location) {
        json.field("id", ++id);
        write_location(json, location.place);
        write_message(json, "message", location.message);
      });
    }
    if (!finding.stacks.empty()) write_stacks(json, finding);
    json.key("partialFingerprints").object([&] {
      json.field("gcdump/v1", finding.fingerprint);
      // Without it, the upload action computes it from the file in its own checkout.
      if (const std::string hash = line_hashes_.of(place); !hash.empty())
        json.field("primaryLocationLineHash", hash);
    });
    json.key("properties").object([&] {
      json.field("instances", finding.instances);
      json.field("bytes", finding.bytes);
      json.field("suspected", finding.is_suspected());
    });
  }

 private:
  // GitHub identifies an alert by its rule, its file and the hash of its line.
  using Alert = std::tuple<Kind, std::string, uint32_t>;

  Alert alert_of(const Finding& finding) const {
    const Place place = primary_place(finding, anchor_);
    return {finding.kind(), uri_of(place.file), place.line};
  }

  // If GitHub makes one alert of several results, its message still names them all.
  std::string others_at_its_line(const Finding& finding) const {
    constexpr size_t kMostNamed = 10;
    const std::vector<const Finding*>& all = by_alert_.at(alert_of(finding));
    std::string text;
    size_t named = 0;
    for (const Finding* other : all) {
      if (other == &finding) continue;
      if (named == kMostNamed) return text + fmt::format("  and {} more\n", all.size() - 1 - named);
      text += fmt::format("  also reported at this line: {}\n", printable(title_of(*other)));
      ++named;
    }
    return text;
  }

  const Report& report_;
  const std::string& anchor_;
  std::map<Alert, std::vector<const Finding*>> by_alert_;
  LineHashes line_hashes_;
};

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
    return finding->status != Status::kNew ||
           (finding->harmless && finding->kind() == Kind::kGrowth);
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
    ResultWriter writer(report, results, anchor);
    json.key("results").objects(results,
                                [&](const Finding* finding) { writer.write(json, *finding); });
  };
  json.object([&] {
    json.field("$schema", "https://json.schemastore.org/sarif-2.1.0.json");
    json.field("version", "2.1.0");
    json.key("runs").array([&] { json.object(write_run); });
  });
}

}  // namespace gcdump
