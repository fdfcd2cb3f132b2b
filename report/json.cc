#include "report/json.h"

#include <algorithm>

#include "report/json_writer.h"
#include "report/series_text.h"

namespace gcdump {
namespace {

constexpr int kSchema = 1;
constexpr size_t kMostRuns = 1000;

void write_place(JsonWriter& json, const Place& place) {
  json.field_if("file", place.file);
  json.field_if("line", place.line);
}

void write_object(JsonWriter& json, const Hop& hop) {
  json.field("type", hop.type);
  json.field_if("label", hop.label);
  write_place(json, hop.place);
}

void write_path(JsonWriter& json, const Path& path) {
  json.key("path").objects(path.hops, [&](const Hop& hop) {
    write_object(json, hop);
    json.field("edge", hop.edge);
    json.field_if("cut", hop.cut);
    json.field_if("unseen", hop.unseen);
    json.field_if("guessed", hop.guessed);
    json.field_if("finalizer", hop.finalizer);
    if (hop.repeat > 1) {
      json.field("repeat", hop.repeat);
      json.field("period", hop.period);
    }
    json.field_if("skipped", hop.skipped);
  });
  json.field("path_length", path.length);
  if (path.end) json.key("target").object([&] { write_object(json, *path.end); });
}

void write_tallies(JsonWriter& json, std::string_view key, const std::vector<Tally>& tallies,
                   std::string_view detail_key = "", std::string_view name_key = "type") {
  json.key(key).objects(std::span(tallies).first(std::min(tallies.size(), kMostRuns)),
                        [&](const Tally& tally) {
                          json.field(name_key, tally.name);
                          json.field("count", tally.count);
                          json.field_if("bytes", tally.bytes);
                          json.field_if(detail_key, tally.detail);
                        });
}

void write_site(JsonWriter& json, const Site& site) {
  json.field("role", name_of(site.role));
  write_place(json, site.place);
  json.field("function", site.function);
  json.field("own", site.is_own());
  json.field_if("text", site.text);
  json.field_if("calls", site.calls);
  json.field_if("package", site.package);
  json.field("certain", site.is_certain);
}

void write_explanation(JsonWriter& json, const Finding& finding) {
  json.key("sites").objects(finding.sites, [&](const Site& site) { write_site(json, site); });
  if (!finding.notes.empty()) json.key("notes").values(finding.notes);
  json.field_if("remedy", finding.remedy);
  json.field_if("mirror_of", finding.mirror_of);
  if (const std::optional<Trend>& trend = finding.trend) {
    json.field_if("rate", trend->rate);
    if (!trend->bytes.empty()) json.key("levels").values(trend->bytes);
  }
  if (!finding.weight) return;
  const Weight& weight = *finding.weight;
  json.key("weight").object([&] {
    json.field("count", weight.objects.count);
    json.field("bytes", weight.objects.bytes);
    write_path(json, weight.path);
  });
}

void write_finding_keys(JsonWriter& json, const Finding& finding, bool with_id) {
  json.field("kind", name_of(finding.kind));
  json.field("fingerprint", finding.fingerprint);
  json.field("title", finding.title);
  json.field("instances", finding.instances);
  json.field("objects", finding.objects);
  json.field("bytes", finding.bytes);
  json.field("native_bytes", finding.native_bytes);
  if (finding.frees) json.field("frees", *finding.frees);
  json.key("types").object([&] {
    for (const Tally& tally : finding.types) json.field(tally.name, tally.count);
  });
  write_path(json, finding.path);
  json.key("cut").objects(finding.cut, [&](const Cut& cut) {
    write_object(json, cut.hop);
    json.field("edge", cut.hop.edge);
    json.field("references", cut.references);
    json.field("changeable", cut.changeable);
  });
  write_tallies(json, "bystanders", finding.bystanders, "edge");
  write_tallies(json, "open_files", finding.open_files, "descriptors");
  write_tallies(json, "finalizers", finding.finalizers);
  json.field("help", finding.help);
  write_explanation(json, finding);
  write_place(json, finding.place);
  json.key("modules").values(finding.modules);
  if (!finding.pids.empty()) json.key("pids").values(finding.pids);
  json.field_if("holder", finding.holder);
  json.field_if("culprit", finding.culprit);
  json.field_if("rule", finding.rule);
  json.field_if("held_by", finding.held_by);
  if (with_id) json.field("example", finding.example_id);
  json.field_if("package", finding.package);
  json.field_if("pending_tasks", finding.pending_tasks);
  json.field("suspected", finding.suspected);
  json.field_if("harmless", finding.harmless);
  json.field_if("startup", finding.startup);
  json.field("status", name_of(finding.status));
  json.field("at_fault", finding.at_fault);
}

void write_ledger(JsonWriter& json, const MemoryLedger& ledger) {
  json.key("memory").object([&] {
    json.field("rss", ledger.rss);
    for (const LedgerKey& key : kLedgerParts) json.field(key.name, ledger.*key.figure);
  });
}

void write_memory(JsonWriter& json, const HeapFacts& heap) {
  write_ledger(json, heap.memory);
  if (!heap.has_ledger) return;
  json.key("allocators").object([&] {
    for (const LedgerKey& key : kAllocatorFigures) json.field(key.name, heap.memory.*key.figure);
    json.field_if("estimated", heap.memory.estimated);
    json.field_if("unreadable", heap.allocator);
    json.key("unowned").objects(heap.unowned, [&](const UnownedBlocks& blocks) {
      json.field_if("library", blocks.library);
      json.field_if("size", blocks.size);
      json.field_if("mapped", blocks.mapped);
      json.field("count", blocks.count);
      json.field("bytes", blocks.bytes);
    });
  });
}

void write_peak(JsonWriter& json, const Peak& peak) {
  if (peak.milliseconds) json.field("milliseconds", *peak.milliseconds);
  json.field("rss", peak.rss);
  json.field_if("highest_rss", peak.highest_rss);
}

void write_process(JsonWriter& json, const HeapFacts& heap) {
  const Header& header = heap.header;
  json.key("process").object([&] {
    json.field_if("python", header.python);
    json.field_if("source", header.source);
    json.field_if("pid", header.pid);
    json.field_if("rss", header.rss);
    if (const std::optional<Ending>& ending = heap.ending) {
      json.key("ending").object([&] {
        json.field("signal", ending->signal);
        json.field_if("function", ending->function);
        write_place(json, ending->place);
      });
    }
    if (!header.gc) return;
    json.key("gc").object([&] {
      json.field("enabled", header.gc->enabled);
      json.key("thresholds").values(header.gc->thresholds);
      json.key("counts").values(header.gc->counts);
    });
  });
  write_memory(json, heap);
  if (heap.peak) json.key("peak").object([&] { write_peak(json, *heap.peak); });
  json.field("partial", heap.partial());
  json.key("caveats").objects(heap.caveats, [&](const Caveat& caveat) {
    json.field("text", caveat.text);
    json.field("partial", caveat.partial);
  });
  json.key("warnings").values(heap.warnings);
}

void write_sizes(JsonWriter& json, const HeapFacts& heap) {
  json.field("objects", heap.objects);
  json.field("tracked", heap.tracked);
  json.field("bytes", heap.bytes);
  json.field("native_bytes", heap.native_bytes);
}

// For the commands that add nothing to the summary.
void write_common_keys(JsonWriter& json, const HeapFacts& heap) {
  json.field("schema", kSchema);
  json.key("summary").object([&] { write_sizes(json, heap); });
  write_process(json, heap);
}

uint64_t total(const std::vector<Tally>& tallies) {
  uint64_t sum = 0;
  for (const Tally& tally : tallies) sum += tally.count;
  return sum;
}

void write_summary(JsonWriter& json, const Report& report) {
  const GarbageSummary& garbage = report.garbage;
  write_sizes(json, report.heap);
  json.field("unreachable", garbage.unreachable());
  json.field("collectable", garbage.collectable);
  json.field("resurrectable", garbage.resurrectable);
  json.field("uncollectable", garbage.uncollectable);
  json.field("unreachable_bytes", garbage.bytes);
  json.field("frozen_garbage", garbage.frozen);
  json.field("frozen_garbage_bytes", garbage.frozen_bytes);
  json.field("finalizers_pending", total(garbage.pending_finalizers));
  json.field("finalizers_finished", total(garbage.finished_finalizers));
  json.field("weakref_callbacks", total(garbage.callbacks));
  json.field("generation", garbage.generation);
}

void write_comparison(JsonWriter& json, const Comparison& comparison) {
  json.key("before").object([&] {
    json.key("summary").object([&] {
      write_sizes(json, comparison.before);
      json.field("unreachable", comparison.unreachable_before);
    });
    write_process(json, comparison.before);
  });
  json.key("types").objects(comparison.types, [&](const TypeChange& type) {
    json.field("type", type.name);
    json.field("count", type.count);
    json.field("bytes", type.bytes);
    json.field("count_change", type.count_change);
    json.field("bytes_change", type.bytes_change);
  });
}

void write_series(JsonWriter& json, const Series& series) {
  json.key("dumps").objects(series.dumps, [&](const Series::Dump& dump) {
    json.field("name", dump.name);
    if (series.timed) json.field("milliseconds", dump.milliseconds);
    json.field("objects", dump.objects);
    json.field("bytes", dump.bytes);
    write_ledger(json, dump.memory);
    json.field_if("idle", dump.idle);
  });
  json.field("start", series.start);
  if (series.timed) json.field("rate", series.rate + series.rate_of_others);
  if (series.limit.bytes != 0) {
    json.key("limit").object([&] {
      json.field("bytes", series.limit.bytes);
      json.field("left", series.limit.left);
      json.field("of", series.limit.of_group ? "group" : "machine");
      if (const auto seconds = series.seconds_to_limit()) json.field("seconds", *seconds);
    });
  }
  json.key("passing").objects(
      series.passing, [&](const Finding& finding) { write_finding_keys(json, finding, false); });
  if (const std::optional<UnexplainedGrowth>& growth = series.unexplained) {
    json.key("unexplained").object([&] {
      json.field("rss", growth->rss);
      json.field("explained", growth->explained);
    });
  }
  if (const std::optional<Doubt>& doubt = series.doubt) {
    json.key("doubt").object([&] {
      json.field("reason", name_of(doubt->reason));
      json.field("undecided", series.is_undecided());
      json.field_if("holder", doubt->holder);
      json.field_if("watch_seconds", doubt->seconds_to_watch);
    });
  }
  json.key("notes").values(notes_on(series));
}

void write_uncompared(JsonWriter& json, const UncomparedProcesses& processes) {
  json.key("too_few_captures").values(processes.too_few_captures);
  json.key("capture_failed").values(processes.capture_failed);
  json.key("left_out").values(processes.left_out);
}

void write_gate(JsonWriter& json, const GateResult& gate) {
  json.field("passed", gate.passed());
  json.key("failures").values(gate.failures);
  json.key("stale").objects(gate.stale, [&](const BaselineEntry& entry) {
    json.field("fingerprint", entry.fingerprint);
    json.field("kind", entry.kind);
    json.field("description", entry.identity);
  });
}

void write_garbage_list(JsonWriter& json, const CollectedHeap& collected) {
  const Heap& heap = collected.heap;
  const Collection& collection = collected.collection;
  // Callbacks are in the order of their referents.
  const Weakref* callback = collection.callbacks.begin();
  json.key("garbage").objects(collection.garbage, [&](ObjectIndex object) {
    json.field("id", heap.id(object));
    json.field("type", heap.type_of(object).name);
    json.field("verdict", name_of(collection.verdict(object)));
    json.field("finalizer", has_pending_finalizer(heap, object));
    json.field_if("finalized", heap.object(object).has(kFinalized));
    const auto fires = [&] {
      return callback != collection.callbacks.end() && callback->referent == object;
    };
    if (!fires()) return;
    json.key("callbacks").array([&] {
      for (; fires(); ++callback) json.value(heap.id(callback->weakref));
    });
  });
}

}  // namespace

void write_json(const Report& report, const CollectedHeap* objects, const TextSink& sink) {
  // A garbage object stands on one line; without those, there is room to open the findings up.
  JsonWriter json(sink, objects != nullptr ? 2 : 4);
  const auto each_finding = [&](const Finding& finding) {
    write_finding_keys(json, finding, objects != nullptr);
  };
  json.object([&] {
    json.field("schema", kSchema);
    json.key("summary").object([&] { write_summary(json, report); });
    write_process(json, report.heap);
    if (!report.processes.empty()) {
      json.key("processes").objects(report.processes, [&](const HeapFacts& heap) {
        json.key("summary").object([&] { write_sizes(json, heap); });
        write_process(json, heap);
      });
    }
    if (report.gate) json.key("gate").object([&] { write_gate(json, *report.gate); });
    json.key("causes").objects(report.causes, [&](const Finding& cause) {
      each_finding(cause);
      json.field("share", cause.share);
    });
    json.key("findings").objects(report.findings, each_finding);
    json.key("startup").objects(report.startup, each_finding);
    json.key("finalizers").object([&] {
      write_tallies(json, "pending", report.garbage.pending_finalizers);
      write_tallies(json, "finished", report.garbage.finished_finalizers);
    });
    write_tallies(json, "weakref_callbacks", report.garbage.callbacks, "referent", "callback");
    if (report.comparison) write_comparison(json, *report.comparison);
    if (report.series) json.key("series").object([&] { write_series(json, *report.series); });
    if (!report.uncompared.empty())
      json.key("uncompared").object([&] { write_uncompared(json, report.uncompared); });
    if (objects != nullptr) write_garbage_list(json, *objects);
  });
}

void write_json(const ThreadsReport& report, const TextSink& sink) {
  JsonWriter json(sink, 4);
  const auto write_frame = [&](const ShownFrame& frame) {
    json.field("function", frame.function);
    write_place(json, frame.place);
    json.field("own", is_own_code(frame.place.file));
    json.field_if("text", frame.text);
    json.key("variables").objects(frame.variables, [&](const KeptByVariable& variable) {
      json.field("name", variable.name);
      json.field("type", variable.type);
      json.field("retained", variable.retained);
      json.field("shared", variable.shared);
    });
  };
  json.object([&] {
    write_common_keys(json, report.heap);
    json.key("stacks").objects(report.stacks, [&](const StackGroup& group) {
      json.field("kind", group.kind);
      json.key("ids").values(group.ids);
      json.field_if("signalled", group.ended_process);
      json.field("bytes", group.bytes);
      json.key("frames").objects(group.frames, write_frame);
    });
  });
}

void write_json(const TopReport& report, const TextSink& sink) {
  JsonWriter json(sink, 2);
  json.object([&] {
    write_common_keys(json, report.heap);
    json.key("types").objects(report.types, [&](const TypeTotals& type) {
      json.field("type", type.name);
      json.field("count", type.count);
      json.field("bytes", type.bytes);
      json.field("native_bytes", type.native_bytes);
      json.field("retained", type.retained);
    });
    json.key("owners").objects(report.owners, [&](const Owner& owner) {
      json.field("id", owner.id);
      json.field("type", owner.path.end->type);
      json.field("bytes", owner.bytes);
      json.field("retained", owner.retained);
      json.field("retained_objects", owner.retained_objects);
      json.field("retained_native", owner.retained_native);
      json.field("expression", owner.expression);
      write_path(json, owner.path);
    });
  });
}

void write_json(const WhyReport& report, const TextSink& sink) {
  JsonWriter json(sink, 4);
  json.object([&] {
    write_common_keys(json, report.heap);
    json.field("subject", report.subject);
    json.field("count", report.count);
    json.field("bytes", report.bytes);
    json.field("native_bytes", report.native_bytes);
    json.key("groups").objects(report.groups, [&](const PathGroup& group) {
      json.field("count", group.count);
      json.field("bytes", group.bytes);
      json.field("native_bytes", group.native_bytes);
      json.field("example", group.example_id);
      json.field_if("expression", group.expression);
      write_path(json, group.path);
      if (group.cycle)
        json.key("cycle").object([&] { write_finding_keys(json, *group.cycle, false); });
    });
  });
}

}  // namespace gcdump
