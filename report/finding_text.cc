#include "report/finding_text.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "report/wording.h"
#include "support/quantity.h"
#include "support/text.h"

namespace gcdump {
namespace {

constexpr size_t kWidestName = 100;
constexpr size_t kFurthestMargin = 56;
constexpr size_t kMostPerLine = 3;
constexpr uint64_t kSmallestBystander = 1024;

struct Line {
  bool is_edge;
  std::string text;
  std::string remark;  // already styled
};

std::string edge_remark(const Hop& hop, bool ring, const Style& style) {
  std::vector<std::string> remarks;
  if (hop.cut) remarks.push_back(style(Tone::kBad, "◀ cut here"));
  if (hop.unseen && ring) remarks.push_back(style(Tone::kWarning, "◀ unseen by the collector"));
  if (hop.guessed) remarks.push_back(style(Tone::kWarning, "(a guess)"));
  if (hop.repeat > 1) remarks.push_back(style(Tone::kFaint, repeat_text(hop)));
  return fmt::format("{}", fmt::join(remarks, "  "));
}

Line object_line(const Hop& hop, bool ring, const Style& style) {
  std::string remark = format_place(hop.place);
  if (hop.finalizer && ring) remark += remark.empty() ? "(finalizer)" : "  (finalizer)";
  return {false, hop.subject(), style(Tone::kFaint, remark)};
}

std::vector<Line> lines_of(const Path& path, const Style& style) {
  const bool ring = !path.end;
  std::vector<Line> lines;
  for (const Hop& hop : hops_to_show(path)) {
    if (hop.type == "root" && &hop == path.hops.data()) {
      lines.push_back({false, hop.edge});
      continue;
    }
    lines.push_back(object_line(hop, ring, style));
    lines.push_back({true, hop.edge, edge_remark(hop, ring, style)});
    if (hop.skipped > 0) lines.push_back({false, "… " + format_count(hop.skipped, "more step")});
  }
  if (path.end) lines.push_back(object_line(*path.end, false, style));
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
  return fmt::format("{} of {}{}", cut.hop.edge, cut.hop.subject(), many);
}

// A line for each reference, the last of which says what that frees.
std::vector<std::string> cut_lines(const Finding& finding) {
  std::vector<std::string> lines;
  size_t changeable = 0;
  for (const Cut& cut : finding.cut) {
    if (cut.changeable && ++changeable <= kMostPerLine)
      lines.push_back(describe_cut(cut, finding.instances));
  }
  if (changeable == 0) return {};
  if (changeable > kMostPerLine) lines.push_back(format_count(changeable - kMostPerLine) + " more");
  if (changeable < finding.cut.size()) lines.emplace_back("the links that Python itself keeps");
  const std::string frees = format_bytes(finding.frees.value_or(0));
  lines.back() += " to free " + frees;
  if (frees == format_bytes(finding.bytes)) return lines;
  lines.back() += finding.shared_with.empty()
                      ? "; other garbage holds the rest too"
                      : fmt::format("; the rest goes with the cycle of {}", finding.shared_with);
  return lines;
}

std::vector<std::string> holdings(const Finding& finding) {
  std::vector<std::string> parts;
  const bool by_type = is_from_diff(finding.kind);
  if (by_type && finding.types.size() < 2) return parts;
  for (const Tally& tally : by_type ? finding.types : finding.bystanders) {
    // A share of strings and dicts is in everything, and tells nothing.
    const bool builtin = tally.name.find('.') == std::string::npos;
    const bool notable =
        tally.bytes >= std::max(kSmallestBystander, finding.bytes / (builtin ? 4 : 20));
    const bool is_target = by_type && finding.path.end && tally.name == finding.path.end->type;
    if (!notable || is_target || tally.count == 0 || parts.size() == kMostPerLine) continue;
    const bool named =
        !tally.detail.empty() && !tally.detail.starts_with('[') && !tally.detail.starts_with('<');
    parts.push_back(fmt::format("{} × {} ({}){}", format_count(tally.count), tally.name,
                                format_bytes(tally.bytes), named ? " in " + tally.detail : ""));
  }
  return parts;
}

}  // namespace

std::string cut_line(const Finding& finding) {
  const std::vector<std::string> lines = cut_lines(finding);
  return lines.empty() ? "only links that Python itself keeps, so avoid making it"
                       : fmt::format("{}", fmt::join(lines, " and "));
}

std::string draw_path(const Path& path, const Style& style) {
  std::vector<Line> lines = lines_of(path, style);
  const auto width = [](const Line& line) {
    return display_width(line.text) + (line.is_edge ? 2 : 0);
  };
  size_t margin = 0;
  for (Line& line : lines) {
    line.text = shorten(printable(line.text), kWidestName);
    margin = std::max(margin, std::min(width(line), kFurthestMargin));
  }
  std::string text;
  for (size_t at = 0; at < lines.size(); ++at) {
    const Line& line = lines[at];
    text += "  " + style(Tone::kFaint, gutter(!path.end, at, lines.size(), line.is_edge));
    text += style(line.is_edge ? Tone::kName : Tone::kPlain, line.text);
    if (!line.remark.empty()) text += std::string(margin - std::min(margin, width(line)) + 3, ' ');
    text += line.remark + "\n";
  }
  return text;
}

std::string finding_text(const Finding& finding, const Style& style, bool gated) {
  const std::string kind = kind_with_marks(finding) + ":";
  const bool mild = finding.kind == Kind::kCycle || finding.kind == Kind::kResurrection ||
                    finding.kind == Kind::kGrowth || finding.harmless;
  std::string text = style(mild && !finding.at_fault ? Tone::kWarning : Tone::kBad, kind) + " " +
                     style(Tone::kStrong, finding.title) + "\n";
  const auto add = [&](std::string_view label, const std::string& value, Tone tone = Tone::kFaint) {
    if (!value.empty()) text += "  " + style(tone, label) + " " + style(Tone::kPlain, value) + "\n";
  };

  if (!finding.held_by.empty()) {
    add("held by the cycle through", describe_cut(finding.cut[0], UINT64_MAX));
  } else {
    const Path path = path_to_show(finding);
    text += draw_path(path, style);
    const bool placed = std::any_of(path.hops.begin(), path.hops.end(), [&](const Hop& hop) {
      return hop.place.file == finding.place.file;
    });
    if (!placed) add("see", format_place(finding.place));
    add("holds", fmt::format("{}", fmt::join(holdings(finding), ", ")));
    add("open:", list_tallies(finding.open_files, kMostPerLine), Tone::kWarning);
    add("finalizers:", list_tallies(finding.finalizers, kMostPerLine));
    const std::vector<std::string> cuts = cut_lines(finding);
    for (const std::string& cut : cuts) add(&cut == cuts.data() ? "cut" : "and", cut);
  }
  add("help:", finding.help, Tone::kGood);
  if (gated) add("fingerprint:", finding.fingerprint);
  return text;
}

}  // namespace gcdump
