#include <algorithm>
#include <unordered_set>

#include "report/diagram.h"
#include "report/finding_text.h"
#include "report/gate_text.h"
#include "report/help.h"
#include "report/html.h"
#include "report/json_writer.h"
#include "report/memory_text.h"
#include "report/native_text.h"
#include "report/notes.h"
#include "report/series_paragraphs.h"
#include "report/series_text.h"
#include "report/stack_lines.h"
#include "report/text.h"
#include "report/titles.h"
#include "report/wording.h"
#include "support/quantity.h"

namespace gcdump {
namespace {

constexpr size_t kLongestSentence = 600;
constexpr size_t kMostListed = 8;
constexpr size_t kMostTypesInFinding = 12;
constexpr size_t kMostRemarks = 50;
constexpr size_t kLongestHolder = 80;
constexpr size_t kMostPassing = 2;

template <class Item>
std::span<const Item> first(const std::vector<Item>& items, size_t most) {
  return std::span(items).first(std::min(items.size(), most));
}

std::string sentence(std::string_view text) { return legible(text, kLongestSentence); }

void write_sentences(JsonWriter& json, std::string_view key, const std::vector<std::string>& list) {
  json.key(key).array([&] {
    for (const std::string& text : first(list, kMostRemarks)) json.value(sentence(text));
  });
}

void write_box(JsonWriter& json, const Diagram::Box& box) {
  json.field("title", box.title);
  json.field_if("detail", box.detail);
  json.field_if("root", box.shape == Diagram::Shape::kRoot);
  json.field_if("gap", box.shape == Diagram::Shape::kGap);
  json.field_if("finalizer", box.finalizer);
}

void write_diagram(JsonWriter& json, const Diagram& diagram) {
  if (diagram.boxes.empty()) return;
  json.key("diagram").object([&] {
    json.key("boxes").objects(diagram.boxes, [&](const auto& box) { write_box(json, box); });
    json.key("arrows").objects(diagram.arrows, [&](const Diagram::Arrow& arrow) {
      json.field_if("name", arrow.name);
      json.field_if("remark", arrow.remark);
      json.field_if("cut", arrow.cut);
      json.field_if("unseen", arrow.unseen);
    });
    if (diagram.held.empty()) return;
    json.key("held").objects(diagram.held, [&](const Diagram::Held& held) {
      write_box(json, held.box);
      json.field_if("through", held.arrow.name);
    });
  });
}

// The part of the memory breakdown that a cause lies in, if it is not about objects.
std::string part_of(const Finding& cause) {
  using enum NativeMemory::Source;
  if (const auto* free = cause.as<Fragmentation>())
    return free->allocator == Fragmentation::Allocator::kPymalloc ? "pymalloc_free" : "malloc_free";
  const NativeMemory* memory = cause.as<NativeMemory>();
  if (memory == nullptr) return "";
  if (memory->source == kUnknown || memory->source == kNotInDump) return "unknown";
  if (memory->source == kShared) return "shared_memory";
  return memory->source == kStacks ? "stacks" : memory->source == kFiles ? "files" : "native_other";
}

void write_evidence(JsonWriter& json, const Finding& finding) {
  std::vector<Site> sites = finding.sites;
  std::erase_if(sites, [](const Site& site) { return site.is_from_stack; });
  json.key("sites").objects(first(sites, kMostListed), [&](const Site& site) {
    json.field("role", role_in_words(site));
    json.field("basis", name_of(site.basis));
    json.field("place", legible(format_place(site.place)));
    json.field_if("remark", legible(remark_on(site)));
    json.field_if("text", sentence(site.text));
    json.field_if("own", site.is_own());
  });
  const std::vector<const ObservedStack*> main = main_stacks(finding);
  json.key("stacks").objects(finding.stacks, [&](const ObservedStack& stack) {
    json.field("heading", heading_of(stack));
    json.field_if("main", std::ranges::count(main, &stack) > 0);
    json.key("lines").objects(lines_of(stack), [&](const StackLine& line) {
      json.field("lead", legible(line.lead));
      json.field("place", legible(line.place));
      json.field("remark", legible(line.remark));
      json.field("text", sentence(line.source));
      json.field_if("own", line.is_own);
      json.field_if("inside", line.is_inside);
    });
  });
  std::vector<FindingNote> notes = notes_of(finding);
  if (std::string owners = describe_native_owners(finding); !owners.empty())
    notes.insert(notes.begin(), {Basis::kGuessed, std::move(owners)});
  json.key("notes").objects(first(notes, kMostRemarks), [&](const FindingNote& note) {
    json.field("basis", name_of(note.basis));
    json.field("text", sentence(note.text));
  });
  if (const Retention* kept = finding.retention(); kept != nullptr && kept->heaviest.count > 0) {
    const Tally& most = kept->heaviest;
    json.field("weight", sentence(fmt::format("{} × {} ({}), at the end of the path",
                                              format_count(most.count), most.type.name,
                                              size_with_native(most.bytes, most.native_bytes))));
  }
  if (finding.trend && !finding.is_elsewhere())
    json.key("levels").values(finding.trend->levels.bytes);
}

void write_finding(JsonWriter& json, const Finding& finding) {
  json.field("kind", name_of(finding.kind()));
  json.field("fingerprint", finding.fingerprint);
  json.field("title", sentence(title_of(finding)));
  json.field("help", sentence(help_of(finding)));
  json.field_if("place", legible(format_place(finding.place)));
  json.field("instances", finding.instances);
  json.field("objects", finding.objects);
  json.field("bytes", finding.bytes);
  json.field("nativeBytes", finding.native_bytes);
  json.field_if("part", part_of(finding));
  json.field_if("share", finding.share);
  json.field_if("holder", legible(holder_of(finding), kLongestHolder));
  json.field("status", name_of(finding.status));
  json.field_if("atFault", finding.at_fault);
  json.field_if("suspected", finding.is_suspected());
  json.field_if("harmless", finding.harmless);
  json.field_if("startup", finding.startup);
  json.field_if("heldBy", finding.held_by);
  if (!finding.cut().empty() && finding.held_by.empty())
    json.field("cut", sentence(cut_line(finding)));
  json.field_if("openFiles", sentence(list_tallies(finding.open_files, kMostListed)));
  if (const Cycle* cycle = finding.as<Cycle>()) {
    json.field_if("finalizers", sentence(list_tallies(cycle->finalizers, kMostListed)));
    json.field_if("pendingTasks", cycle->pending_tasks);
  }
  json.field("typeCount", finding.types.size());
  json.key("types").objects(first(finding.types, kMostTypesInFinding), [&](const Tally& tally) {
    json.field("name", legible(tally.type.name));
    json.field("count", tally.count);
    json.field("bytes", tally.bytes);
    json.field("nativeBytes", tally.native_bytes);
  });
  write_evidence(json, finding);
  if (const Saving* saving = finding.best_saving())
    json.key("saving").object([&] { write_page_saving(json, *saving); });
  write_diagram(json, to_diagram(finding));
}

void write_findings(JsonWriter& json, const Report& report, size_t limit) {
  std::unordered_set<std::string_view> causes;
  for (const Finding& cause : report.causes) causes.insert(cause.fingerprint);
  std::vector<const Finding*> findings = in_screen_order(report);
  std::vector<const Finding*> startup;
  for (const Finding& finding : report.startup) {
    if (!causes.contains(finding.fingerprint)) startup.push_back(&finding);
  }
  // It is not a cause, but it is the best lead to growth that the causes do not explain.
  const Finding* lead = nullptr;
  if (report.series && !largest_changes(*report.series).empty()) {
    lead = report.series->passing.data();
    const bool is_largest = report.causes.empty() || lead->bytes > report.causes[0].bytes;
    // A link has only the fingerprint to tell two findings apart.
    if (std::ranges::count(findings, lead->fingerprint, &Finding::fingerprint) == 0)
      findings.insert(is_largest ? findings.begin() : findings.end(), lead);
  }
  const size_t total = findings.size() + startup.size();
  findings.resize(std::min(findings.size(), limit));
  std::ranges::copy(first(startup, limit), std::back_inserter(findings));
  json.field("causeCount", report.causes.size());
  json.field("findingCount", report.findings.size());
  json.field("findingsLeftOut", total - findings.size());
  json.key("findings").objects(findings, [&](const Finding* finding) {
    write_finding(json, *finding);
    json.field_if("cause", causes.contains(finding->fingerprint));
    json.field_if("unsteady", finding == lead);
  });
}

void write_parts(JsonWriter& json, const MemoryLedger& ledger) {
  json.key("ledger").object([&] {
    for (const ShownPart& part : shown_parts(ledger)) json.field(part.key, part.bytes);
  });
}

void write_timeline(JsonWriter& json, const Series& series) {
  json.field("span", span_of(series));
  json.field("start", series.start);
  json.field("timed", series.is_timed());
  json.field_if("unexplained", unexplained_text(series));
  json.key("largestChanges").array([&] {
    for (const Finding& change : largest_changes(series)) {
      const std::string rises = rises_of(change, series);
      json.value(sentence(title_of(change) + (rises.empty() ? "" : "; " + rises)));
    }
  });
  json.field_if("undecided", sentence(undecided_text(series)));
  json.field_if("forecast", forecast_of(series));
  write_sentences(json, "notes", notes_on(series));
  json.key("dumps").objects(series.dumps, [&](const Series::Dump& dump) {
    json.field("name", legible(dump.name));
    json.field("milliseconds", dump.milliseconds);
    json.field("rss", dump.memory.rss);
    json.field("bytes", dump.bytes);
    json.field_if("idle", dump.idle);
    if (dump.has_ledger) write_parts(json, dump.memory);
  });
  json.key("passing").objects(first(series.passing, kMostPassing), [&](const Finding& finding) {
    json.field("title", sentence(title_of(finding)));
    json.field_if("holder", legible(holder_of(finding), kLongestHolder));
    json.key("levels").values(finding.trend.value_or(Trend{}).levels.bytes);
  });
}

void write_heap(JsonWriter& json, const HeapFacts& heap) {
  json.field("name", legible(heap.name));
  json.field_if("python", legible(heap.header.python_with_build()));
  json.field_if("pid", heap.header.pid);
  json.field_if("rss", heap.has_ledger ? heap.memory.rss : heap.header.rss);
  json.field_if("estimated", heap.memory.estimated);
  if (heap.has_ledger) write_parts(json, heap.memory);
  if (const std::optional<Ending>& ending = heap.ending) {
    json.key("ending").object([&] {
      json.field("signal", legible(ending->signal));
      json.field("where", sentence(where_it_ended(*ending)));
    });
  }
  json.field("objects", heap.objects);
  json.field("bytes", heap.bytes);
  json.field("nativeBytes", heap.native_bytes);
  json.field("partial", heap.partial());
  json.key("caveats").objects(first(heap.caveats, kMostRemarks), [&](const Caveat& caveat) {
    json.field("text", sentence(caveat.text));
    json.field_if("partial", caveat.partial);
  });
  write_sentences(json, "warnings", heap.warnings);
}

// The report's heap is the sum of these, but the charts and the savings are of the first alone.
void write_processes(JsonWriter& json, const std::vector<HeapFacts>& processes) {
  const auto largest =
      std::ranges::max_element(processes, {}, [](const auto& heap) { return heap.memory.rss; });
  json.field("count", processes.size());
  json.field("firstPid", processes[0].header.pid);
  json.key("largest").object([&] { write_heap(json, *largest); });
}

void write_garbage(JsonWriter& json, const Report& report) {
  const GarbageSummary& garbage = report.garbage;
  uint64_t hidden_bytes = 0;
  for (const Finding& finding : report.findings)
    hidden_bytes += is_hidden_from_collector(finding) ? finding.bytes : 0;
  json.field("hidden", std::ranges::any_of(report.findings, is_hidden_from_collector));
  json.field("hiddenBytes", hidden_bytes);
  json.field("generation", garbage.generation);
  json.field("objects", garbage.unreachable());
  json.field("bytes", garbage.bytes);
  json.field("collectable", garbage.collectable);
  json.field("resurrectable", garbage.resurrectable);
  json.field("uncollectable", garbage.uncollectable);
  json.field("frozen", garbage.frozen);
  json.field("frozenBytes", garbage.frozen_bytes);
  json.field_if("callbacks", sentence(list_callbacks(garbage.callbacks, kMostListed)));
  json.field_if("finalizers",
                sentence(list_tallies(garbage.pending_finalizers, kMostListed, ", then ")));
  json.field_if("finalized", sentence(list_tallies(garbage.finished_finalizers, kMostListed)));
}

void write_bar(JsonWriter& json, const FlameBar& bar) {
  json.field("depth", bar.depth);
  json.field_if(bar.kind == FlameBar::Kind::kSection ? "section" : "subject", legible(bar.subject));
  json.field_if("rest", bar.kind == FlameBar::Kind::kRest);
  json.field_if("edge", legible(bar.edge));
  json.field_if("type", legible(bar.type));
  json.field_if("at", legible(bar.expression));
  json.field_if("count", bar.count);
  json.field("bytes", bar.retained);
  json.field_if("change", bar.change);
}

void write_totals(JsonWriter& json, const TypeRow& type) {
  json.field("count", type.totals.count);
  json.field("bytes", type.totals.bytes);
  json.field("nativeBytes", type.totals.native_bytes);
  json.field("countChange", type.count_change);
  json.field("bytesChange", type.bytes_change);
}

void write_type(JsonWriter& json, const TypeRow& type) {
  json.field("name", legible(type.totals.name));
  json.field("retained", type.totals.retained);
  write_totals(json, type);
  json.key("holdings").objects(type.holdings, [&](const Holding& holding) {
    json.field("count", holding.count);
    json.field("bytes", holding.bytes);
    json.field_if("countChange", holding.count_change);
    json.field_if("unreachable", !holding.reachable);
    json.field_if("at", legible(holding.expression));
    write_diagram(json, to_diagram(holding.path));
  });
}

}  // namespace

void write_page_data(const Report& report, const HeapCharts& charts, size_t limit,
                     const TextSink& sink) {
  JsonWriter json(sink, 0);
  json.object([&] {
    json.field("version", GCDUMP_VERSION);
    json.key("heap").object([&] { write_heap(json, report.heap); });
    if (report.comparison) {
      json.key("before").object([&] {
        write_heap(json, report.comparison->before);
        json.field("garbage", report.comparison->unreachable_before);
      });
    }
    if (!report.processes.empty())
      json.key("processes").object([&] { write_processes(json, report.processes); });
    json.field_if("adviceToWatch", advice_to_watch(report));
    json.key("garbage").object([&] { write_garbage(json, report); });
    json.key("parts").objects(shown_parts({}), [&](const ShownPart& part) {
      json.field("key", part.key);
      json.field("title", part.title);
    });
    if (report.series) json.key("series").object([&] { write_timeline(json, *report.series); });
    if (report.gate) {
      json.key("gate").object([&] {
        write_sentences(json, "failures", gate_failures(report));
        json.field("stale", report.gate->stale.size());
      });
    }
    write_findings(json, report, limit);
    write_page_service(json, report);
    write_page_size(json, report.size);
    json.key("flame").objects(charts.flame, [&](const FlameBar& bar) { write_bar(json, bar); });
    json.key("types").objects(charts.types, [&](const auto& type) { write_type(json, type); });
    json.key("otherTypes").object([&] {
      json.field("types", charts.other_types);
      write_totals(json, charts.rest);
    });
  });
}

}  // namespace gcdump
