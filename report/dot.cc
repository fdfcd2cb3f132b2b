#include "report/dot.h"

#include <fmt/format.h>

#include <algorithm>

#include "report/diagram.h"
#include "report/help.h"
#include "report/titles.h"
#include "report/wording.h"
#include "support/quantity.h"
#include "support/text.h"

namespace gcdump {
namespace {

using Lines = std::vector<std::string>;

constexpr size_t kWidestLine = 64;
constexpr size_t kLongestLabel = 500;

// Graphviz expands backslash escapes and HTML entities, even in a plain label.
std::string quoted(const Lines& lines) {
  std::string text;
  for (const std::string& line : lines) {
    if (!text.empty() && !line.empty()) text += "\\n";
    for (const char letter : line) {
      if (letter == '"' || letter == '\\') text += '\\';
      text += letter;
      if (letter == '&') text += "amp;";
    }
  }
  return '"' + text + '"';
}

void append_wrapped(Lines& lines, std::string_view sentence) {
  const std::string text = legible(sentence, kLongestLabel);
  lines.emplace_back();
  for (size_t from = 0; from < text.size();) {
    const size_t end = std::min(text.find(' ', from), text.size());
    const std::string word = text.substr(from, end - from);
    if (display_width(lines.back() + word) >= kWidestLine) lines.emplace_back();
    lines.back() += lines.back().empty() ? word : " " + word;
    from = end + 1;
  }
}

std::string count_drawn(uint64_t drawn, uint64_t all, std::string_view noun) {
  if (drawn >= all) return format_count(all, noun);
  return fmt::format("{}, {} drawn; --limit 0 draws all", format_count(all, noun),
                     format_count(drawn));
}

class DotGraph {
 public:
  void add_cluster(const Lines& sentences, const Diagram& diagram) {
    Lines caption;
    for (const std::string& sentence : sentences) append_wrapped(caption, sentence);
    body_ += fmt::format("  subgraph cluster_{} {{\n    label={};\n", clusters_++, quoted(caption));
    const size_t first = nodes_;
    for (const Diagram::Box& box : diagram.boxes) add_node(box);
    // Graphviz leaves out a cluster with no node, and its caption with it.
    if (diagram.boxes.empty()) body_ += fmt::format("    n{} [style=invis];\n", nodes_++);
    for (size_t at = 0; at < diagram.arrows.size(); ++at) {
      add_edge(first + at, first + (at + 1) % diagram.boxes.size(), diagram.arrows[at]);
    }
    // It is the cycle as a whole that holds these, so they stand apart from its boxes.
    for (const auto& [box, arrow] : diagram.held) {
      const std::string through = arrow.name.empty() ? "" : " in " + arrow.name;
      body_ +=
          fmt::format("    n{} -> n{} [style=invis];\n", first + diagram.boxes.size() - 1, nodes_);
      add_node({.title = "keeps alive " + box.title,
                .detail = box.detail + through,
                .finalizer = box.finalizer},
               ", shape=note, style=filled");
    }
    body_ += "  }\n";
  }

  void add_finding(const Finding& finding) {
    const std::string help = help_of(finding);
    add_cluster({fmt::format("{}: {}", kind_with_marks(finding), title_of(finding)),
                 help.empty() ? "" : "help: " + help},
                to_diagram(finding));
  }

  std::string finish(const HeapFacts& heap, const std::string& summary) const {
    Lines caption = {legible(fmt::format("{}: {}", heap.name, summary), kLongestLabel)};
    if (heap.partial()) caption.emplace_back("partial: the dump lacks a part of the heap");
    return fmt::format(
        "digraph gcdump {{\n"
        "  graph [label={}, labelloc=t, fontname=Helvetica, fontsize=12, style=rounded, "
        "color=gray70];\n"
        "  node [shape=box, style=\"rounded,filled\", fillcolor=gray96, color=gray50, "
        "fontname=Helvetica, fontsize=11];\n"
        "  edge [color=gray40, fontname=Courier, fontsize=11];\n"
        "{}}}\n",
        quoted(caption), body_);
  }

 private:
  void add_node(const Diagram::Box& box, std::string style = "") {
    if (box.shape == Diagram::Shape::kRoot) style += ", shape=ellipse";
    if (box.shape == Diagram::Shape::kGap) style += ", style=\"rounded,dashed\"";
    if (box.finalizer) style += ", fillcolor=\"#fff1cc\", peripheries=2";
    body_ +=
        fmt::format("    n{} [label={}{}];\n", nodes_++,
                    quoted({box.title, box.detail, box.finalizer ? "(finalizer)" : ""}), style);
  }

  void add_edge(size_t from, size_t to, const Diagram::Arrow& arrow) {
    body_ += fmt::format("    n{} -> n{} [label={}{}{}];\n", from, to,
                         quoted({arrow.name, arrow.remark, arrow.cut ? "cut here" : ""}),
                         arrow.cut ? ", color=\"#c62828\", fontcolor=\"#c62828\", penwidth=2" : "",
                         arrow.unseen ? ", style=dashed" : "");
  }

  std::string body_;
  size_t clusters_ = 0;
  size_t nodes_ = 0;
};

}  // namespace

std::string to_dot(const Report& report, size_t limit) {
  DotGraph graph;
  size_t drawn = 0;
  for (const Finding& cause : report.causes) {
    if (!is_finding(cause.kind()) && !cause.at_fault) graph.add_finding(cause);
  }
  for (const Finding* finding : in_reading_order(report)) {
    if (drawn == limit) break;
    graph.add_finding(*finding);
    ++drawn;
  }
  const auto others = static_cast<uint64_t>(std::ranges::count_if(
      report.causes, [](const Finding& cause) { return !is_finding(cause.kind()); }));
  return graph.finish(report.heap,
                      count_drawn(drawn, report.findings.size(), "finding") +
                          (others == 0 ? "" : "; " + format_count(others, "other cause")));
}

std::string to_dot(const WhyReport& report) {
  DotGraph graph;
  uint64_t drawn = 0;
  for (const PathGroup& group : report.groups) {
    drawn += group.count;
    const std::string size = count_and_size(group);
    graph.add_cluster({group.cycle ? size + " that only the cycle beside this keeps alive"
                                   : fmt::format("{} at {}", size, to_expression(group.holder))},
                      to_diagram(group.path));
    if (group.cycle) graph.add_finding(*group.cycle);
  }
  return graph.finish(report.heap,
                      report.subject + ", " + count_drawn(drawn, report.count, "object"));
}

}  // namespace gcdump
