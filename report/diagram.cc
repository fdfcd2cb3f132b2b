#include "report/diagram.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "report/wording.h"
#include "support/quantity.h"
#include "support/text.h"

namespace gcdump {
namespace {

constexpr size_t kMostHeld = 3;

Diagram::Box box_of(const Hop& hop) {
  return {.title = legible(spell_object(hop)),
          .detail = legible(format_place(hop.place)),
          .finalizer = hop.finalizer};
}

Diagram::Arrow arrow_of(const Hop& hop, bool ring) {
  std::vector<std::string> remarks;
  if (hop.unseen && ring) remarks.emplace_back("unseen by the collector");
  if (hop.basis == Basis::kGuessed) remarks.emplace_back("a guess");
  if (hop.repeat > 1) remarks.push_back(repeat_text(hop));
  return {.name = legible(spell_reference(hop)),
          .remark = fmt::format("{}", fmt::join(remarks, ", ")),
          .cut = hop.cut,
          .unseen = hop.unseen && ring};
}

}  // namespace

std::string legible(std::string_view text, size_t width) { return shorten(printable(text), width); }

Diagram to_diagram(const Path& path) {
  Diagram diagram;
  const bool ring = !path.end;
  for (const Hop& hop : hops_to_show(path)) {
    if (hop.is(Family::kRoot) && &hop == path.hops.data()) {
      diagram.boxes.push_back({Diagram::Shape::kRoot, legible(spell_reference(hop))});
      diagram.arrows.emplace_back();
      continue;
    }
    diagram.boxes.push_back(box_of(hop));
    diagram.arrows.push_back(arrow_of(hop, ring));
    if (hop.skipped == 0) continue;
    diagram.boxes.push_back({Diagram::Shape::kGap, format_count(hop.skipped, "more step")});
    diagram.arrows.emplace_back();
  }
  if (path.end) diagram.boxes.push_back(box_of(*path.end));
  return diagram;
}

Diagram to_diagram(const Finding& finding) {
  Diagram diagram = to_diagram(path_to_show(finding));
  const Cycle* cycle = finding.as<Cycle>();
  if (diagram.boxes.empty() || cycle == nullptr) return diagram;

  const auto finalizes = [&](const Tally& held) {
    return std::ranges::count(cycle->finalizers, held.type, &Tally::type) > 0;
  };
  for (const Tally& tally : finding.held_by.empty() ? cycle->bystanders : cycle->finalizers) {
    if (diagram.held.size() == kMostHeld) break;
    if (tally.bytes < finding.bytes / 20 && !finalizes(tally)) continue;
    diagram.held.push_back(
        {{.title = legible(fmt::format("{} × {}", format_count(tally.count), tally.type.name)),
          .detail = format_bytes(tally.bytes),
          .finalizer = finalizes(tally)},
         {.name = tally.held_through ? legible(spell_reference(*tally.held_through)) : ""}});
  }
  return diagram;
}

}  // namespace gcdump
