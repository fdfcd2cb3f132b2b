#include "report/object_text.h"

#include <fmt/format.h>

#include "collector/collector.h"
#include "report/finding_text.h"
#include "report/object_wording.h"
#include "report/text.h"
#include "report/wording.h"
#include "support/quantity.h"

namespace gcdump {
namespace {

std::string indented(const Style& style, Tone tone, const std::string& text) {
  return text.empty() ? "" : "  " + line(style, tone, text);
}

std::string address_text(const RelatedObject& related) {
  return related.facts ? fmt::format("{:#x}", related.facts->id) : "";
}

std::string subject_text(const ObjectReport& report, const Style& style) {
  std::string text =
      style(Tone::kStrong, report.expression + ":") + " " +
      line(style, Tone::kPlain,
           fmt::format("{} at {:#x}", describe_briefly(report.facts), report.facts.id));
  if (report.matches > 1)
    text += indented(style, Tone::kWarning,
                     fmt::format("The expression matches {}, and this is the largest.",
                                 format_count(report.matches, "object")));
  if (report.inexact.took_key_as_position)
    text += indented(
        style, Tone::kWarning,
        "The dump has no keys there, so the number was taken as a position, counted from 0.");
  if (report.inexact.guessed_key)
    text += indented(
        style, Tone::kWarning,
        "The dump has no keys there, so the key was matched with the source code (a guess).");
  if (report.inexact.matched_start_of_key)
    text += indented(
        style, Tone::kWarning,
        "The dump has only the start of a long key, so this may be the entry of another key.");
  text += draw_path(report.path, style);
  if (report.verdict != name_of(Verdict::kAlive))
    text += indented(style, Tone::kWarning, fmt::format("It is garbage, and {}.", report.verdict));
  for (const std::string& sentence : size_sentences(report.facts))
    text += indented(style, Tone::kPlain, sentence);
  return text;
}

std::string entries_text(const ObjectReport& report, const Style& style) {
  if (report.entries.empty()) return "";
  const bool has_shared = std::ranges::any_of(report.entries, [](const RelatedObject& entry) {
    return entry.facts && !shared_size(*entry.facts).empty();
  });
  const auto cells = [&](std::vector<std::string> row) {
    if (!has_shared) row.erase(row.begin() + 1);
    return row;
  };
  Table table(cells({"retained", "shared", "address",
                     report.facts.length ? "entries, largest first" : "fields, largest first"}));
  for (const RelatedObject& entry : report.entries) {
    if (entry.facts)
      table.add(cells({format_bytes(entry.facts->retained), shared_size(*entry.facts),
                       address_text(entry), entry_line(entry)}));
  }
  if (const Remainder& rest = report.other_entries; rest.count > 0)
    table.add(cells({format_bytes(rest.retained), "", "",
                     fmt::format("({} more; --limit 0 shows all)", format_count(rest.count))}));
  return "\n" + table.text(style) +
         indented(style, Tone::kFaint, plain_keys_sentence(report.plain_keys)) +
         (report.lacks_keys && !report.heap.header.previews
              ? indented(style, Tone::kFaint, std::string(kHowToGetKeys))
              : "");
}

std::string referrers_text(const ObjectReport& report, const Style& style) {
  std::string text = "\n";
  Table table({"address", format_count(report.references, "reference") + " to it"});
  uint64_t listed = 0;
  for (const RelatedObject& referrer : report.referrers) {
    table.add({address_text(referrer), referrer_line(referrer)});
    listed += referrer.count;
  }
  if (listed < report.references)
    table.add({"", fmt::format("({} more; --limit 0 shows all)",
                               format_count(report.references - listed))});
  text += report.references > 0
              ? table.text(style)
              : indented(style, Tone::kPlain, "Nothing in the dump refers to it.");
  if (report.unexplained_references > 0)
    text += indented(style, Tone::kPlain, unexplained_sentence(report.unexplained_references));
  if (report.weak_references > 0)
    text += indented(style, Tone::kFaint,
                     fmt::format("It also has {}, which cannot keep it alive.",
                                 format_count(report.weak_references, "weak reference")));
  return text;
}

}  // namespace

std::string to_text(const ObjectReport& report, const HeapAccess& access, const Style& style) {
  std::string text = heap_text(report.heap, style) + "\n" + subject_text(report, style) +
                     entries_text(report, style) + referrers_text(report, style);
  const std::string next = command_to_show(access, report.largest_entry);
  if (report.largest_entry.empty() || next.empty()) return text;
  return text + "\n" +
         line(style, Tone::kFaint, fmt::format("To go into the largest, run `{}`.", next));
}

}  // namespace gcdump
