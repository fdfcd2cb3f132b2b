#include "report/finding_json.h"

#include "report/finding_text.h"
#include "report/help.h"
#include "report/notes.h"
#include "report/remedy_text.h"
#include "report/size_json.h"
#include "report/titles.h"
#include "report/wording.h"

namespace gcdump {
namespace {

// In the order of PartOf::Relation.
constexpr std::string_view kRelationNames[] = {"duplicate",     "lists-objects", "numbered",
                                               "shared-native", "same-library",  "per-thread",
                                               "fragmentation", "same-objects"};

void write_object(JsonWriter& json, const Hop& hop) {
  json.field("type", hop.type.name);
  json.field_if("label", hop.label);
  write_place(json, hop.place);
}

void write_route(JsonWriter& json, const NativeRoute& route) {
  json.key("classes").values(route.classes);
  json.field_if("skipped", route.skipped);
  json.field_if("file", route.library);
}

void write_native_details(JsonWriter& json, const Retention& kept) {
  if (const std::optional<NativeBulk>& bulk = kept.native_bulk) {
    json.key("native").object([&] {
      write_route(json, bulk->route);
      json.field_if("package", bulk->package);
      json.field("largest_block", bulk->largest_block);
      json.field_if("shared_memory", bulk->is_shared_memory);
    });
  }
  if (const std::optional<Views>& views = kept.views) {
    json.key("views").object([&] {
      json.field("type", views->type.name);
      json.field("count", views->count);
      json.field("used", views->used);
      json.field("kept", views->kept);
    });
  }
}

void write_largest_entries(JsonWriter& json, const LargestEntries& largest) {
  json.key("largest_entries").object([&] {
    json.field("container", spell_holder(largest.container));
    json.field("length", largest.length);
    json.field("bytes", largest.bytes);
    json.key("entries").objects(largest.entries, [&](const LargestEntries::Entry& entry) {
      json.field("name", spell(entry.reference));
      json.field("bytes", entry.bytes);
    });
  });
}

void write_stack(JsonWriter& json, const ObservedStack& stack) {
  json.field("role", name_of(stack.is_store ? Site::Role::kKeeps : Site::Role::kAllocates));
  if (stack.starts) json.field("starts", name_of(*stack.starts));
  json.field("count", stack.count);
  json.field("total", stack.total);
  json.key("frames").objects(stack.frames, [&](const ObservedStack::Frame& frame) {
    json.field("file", frame.place.file);
    json.field("line", frame.place.line);
    json.field("function", frame.function);
    json.field("own", frame.is_own());
    json.field_if("text", frame.text);
    json.field_if("package", frame.package);
  });
  if (stack.native_frames.empty()) return;
  json.key("native_frames").objects(stack.native_frames, [&](const auto& frame) {
    json.field("file", frame.file);
    json.field("offset", frame.offset);
    json.field_if("function", frame.function);
    json.field_if("package", frame.package);
  });
}

// Every finding has these keys, whatever its kind.
void write_cycle(JsonWriter& json, const Cycle& cycle) {
  if (cycle.frees) json.field("frees", *cycle.frees);
  json.key("cut").objects(cycle.cut, [&](const Cut& cut) {
    write_object(json, cut.hop);
    json.field("edge", spell_reference(cut.hop));
    json.field("references", cut.references);
    json.field("changeable", cut.changeable);
  });
  write_tallies(json, "bystanders", cycle.bystanders);
  write_tallies(json, "finalizers", cycle.finalizers);
  json.field_if("pending_tasks", cycle.pending_tasks);
}

void write_parts(JsonWriter& json, const Finding& finding, bool gated) {
  using Relation = PartOf::Relation;
  if (const std::optional<PartOf>& part_of = finding.part_of) {
    const auto& [relation, basis, cause] = *part_of;
    if (relation == Relation::kListsObjects || relation == Relation::kNumbered ||
        relation == Relation::kSharedNative)
      json.field("mirror_of", cause);
    json.key("part_of").object([&] {
      json.field("fingerprint", part_of->cause);
      json.field("relation", kRelationNames[static_cast<size_t>(part_of->relation)]);
      json.field("basis", name_of(part_of->basis));
    });
  }
  // A part has no parts of its own.
  if (!finding.parts.empty())
    json.key("parts").objects(finding.parts,
                              [&](const Finding& part) { write_finding_keys(json, part, gated); });
}

void write_explanation(JsonWriter& json, const Finding& finding) {
  json.field("help", help_of(finding));
  json.field_if("remedy", text_of(finding.remedy).name);
  json.key("sites").objects(finding.sites, [&](const Site& site) { write_site(json, site); });
  json.key("stacks").objects(finding.stacks, [&](const auto& stack) { write_stack(json, stack); });
  if (const std::vector<FindingNote> notes = notes_of(finding); !notes.empty()) {
    json.key("notes").values(texts_of(notes));
    json.key("note_bases").array([&] {
      for (const FindingNote& note : notes) json.value(name_of(note.basis));
    });
  }
  if (const std::optional<Trend>& trend = finding.trend) {
    json.field_if("rate", trend->rate);
    // The levels of another process do not belong to the dumps that the report lists.
    if (!finding.is_elsewhere()) json.key("levels").values(trend->levels.bytes);
  }
  if (const Retention* kept = finding.retention()) {
    json.key("weight").object([&] {
      json.field("count", kept->heaviest.count);
      json.field("bytes", kept->heaviest.bytes);
      write_path(json, kept->path_to_heaviest);
    });
    if (kept->largest_entries) write_largest_entries(json, *kept->largest_entries);
    write_native_details(json, *kept);
  }
  if (const Saving* saving = finding.best_saving())
    json.key("saving").object([&] { write_saving_keys(json, *saving); });
}

}  // namespace

void write_place(JsonWriter& json, const Place& place) {
  json.field_if("file", place.file);
  json.field_if("line", place.line);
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
  json.field("basis", name_of(site.basis));
  json.field_if("observed", site.is_from_stack);
}

void write_path(JsonWriter& json, const Path& path) {
  json.key("path").objects(path.hops, [&](const Hop& hop) {
    write_object(json, hop);
    json.field("edge", spell_reference(hop));
    if (hop.route) json.key("native").object([&] { write_route(json, *hop.route); });
    json.field_if("cut", hop.cut);
    json.field_if("unseen", hop.unseen);
    json.field_if("guessed", hop.basis == Basis::kGuessed);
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

void write_tallies(JsonWriter& json, std::string_view key, const std::vector<Tally>& tallies) {
  json.key(key).objects(first_runs(tallies), [&](const Tally& tally) {
    json.field("type", tally.type.name);
    json.field("count", tally.count);
    json.field_if("bytes", tally.bytes);
    if (tally.held_through) json.field("edge", spell_reference(*tally.held_through));
    json.field_if("descriptors", list_descriptors(tally));
  });
}

void write_finding_keys(JsonWriter& json, const Finding& finding, bool gated) {
  json.field("kind", name_of(finding.kind()));
  json.field("fingerprint", finding.fingerprint);
  json.field("title", title_of(finding));
  json.field("basis", name_of(finding.basis));
  json.field("instances", finding.instances);
  json.field("objects", finding.objects);
  json.field("bytes", finding.bytes);
  json.field("native_bytes", finding.native_bytes);
  json.key("types").object([&] {
    for (const Tally& tally : finding.types) json.field(tally.type.name, tally.count);
  });
  write_path(json, finding.path);
  json.field_if("holder", holder_of(finding));
  json.field_if("holder_hops", finding.holder_hops);
  write_cycle(json, finding.as<Cycle>() != nullptr ? *finding.as<Cycle>() : Cycle());
  write_tallies(json, "open_files", finding.open_files);
  write_explanation(json, finding);
  write_parts(json, finding, gated);
  write_place(json, finding.place);
  json.key("modules").values(finding.modules);
  if (!finding.pids.empty()) json.key("pids").values(finding.pids);
  if (!finding.interpreters.empty()) json.field_if("interpreter", finding.interpreters[0]);
  if (finding.interpreters.size() > 1) json.key("interpreters").values(finding.interpreters);
  json.field_if("culprit", finding.culprit);
  if (const auto* breach = finding.as<ProtocolBreach>()) json.field("rule", name_of(breach->rule));
  json.field_if("held_by", finding.held_by);
  json.field_if("package", finding.package);
  json.field_if("library", finding.library);
  json.field("suspected", finding.is_suspected());
  json.field_if("harmless", finding.harmless);
  json.field_if("startup", finding.startup);
  json.field("status", name_of(finding.status));
  json.field("at_fault", finding.at_fault);
  json.field("text", finding_text(finding, {}, gated));
}

}  // namespace gcdump
