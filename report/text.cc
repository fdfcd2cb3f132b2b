#include "report/text.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "analysis/naming/readable_paths.h"
#include "report/finding_text.h"
#include "report/findings_screen.h"
#include "report/gate_text.h"
#include "report/memory_text.h"
#include "report/object_wording.h"
#include "report/series_paragraphs.h"
#include "report/series_text.h"
#include "report/service_text.h"
#include "report/size_text.h"
#include "report/titles.h"
#include "report/wording.h"
#include "support/quantity.h"
#include "support/text.h"

namespace gcdump {
namespace {

constexpr size_t kMostRunsListed = 4;

std::string ending_text(const Ending& ending, const Style& style) {
  return style(Tone::kBad, "Ended by " + ending.signal) + " " +
         line(style, Tone::kPlain, where_it_ended(ending));
}

std::string heap_line(const HeapFacts& heap, const Style& style) {
  const Header& header = heap.header;
  std::string facts =
      header.python.empty() ? "" : fmt::format("CPython {}, ", header.python_with_build());
  if (heap.interpreters > 1) facts += format_count(heap.interpreters, "interpreter") + ", ";
  facts += fmt::format("{} ({} tracked), {}", format_count(heap.objects, "object"),
                       format_count(heap.tracked), format_bytes(heap.bytes - heap.native_bytes));
  if (heap.memory.rss > 0)
    facts += fmt::format("; process RSS {}{}", heap.memory.estimated ? "about " : "",
                         format_bytes(heap.memory.rss));
  return style(Tone::kStrong, heap.name + ":") + " " + line(style, Tone::kPlain, facts);
}

std::string ledger_text(const HeapFacts& heap, const HeapFacts* before, const Style& style) {
  const std::string parts = ledger_line(heap, before);
  return parts.empty() ? "" : "  " + line(style, Tone::kPlain, parts);
}

// Without those that `next` has too.
std::string remarks_text(const HeapFacts& heap, const Style& style,
                         std::span<const Caveat> next = {}) {
  std::string text = heap.ending ? ending_text(*heap.ending, style) : "";
  for (const Caveat& caveat : heap.caveats) {
    if (std::ranges::count(next, caveat.text, &Caveat::text) > 0) continue;
    text += caveat.partial ? style(Tone::kBad, "partial:") : style(Tone::kFaint, "note:");
    text += " " + line(style, caveat.partial ? Tone::kPlain : Tone::kFaint, caveat.text);
  }
  return text;
}

std::string garbage_text(const Report& report, const Style& style) {
  const GarbageSummary& garbage = report.garbage;
  const std::string scope =
      garbage.generation == 2 ? "" : fmt::format(" for gc.collect({})", garbage.generation);
  std::string text;
  if (garbage.unreachable() == 0 &&
      std::ranges::any_of(report.findings, is_hidden_from_collector)) {
    text = fmt::format(
        "The collector finds no garbage{}, but there are unreachable objects that it cannot see.\n",
        scope);
  } else if (garbage.unreachable() == 0) {
    const bool is_calm = !report.comparison && report.causes.empty() && report.findings.empty() &&
                         !(report.service && report.service->preload);
    text = line(style, report.causes.empty() ? Tone::kGood : Tone::kPlain,
                fmt::format("No garbage{}.{}", scope,
                            is_calm ? " Nothing keeps an unusual share of the memory." : ""));
  } else {
    std::vector<std::string> verdicts;
    for (const auto& [count, name] : {std::pair{garbage.collectable, "collectable"},
                                      {garbage.resurrectable, "resurrectable"},
                                      {garbage.uncollectable, "uncollectable"}}) {
      if (count > 0) verdicts.push_back(fmt::format("{} {}", format_count(count), name));
    }
    text = fmt::format("Garbage{}: {} ({}), holding {}\n", scope,
                       format_count(garbage.unreachable(), "unreachable object"),
                       fmt::join(verdicts, ", "), format_bytes(garbage.bytes));
  }
  if (garbage.frozen > 0) {
    text += fmt::format("gc.freeze() hides {} ({}) from every collection\n",
                        format_count(garbage.frozen, "more unreachable object"),
                        format_bytes(garbage.frozen_bytes));
  }
  return text;
}

std::string next_collection_text(const GarbageSummary& garbage, const Style& style) {
  std::string text;
  const auto add = [&](std::string_view label, const std::string& list) {
    if (!list.empty()) text += style(Tone::kFaint, label) + " " + line(style, Tone::kPlain, list);
  };
  add("Weak reference callbacks that will fire:",
      list_callbacks(garbage.callbacks, kMostRunsListed));
  add("Finalizers that will run, in order:",
      list_tallies(garbage.pending_finalizers, kMostRunsListed, ", then "));
  add("Finalizers that have already run:",
      list_tallies(garbage.finished_finalizers, kMostRunsListed));
  return text;
}

std::string other_types(size_t count) {
  return fmt::format("({})", format_count(count, "other type"));
}

// Unless all are asked for, without the types that make under a hundredth of the change.
std::string comparison_text(const Comparison& comparison, size_t limit, const Style& style) {
  constexpr int64_t kLeastListed = 1024;
  if (comparison.types.empty()) return "No type changed in number or size.\n";
  int64_t total = 0;
  for (const TypeChange& type : comparison.types) total += std::abs(type.bytes_change);
  const int64_t least = limit == SIZE_MAX ? 0 : std::max(kLeastListed, total / 100);
  Table table({"change", "count", "change", "size", "type"});
  size_t rows = 0;
  for (const TypeChange& type : comparison.types) {
    if (std::abs(type.bytes_change) < least || rows == limit) continue;
    table.add({format_count_change(type.count_change), format_count(type.count),
               format_bytes_change(type.bytes_change), format_bytes(type.bytes), type.name});
    ++rows;
  }
  return rows == 0 ? "" : table.text(style);
}

std::string change_text(const Report& report, const Comparison& comparison, const Style& style,
                        size_t limit) {
  const HeapFacts& before = comparison.before;
  const HeapFacts& after = report.heap;
  const auto change = [](uint64_t from, uint64_t to) { return static_cast<int64_t>(to - from); };
  const std::optional<Series>& series = report.series;
  std::string text = series ? "" : heap_line(before, style);
  text += remarks_text(before, style, after.caveats) + heap_line(after, style) +
          remarks_text(after, style);
  for (const std::string& note : series ? notes_on(*series) : std::vector<std::string>())
    text += line(style, Tone::kFaint, "note: " + note);
  text += fmt::format("Change{}: {} objects, {}", series ? " " + span_of(*series) : "",
                      format_count_change(change(before.objects, after.objects)),
                      format_bytes_change(change(before.bytes - before.native_bytes,
                                                 after.bytes - after.native_bytes)));
  if (before.memory.rss > 0 && after.memory.rss > 0)
    text += "; RSS " + format_bytes_change(change(before.memory.rss, after.memory.rss));
  text += "\n" + ledger_text(after, &before, style);
  if (series) text += course_text(*series, style);
  text += service_text(report, style, limit) + container_text(report, style);
  text += garbage_text(report, style);
  const bool shows_cycles =
      std::ranges::any_of(report.causes, [](const Finding& cause) { return !cause.cut().empty(); });
  // In a series, garbage that piles up is a cause, and the rest comes and goes.
  if (report.garbage.unreachable() > comparison.unreachable_before && !shows_cycles && !series) {
    text += fmt::format(
        "The garbage grew by {}. Run `gcdump analyze` on the later dump to see it.\n",
        format_count(report.garbage.unreachable() - comparison.unreachable_before, "object"));
  }
  if (!report.findings.empty() || !report.causes.empty()) return text;
  if (!series) return text + line(style, Tone::kGood, "No holder grew notably.");
  if (report.uncompared.is_most_of_program())
    return text + line(style, Tone::kWarning,
                       "Most of the program was never compared, so a leak cannot be ruled out.");
  const bool grew_elsewhere =
      series->rate_of_others >= 1 || (report.service && report.service->has_notable_copies());
  if (!series->unexplained && !series->is_undecided() && !grew_elsewhere)
    text += line(style, Tone::kGood, "Nothing grew steadily.");
  return text;
}

// The sums of a running service would count what its processes share many times.
std::string heaps_text(const Report& report, const Style& style, size_t limit) {
  const std::string service = service_text(report, style, limit) + container_text(report, style);
  if (!report.service || !report.service->is_of_dumps() || report.processes.empty())
    return heap_text(report.heap, style) + service;
  HeapFacts largest =
      std::ranges::max(report.processes, {}, [](const HeapFacts& heap) { return heap.memory.rss; });
  largest.name = fmt::format("The largest, process {}", largest.header.pid);
  return service + heap_line(largest, style) + ledger_text(largest, nullptr, style) +
         remarks_text(report.heap, style);
}

std::string advice_to_look_inside(const Report& report, const Style& style) {
  if (!report.access || report.gate || !report.processes.empty() || report.causes.empty())
    return "";
  const Finding& cause = report.causes[0];
  if (cause.retention() == nullptr || cause.waiters() != nullptr || cause.is_elsewhere()) return "";
  const auto& [heap, is_in_notebook] = *report.access;
  const std::string show = fmt::format("`{}`", command_to_show(*report.access, holder_of(cause)));
  return line(
      style, Tone::kFaint,
      is_in_notebook ? fmt::format("To look inside, run {}.", show)
      : heap.empty()
          ? "To look inside, save the dump with `-o FILE`, and then run `gcdump explore FILE`."
          : fmt::format("To look inside, run {} or `gcdump explore {}`.", show, heap));
}

std::string paragraphs(const std::vector<std::string>& parts) {
  std::string text;
  for (const std::string& part : parts) {
    if (!part.empty()) text += (text.empty() ? "" : "\n") + part;
  }
  return text;
}

}  // namespace

// One look at a running process gives only guesses, but the process is still there to be observed.
std::string advice_to_watch(const Report& report) {
  if (!report.is_of_running_process || report.comparison || report.causes.empty() ||
      !report.causes[0].awaits_observation() || report.causes[0].remedy == Remedy::kPreload)
    return "";
  return fmt::format(
      "To see whether this still grows, and which line really adds to it, run "
      "`gcdump watch --pid {}`.",
      report.service ? report.service->account.processes[0].pid : report.heap.header.pid);
}

std::string heap_text(const HeapFacts& heap, const Style& style) {
  return heap_line(heap, style) + ledger_text(heap, nullptr, style) + remarks_text(heap, style);
}

std::string to_text(const Report& report, const Style& style, size_t limit) {
  std::vector<std::string> parts;
  if (report.recording && report.recording->dumps.empty()) {
    parts = {remarks_text(report.heap, style) + container_text(report, style)};
  } else if (report.comparison) {
    parts = {change_text(report, *report.comparison, style, limit)};
  } else {
    parts = {heaps_text(report, style, limit) + garbage_text(report, style)};
  }

  if (report.series && !largest_changes(*report.series).empty()) {
    // It is not a cause, but its path and its line are the best lead that there is.
    const Finding& largest = report.series->passing[0];
    if (report.causes.empty() || largest.bytes > report.causes[0].bytes)
      parts[0] += "\n" + finding_text(largest, style);
  }
  if (report.series && report.series->unexplained)
    parts[0].insert(0, unexplained_paragraph(*report.series, style) + "\n");
  parts.insert(parts.begin(), recording_text(report, style));

  FindingsScreen screen = lay_out_findings(report, limit, style);
  std::ranges::move(screen.paragraphs, std::back_inserter(parts));
  const std::string to_watch = advice_to_watch(report);
  parts.push_back((to_watch.empty() ? "" : line(style, Tone::kFaint, to_watch)) +
                  advice_to_look_inside(report, style));
  parts.push_back(report.comparison ? comparison_text(*report.comparison, limit, style)
                                    : next_collection_text(report.garbage, style));
  parts.push_back(screen.without_memory);
  const std::string gate = gate_text(report, limit, style);
  return paragraphs({paragraphs(parts) + size_text(report.size, style, limit), gate});
}

std::string to_text(const TopReport& report, const Style& style, size_t limit) {
  const auto remark = [](uint64_t bytes, uint64_t native) {
    return native >= std::max<uint64_t>(1024, bytes / 10)
               ? fmt::format(" ({} native)", format_bytes(native))
               : "";
  };
  Table types({"count", "own size", "retained", "type"});
  TypeTotals rest;
  for (size_t at = 0; at < report.types.size(); ++at) {
    const TypeTotals& type = report.types[at];
    if (at < limit) {
      types.add({format_count(type.count), format_bytes(type.bytes), format_bytes(type.retained),
                 type.name + remark(type.bytes, type.native_bytes)});
    } else {
      rest.count += type.count;
      rest.bytes += type.bytes;
    }
  }
  if (report.types.size() > limit) {
    types.add({format_count(rest.count), format_bytes(rest.bytes), "",
               other_types(report.types.size() - limit)});
  }
  Table owners({"retained", "objects", "address", "largest owners"});
  for (const Owner& owner : report.owners) {
    owners.add(
        {format_bytes(owner.retained), format_count(owner.retained_objects),
         fmt::format("{:#x}", owner.id),
         fmt::format("{} at {}", spell_object(*owner.path.end), to_expression(owner.path.hops)) +
             remark(owner.retained, owner.retained_native)});
  }
  return paragraphs({heap_line(report.heap, style) + remarks_text(report.heap, style),
                     ledger_table(report.heap, style), types.text(style),
                     report.owners.empty() ? "" : owners.text(style)});
}

std::string to_text(const WhyReport& report, const Style& style) {
  std::vector<std::string> parts = {
      heap_text(report.heap, style) +
      line(style, Tone::kPlain,
           fmt::format("{}: {}, {}", report.subject, format_count(report.count, "object"),
                       size_with_native(report.bytes, report.native_bytes)))};
  uint64_t shown = 0;
  for (const PathGroup& group : report.groups) {
    shown += group.count;
    const std::string size = count_and_size(group);
    if (!group.cycle) {
      parts.push_back(
          line(style, Tone::kStrong, fmt::format("{} at {}", size, to_expression(group.holder))) +
          draw_path(group.path, style));
    } else if (group.path.hops.empty()) {
      parts.push_back(line(style, Tone::kStrong, size + " that no root leads to, on this cycle") +
                      finding_text(*group.cycle, style));
    } else {
      parts.push_back(line(style, Tone::kStrong, size + " that no root leads to, held by a cycle") +
                      draw_path(group.path, style) + finding_text(*group.cycle, style));
    }
  }
  if (shown < report.count) {
    parts.push_back(fmt::format("{} held in other ways; --limit 0 shows all\n",
                                format_count(report.count - shown, "more object")));
  }
  return paragraphs(parts);
}

void write_objects_text(const CollectedHeap& collected, const TextSink& sink) {
  const Collection& collection = collected.collection;
  if (!collection.garbage.empty()) sink("\nThe garbage, in the order of gc.garbage:\n");
  size_t finalizers = 0;
  for (const ObjectIndex object : collection.garbage) {
    const bool runs =
        finalizers < collection.finalizers.size() && collection.finalizers[finalizers] == object;
    sink(fmt::format("  {:#014x}  {:<13}  {}{}\n", collected.heap.id(object),
                     name_of(collection.verdict(object)),
                     printable(spell_object(describe_object(collected.vocabulary, object))),
                     runs ? fmt::format("  (finalizer {})", ++finalizers) : ""));
  }
}

}  // namespace gcdump
