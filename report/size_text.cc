#include "report/size_text.h"

#include <fmt/format.h>

#include "report/saving_wording.h"
#include "report/size_wording.h"
#include "report/wording.h"
#include "support/quantity.h"

namespace gcdump {
namespace {

std::string note_line(const std::string& note, const Style& style) {
  return note.empty() ? "" : line(style, Tone::kFaint, "note: " + note);
}

std::string saving_text(const Saving& saving, const Style& style) {
  std::string text = style(Tone::kWarning, fmt::format("{}:", saving.kind())) + " " +
                     line(style, Tone::kStrong, title_of(saving));
  text += "  " + style(Tone::kGood, "saves about " + format_bytes(saving.bytes)) +
          line(style, Tone::kFaint, " of " + format_bytes(saving.current_bytes));
  for (const Site& site : saving.sites) {
    text += fmt::format("  {} {}{}\n", style(Tone::kFaint, role_in_saving(site)),
                        style(Tone::kStrong, format_place(site.place)),
                        style(Tone::kFaint, remark_on(site)));
    if (!site.text.empty()) text += "      " + line(style, Tone::kPlain, site.text);
  }
  if (const std::string note = note_on_keys(saving); !note.empty())
    text += "  " + line(style, Tone::kFaint, note);
  return text + "  " + style(Tone::kGood, "help:") + " " +
         line(style, Tone::kPlain, help_of(saving));
}

std::string savings_text(const Savings& savings, const Style& style, size_t limit) {
  std::string text =
      line(style, savings.list.empty() ? Tone::kGood : Tone::kPlain, summary_of(savings)) +
      note_line(limits_of(savings), style);
  uint64_t hidden = 0;
  for (size_t at = 0; at < savings.list.size(); ++at) {
    if (at < limit) text += "\n" + saving_text(savings.list[at], style);
    hidden += at < limit ? 0 : savings.list[at].bytes;
  }
  if (savings.list.size() <= limit) return text;
  return text + fmt::format("\n{} would save {}. Use --limit 0 to list them all.\n",
                            format_count(savings.list.size() - limit, "smaller change"),
                            format_bytes(hidden));
}

std::string packages_text(const PackageCosts& costs, const Style& style, size_t limit) {
  Table table({"total", "objects", "code", "native", "libraries", "package"});
  const auto add = [&](const PackageCost& cost, const std::string& name) {
    const auto cell = [](uint64_t bytes) { return bytes == 0 ? "" : format_bytes(bytes); };
    table.add({format_bytes(cost.bytes()), cell(cost.objects), cell(cost.code), cell(cost.native),
               cell(cost.libraries), name});
  };
  PackageCost rest;
  uint64_t total = 0;
  for (size_t at = 0; at < costs.list.size(); ++at) {
    const PackageCost& cost = costs.list[at];
    const std::string importers = importers_of(cost);
    total += cost.bytes();
    if (at < limit) add(cost, name_of(cost) + (importers.empty() ? "" : " · " + importers));
    rest.other += at < limit ? 0 : cost.bytes();
  }
  if (costs.list.size() > limit)
    add(rest, fmt::format("({})", format_count(costs.list.size() - limit, "smaller row")));
  add({.other = total}, "in all");
  return table.text(style) + note_line(limits_of(costs), style);
}

std::string collection_text(const CollectionCost& cost, const Style& style, size_t limit) {
  std::string text = line(style, Tone::kStrong, summary_of(cost));
  if (!cost.holders.empty()) {
    Table table({"time", "objects", "held by"});
    CollectionCost::Share rest = cost.rest;
    for (size_t at = 0; at < cost.holders.size(); ++at) {
      const CollectionCost::Share& share = cost.holders[at];
      if (at < limit) {
        table.add({format_milliseconds(share.milliseconds), format_count(share.objects),
                   spell_holder(share.holder)});
      } else {
        rest.objects += share.objects;
        rest.milliseconds += share.milliseconds;
      }
    }
    table.add({format_milliseconds(rest.milliseconds), format_count(rest.objects),
               fmt::format("({})", kRestOfCollection)});
    text += "\n" + table.text(style);
  }
  for (const std::string& advice : advice_on(cost))
    text += "\n" + line(style, Tone::kPlain, advice);
  return text + "\n" + line(style, Tone::kFaint, method_of(cost));
}

}  // namespace

std::string best_saving_text(const Saving& saving, const Style& style) {
  return fmt::format(
      "  {} {}\n      {}\n", style(Tone::kGood, "saving:"),
      style(Tone::kPlain, fmt::format("If this data is wanted, it could take about {} less: {}.",
                                      format_bytes(saving.bytes), title_of(saving))),
      style(Tone::kPlain, help_of(saving) + " `gcdump savings` has more."));
}

std::string size_text(const SizeReport& report, const Style& style, size_t limit) {
  std::string text;
  if (report.savings) text += "\n" + savings_text(*report.savings, style, limit);
  if (report.packages) text += "\n" + packages_text(*report.packages, style, limit);
  if (report.collection) text += "\n" + collection_text(*report.collection, style, limit);
  return text;
}

}  // namespace gcdump
