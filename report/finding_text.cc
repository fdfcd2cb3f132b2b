#include "report/finding_text.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "formats/labels.h"
#include "report/help.h"
#include "report/memory_text.h"
#include "report/native_text.h"
#include "report/notes.h"
#include "report/size_text.h"
#include "report/stack_lines.h"
#include "report/titles.h"
#include "report/wording.h"
#include "support/quantity.h"
#include "support/text.h"

namespace gcdump {
namespace {

constexpr size_t kWidestName = 100;
constexpr size_t kFurthestMargin = 56;
constexpr size_t kClassesInPath = 2;
constexpr size_t kMostPerLine = 3;
constexpr uint64_t kSmallestBystander = 1024;

struct Line {
  bool is_edge;
  std::string text;
  std::string remark;  // already styled
  std::string lead;    // the reference that leads to the object
};

std::string edge_remark(const Hop& hop, bool ring, const Style& style) {
  std::vector<std::string> remarks;
  if (hop.cut) remarks.push_back(style(Tone::kBad, "◀ cut here"));
  if (hop.unseen && ring) remarks.push_back(style(Tone::kWarning, "◀ unseen by the collector"));
  if (hop.basis == Basis::kGuessed) remarks.push_back(style(Tone::kWarning, "(a guess)"));
  if (hop.repeat > 1) remarks.push_back(style(Tone::kFaint, repeat_text(hop)));
  return fmt::format("{}", fmt::join(remarks, "  "));
}

Line object_line(const Hop& hop, bool ring, const Style& style) {
  std::string remark = format_place(hop.place);
  if (hop.finalizer && ring) remark += remark.empty() ? "(finalizer)" : "  (finalizer)";
  return {false, spell_object(hop), style(Tone::kFaint, remark)};
}

std::vector<Line> lines_of_ring(const Path& path, const Style& style) {
  std::vector<Line> lines;
  for (const Hop& hop : path.hops) {
    lines.push_back(object_line(hop, true, style));
    const std::string route = hop.route ? spell_route(*hop.route, kClassesInPath) : "";
    lines.push_back({true, spell_reference(hop) + (route.empty() ? "" : " → " + route),
                     edge_remark(hop, true, style)});
    if (hop.skipped > 0) lines.push_back({false, "… " + format_count(hop.skipped, "more step")});
  }
  return lines;
}

// Each reference stands on one line with what it leads to.
std::vector<Line> lines_from_root(const Path& path, const Hop& end, const Style& style) {
  const std::span<const Hop> hops = hops_to_show(path);
  std::vector<Line> lines;
  if (!hops.empty() && !hops[0].is(Family::kRoot))
    lines.push_back(object_line(hops[0], false, style));
  for (size_t at = 0; at < hops.size(); ++at) {
    const Hop& hop = hops[at];
    Line line = object_line(at + 1 < hops.size() ? hops[at + 1] : end, false, style);
    line.lead = spell_reference(hop);
    if (hop.route && !hop.route->classes.empty() &&
        (at + 1 < hops.size() || !end.is(Family::kNativeStructure))) {
      lines.push_back({false, spell_route(*hop.route, kClassesInPath),
                       style(Tone::kFaint, spell_library(hop.route->library, "")),
                       std::exchange(line.lead, std::string(kNativePointerName))});
    }
    if (hop.skipped > 0) line.lead += " … " + format_count(hop.skipped, "more step");
    if (const std::string remark = edge_remark(hop, false, style); !remark.empty()) {
      line.remark += (line.remark.empty() ? "" : "  ") + remark;
    }
    lines.push_back(std::move(line));
  }
  return lines;
}

std::string_view gutter(bool ring, size_t at, size_t count, bool is_edge) {
  if (at + 1 == count && count > 1) return ring ? "└─── " : "└▶ ";
  if (at == 0) return ring ? "┌▶ " : count > 1 ? "┌  " : "   ";
  return is_edge ? "│    " : "│  ";
}

std::string describe_cut(const Cut& cut, uint64_t instances) {
  const std::string many = cut.references > instances
                               ? fmt::format(" ({})", format_count(cut.references, "reference"))
                               : "";
  return fmt::format("{} of {}{}", spell_reference(cut.hop), spell_object(cut.hop), many);
}

// A line for each reference, the last of which says what that frees.
std::vector<std::string> cut_lines(const Finding& finding) {
  const Cycle* cycle = finding.as<Cycle>();
  if (cycle == nullptr) return {};
  std::vector<std::string> lines;
  size_t changeable = 0;
  for (const Cut& cut : cycle->cut) {
    if (cut.changeable && ++changeable <= kMostPerLine)
      lines.push_back(describe_cut(cut, finding.instances));
  }
  if (changeable == 0) return {};
  if (changeable > kMostPerLine) lines.push_back(format_count(changeable - kMostPerLine) + " more");
  if (changeable < cycle->cut.size()) lines.emplace_back("the links that Python itself keeps");
  uint64_t total = 0;
  for (const Tally& tally : finding.types) total += tally.bytes;
  const std::string frees = format_bytes(cycle->frees.value_or(0));
  if (cycle->frees == 0U) {
    if (!cycle->shared_with.empty())
      lines.back() +=
          fmt::format("; what it holds is counted under the cycle of {}", cycle->shared_with);
    return lines;
  }
  lines.back() += " to free " + frees;
  if (cycle->frees >= total || frees == format_bytes(total)) return lines;
  lines.back() +=
      cycle->shared_with.empty()
          ? "; other garbage holds the rest too"
          : fmt::format("; the rest is also held by the cycle of {}", cycle->shared_with);
  return lines;
}

std::vector<std::string> holdings(const Finding& finding) {
  std::vector<std::string> parts;
  const Cycle* cycle = finding.as<Cycle>();
  const Retention* kept = finding.retention();
  if (cycle == nullptr && finding.types.size() < 2) return parts;
  for (const Tally& tally : cycle == nullptr ? finding.types : cycle->bystanders) {
    // Everything holds some strings and dicts, so a small share of those tells nothing.
    const bool is_common = tally.type.role != Role::kInstance;
    const bool is_notable =
        tally.bytes >= std::max(kSmallestBystander, finding.bytes / (is_common ? 4 : 20));
    const bool is_on_path =
        (tally.count == 1 && kept != nullptr && tally.type == kept->heaviest.type) ||
        (finding.path.end && tally.type == finding.path.end->type);
    const bool has_own_line = cycle == nullptr && tally.native_bytes > tally.bytes / 2;
    if (!is_notable || is_on_path || has_own_line || tally.count == 0 ||
        parts.size() == kMostPerLine)
      continue;
    const std::optional<Hop>& through = tally.held_through;
    const bool is_named =
        through && !through->reference.is_item() && !through->reference.has_no_syntax();
    parts.push_back(fmt::format("{} ({}){}", count_objects(tally.count, tally.type),
                                format_bytes(tally.bytes),
                                is_named ? " in " + spell_reference(*through) : ""));
  }
  return parts;
}

std::string site_text(const Site& site, bool is_alone, const Style& style) {
  std::string text = fmt::format("  {} {}{}\n", style(Tone::kFaint, role_in_words(site)),
                                 style(Tone::kStrong, format_place(site.place)),
                                 style(Tone::kFaint, remark_on(site)));
  if (!site.text.empty() && (site.is_own() || is_alone))
    text += "      " + style(Tone::kPlain, site.text) + "\n";
  return text;
}

std::string stack_text(const ObservedStack& stack, const Style& style) {
  constexpr size_t kWidestLine = 112;
  const std::vector<StackLine> lines = lines_of(stack);
  const auto start_of = [](const StackLine& line) {
    return (line.is_inside ? "  " : "") + line.lead +
           (line.lead.empty() || line.place.empty() ? "" : " ");
  };
  const auto width = [&](const StackLine& line) {
    return display_width(printable(start_of(line) + line.place + line.remark));
  };
  size_t margin = 0;
  for (const StackLine& line : lines) {
    if (!line.source.empty() && width(line) <= kFurthestMargin)
      margin = std::max(margin, width(line));
  }
  std::string text = "  " + style(Tone::kPlain, heading_of(stack)) + "\n";
  for (const StackLine& line : lines) {
    const bool is_first = &line == lines.data();
    text += "    " + style(Tone::kFaint, start_of(line)) +
            style(is_first ? Tone::kStrong : Tone::kPlain, line.place) +
            style(Tone::kFaint, line.remark);
    const std::string source = style(is_first ? Tone::kName : Tone::kPlain, line.source);
    const size_t column = std::max(margin, width(line)) + 3;
    if (!line.source.empty() && column + display_width(line.source) <= kWidestLine) {
      text += std::string(column - width(line), ' ') + source;
    } else if (!line.source.empty() && (is_first || line.is_inside)) {
      text += "\n" + std::string(line.is_inside ? 12 : 8, ' ') + source;
    }
    text += "\n";
  }
  return text;
}

}  // namespace

std::string cut_line(const Finding& finding) {
  const std::vector<std::string> lines = cut_lines(finding);
  return lines.empty() ? "nothing, because Python itself keeps every link of this cycle"
                       : fmt::format("{}", fmt::join(lines, " and "));
}

std::string draw_path(const Path& path, const Style& style) {
  std::vector<Line> lines =
      path.end ? lines_from_root(path, *path.end, style) : lines_of_ring(path, style);
  const auto width = [](const Line& line) {
    return display_width(line.text) + (line.is_edge ? 2 : 0) +
           (line.lead.empty() ? 0 : display_width(line.lead) + 3);
  };
  size_t margin = 0;
  for (Line& line : lines) {
    line.text = shorten(printable(line.text), kWidestName);
    line.lead = shorten(printable(line.lead), kWidestName);
    margin = std::max(margin, std::min(width(line), kFurthestMargin));
  }
  std::string text;
  for (size_t at = 0; at < lines.size(); ++at) {
    const Line& line = lines[at];
    text += "  " + style(Tone::kFaint, gutter(!path.end, at, lines.size(), line.is_edge));
    if (!line.lead.empty()) text += style(Tone::kName, line.lead) + style(Tone::kFaint, " → ");
    text += style(line.is_edge ? Tone::kName : Tone::kPlain, line.text);
    if (!line.remark.empty()) text += std::string(margin - std::min(margin, width(line)) + 3, ' ');
    text += line.remark + "\n";
  }
  return text;
}

std::string finding_text(const Finding& finding, const Style& style, bool gated) {
  const std::string kind = kind_with_marks(finding) + ":";
  const bool mild = is_garbage(finding.kind()) || finding.kind() == Kind::kGrowth ||
                    !is_finding(finding.kind()) || finding.harmless;
  std::string text = style(mild && !finding.at_fault ? Tone::kWarning : Tone::kBad, kind) + " " +
                     style(Tone::kStrong, title_of(finding));
  if (finding.share >= 0.005)
    text += style(Tone::kFaint, fmt::format(" · {} of the {}", format_share(finding.share),
                                            finding.is_change ? "growth" : "memory"));
  text += "\n";
  const auto add = [&](std::string_view label, const std::string& value, Tone tone = Tone::kFaint) {
    if (!value.empty()) text += "  " + style(tone, label) + " " + style(Tone::kPlain, value) + "\n";
  };

  if (!finding.held_by.empty()) {
    add("held by the cycle through", describe_cut(finding.cut()[0], UINT64_MAX));
  } else {
    const Path path = path_to_show(finding);
    text += draw_path(path, style);
    const bool placed = std::any_of(path.hops.begin(), path.hops.end(), [&](const Hop& hop) {
      return hop.place.file == finding.place.file;
    });
    add("also holds", fmt::format("{}", fmt::join(holdings(finding), ", ")));
    add("open files:", list_tallies(finding.open_files, kMostPerLine), Tone::kWarning);
    if (const Cycle* cycle = finding.as<Cycle>()) {
      if (cycle->pending_tasks > 0)
        add("unfinished:", format_count(cycle->pending_tasks, "task"), Tone::kWarning);
      add("finalizers:", list_tallies(cycle->finalizers, kMostPerLine));
    }
    std::vector<std::string> notes = texts_of(notes_of(finding));
    notes.insert(notes.begin(), describe_native_owners(finding));
    for (const std::string& note : notes) {
      if (!note.empty()) text += "  " + style(Tone::kPlain, note) + "\n";
    }
    const std::vector<std::string> cuts = cut_lines(finding);
    for (const std::string& cut : cuts) add(&cut == cuts.data() ? "cut" : "and", cut);
    if (!placed && finding.sites.empty() && finding.retention() == nullptr)
      add("defined at", format_place(finding.place));
    for (const Site& site : finding.sites) {
      if (!site.is_from_stack) text += site_text(site, !finding.sites[0].is_own(), style);
    }
    for (const ObservedStack* stack : main_stacks(finding)) text += stack_text(*stack, style);
  }
  add("help:", help_of(finding), Tone::kGood);
  if (const Saving* saving = finding.best_saving()) text += best_saving_text(*saving, style);
  if (gated) add("fingerprint:", finding.fingerprint);
  return text;
}

std::string part_text(const Finding& part, const Style& style) {
  return fmt::format("{} {}\n  {}\n  {} {}\n", style(Tone::kBad, kind_with_marks(part) + ":"),
                     style(Tone::kPlain, title_of(part)),
                     style(Tone::kFaint, "This is a part of a cause above."),
                     style(Tone::kFaint, "fingerprint:"), part.fingerprint);
}

}  // namespace gcdump
