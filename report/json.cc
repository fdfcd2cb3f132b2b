#include "report/json.h"

#include <algorithm>

#include "report/finding_json.h"
#include "report/gate_text.h"
#include "report/json_writer.h"
#include "report/object_json.h"
#include "report/series_text.h"
#include "report/service_json.h"
#include "report/size_json.h"
#include "report/wording.h"

namespace gcdump {
namespace {

void write_ledger(JsonWriter& json, const MemoryLedger& ledger) {
  json.key("memory").object([&] {
    json.field("rss", ledger.rss);
    for (const LedgerKey& key : kLedgerParts) json.field(key.name, ledger.*key.figure);
  });
}

void write_memory(JsonWriter& json, const HeapFacts& heap) {
  write_ledger(json, heap.memory);
  if (!heap.has_ledger) return;
  if (heap.memory.shared_memory() > 0) {
    json.key("shared_memory").object([&] {
      json.field("bytes", heap.memory.shared_memory());
      json.field("owned", heap.memory.shared_owned);
    });
  }
  json.key("allocators").object([&] {
    for (const LedgerKey& key : kAllocatorFigures) json.field(key.name, heap.memory.*key.figure);
    json.field_if("estimated", heap.memory.estimated);
    json.field_if("unreadable", heap.allocator);
    json.key("others").objects(heap.allocators, [&](const AllocatorRecord& allocator) {
      json.field("name", allocator.name);
      json.field_if("library", allocator.library);
      json.field("in_use", allocator.in_use);
      json.field("free", allocator.free);
      json.field_if("delayed", allocator.delayed);
    });
    json.key("unowned").objects(heap.unowned, [&](const UnownedBlocks& blocks) {
      json.field_if("library", blocks.library);
      json.field_if("class", blocks.cpp_class);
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
    json.field_if("free_threaded", header.free_threaded);
    if (heap.interpreters > 1) json.field("interpreters", heap.interpreters);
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

template <class Counted>
uint64_t total(const std::vector<Counted>& list) {
  uint64_t sum = 0;
  for (const Counted& each : list) sum += each.count;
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
    if (series.is_timed()) json.field("milliseconds", dump.milliseconds);
    json.field("objects", dump.objects);
    json.field("bytes", dump.bytes);
    write_ledger(json, dump.memory);
    json.field_if("idle", dump.idle);
  });
  json.field("start", series.start);
  if (series.is_timed()) json.field("rate", series.rate + series.rate_of_others);
  if (series.limit.bytes != 0) {
    json.key("limit").object([&] {
      json.field("bytes", series.limit.bytes);
      json.field("left", series.limit.left);
      json.field("of", series.limit.of_group ? "group" : "machine");
      if (const auto seconds = series.seconds_to_limit()) json.field("seconds", *seconds);
    });
  }
  json.key("passing").objects(series.passing,
                              [&](const Finding& finding) { write_finding_keys(json, finding); });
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
      json.field_if("holder", to_expression(doubt->holder));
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

void write_gate(JsonWriter& json, const Report& report, const GateResult& gate) {
  json.field("passed", gate.passed());
  json.key("failures").values(gate_failures(report));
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
    write_finding_keys(json, finding, report.gate.has_value());
    if (objects != nullptr) json.field("example", finding.example_id);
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
    write_service_keys(json, report);
    if (report.gate) json.key("gate").object([&] { write_gate(json, report, *report.gate); });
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
    json.key("weakref_callbacks")
        .objects(first_runs(report.garbage.callbacks), [&](const CallbackRun& run) {
          json.field("callback", name_of_callback(run));
          json.field("count", run.count);
          json.field_if("referent", run.referent.name);
        });
    if (report.comparison) write_comparison(json, *report.comparison);
    if (report.series) json.key("series").object([&] { write_series(json, *report.series); });
    if (!report.uncompared.empty())
      json.key("uncompared").object([&] { write_uncompared(json, report.uncompared); });
    write_size_keys(json, report.size);
    if (objects != nullptr) write_garbage_list(json, *objects);
  });
}

void write_json(const HeapFacts& heap, const SizeReport& report, const TextSink& sink) {
  JsonWriter json(sink, 3);
  json.object([&] {
    write_common_keys(json, heap);
    write_size_keys(json, report);
  });
}

void write_json(const ObjectReport& report, const TextSink& sink) {
  JsonWriter json(sink, 2);
  json.object([&] {
    write_common_keys(json, report.heap);
    write_object_keys(json, report);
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
      json.field("kind", name_of(group.kind));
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
      json.field("type", owner.path.end->type.name);
      json.field("bytes", owner.bytes);
      json.field("retained", owner.retained);
      json.field("retained_objects", owner.retained_objects);
      json.field("retained_native", owner.retained_native);
      json.field("expression", to_expression(owner.path.hops));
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
      json.field_if("expression", to_expression(group.holder));
      write_path(json, group.path);
      if (group.cycle) json.key("cycle").object([&] { write_finding_keys(json, *group.cycle); });
    });
  });
}

}  // namespace gcdump
