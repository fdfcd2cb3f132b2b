#include "analysis/naming/readable_paths.h"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>

#include "collector/collector.h"
#include "support/containers/flat_map.h"

namespace gcdump {
namespace {

constexpr size_t kLongestPeriod = 6;
constexpr size_t kFewestRepeats = 3;
constexpr size_t kLongestUnfolded = 8;
constexpr size_t kHopsAtEachEnd = 12;
constexpr size_t kMostStepsInHop = 4;

// The text inside ['...'], if Python could write it after a dot.
std::optional<std::string_view> identifier_in(std::string_view key) {
  if (role_of_name(key) != EdgeRole::kNamedKey) return std::nullopt;
  const std::string_view name = key.substr(2, key.size() - 4);
  const bool plain = std::all_of(name.begin(), name.end(), [](unsigned char letter) {
    return std::isalnum(letter) != 0 || letter == '_' || letter >= 0x80;
  });
  return plain ? std::optional(name) : std::nullopt;
}

std::string join_edges(const std::string& outer, const std::string& inner) {
  const auto name = identifier_in(inner);
  const std::string joined = outer + (inner.starts_with('<') ? " " : "") + inner;
  switch (role_of_name(outer)) {
    case EdgeRole::kNamespace:
      return name ? fmt::format(".{}", *name) : joined;
    case EdgeRole::kGlobals:
      return name ? fmt::format("global {}", *name) : joined;
    case EdgeRole::kVariable:
      return outer;
    default:
      return role_of_name(inner) == EdgeRole::kVariable ? inner : joined;
  }
}

// A hop before it has any text. A path may have millions, of which few are ever spelt out.
struct Span {
  uint32_t first_step;
  uint32_t steps;
  uint64_t shape;
};

BigVector<Span> split_into_hops(const Vocabulary& vocabulary, std::span<const Step> steps) {
  const Heap& heap = vocabulary.heap();
  BigVector<Span> spans;
  for (uint32_t at = 0; at < steps.size();) {
    const TypeIndex type = vocabulary.canonical(heap.object(steps[at].source).type);
    Span span{at, 0, type};
    bool more = true;
    for (; more && at < steps.size() && span.steps < kMostStepsInHop; ++at, ++span.steps) {
      span.shape = mix_bits(span.shape, heap.edge_name(steps[at].edge).string());
      more = vocabulary.enters_plumbing(steps[at].edge);
    }
    spans.push_back(span);
  }
  return spans;
}

struct Run {
  size_t period = 1;
  size_t repeat = 1;
};

Run longest_run(const BigVector<Span>& spans, size_t start) {
  Run best;
  if (spans.size() <= kLongestUnfolded) return best;
  for (size_t period = 1; period <= kLongestPeriod; ++period) {
    size_t end = start + period;
    while (end < spans.size() && spans[end].shape == spans[end - period].shape) ++end;
    const Run run{period, (end - start) / period};
    if (run.repeat >= kFewestRepeats && run.period * run.repeat > best.period * best.repeat) {
      best = run;
    }
  }
  return best;
}

struct Shown {
  size_t span;
  Run run;  // on the last hop of a period
  bool repeated;
};

}  // namespace

Hop describe_object(const Heap& heap, ObjectIndex object) {
  const Note note = heap.note(object);
  const TypeRecord& type = heap.type_of(object);
  const std::string_view family = type.family.empty() ? type.name : type.family;
  const bool top_level =
      note.label != 0 && heap.strings()[note.label].find('<') == std::string::npos;
  return {.type = type.name,
          .label = std::string(heap.strings()[note.label != 0 ? note.label : note.preview]),
          .place = {std::string(heap.strings()[note.file]), note.line},
          .has_own_name = top_level && (family == "module" || family == "type"),
          .finalizer = has_pending_finalizer(heap, object) || type.tp_del};
}

Hop fold_hop(const Vocabulary& vocabulary, std::span<const Step> steps) {
  const Heap& heap = vocabulary.heap();
  Hop hop = describe_object(heap, steps.front().source);
  for (const Step& step : steps) {
    const std::string text = heap.edge_text(step.edge);
    hop.edge = &step == steps.data() ? text : join_edges(hop.edge, text);
    hop.cut |= step.cut;
    hop.inferred |= heap.edge_name(step.edge).is_inferred();
    hop.guessed |= heap.is_guessed(step.edge);
    hop.unseen |= heap.is_unseen(step.edge);
  }
  // The collector untracks tuples and dicts only when nothing in them can be on a cycle that it
  // sees, so they are not at fault. Other objects that are not tracked are.
  const ObjectIndex source = steps.front().source;
  hop.unseen |= !heap.is_tracked(source) && !is_container(vocabulary.role(source));
  if (hop.edge.empty()) hop.edge = "<unnamed>";
  return hop;
}

Path fold_path(const Vocabulary& vocabulary, std::span<const Step> steps) {
  const BigVector<Span> spans = split_into_hops(vocabulary, steps);
  BigVector<Shown> shown;
  for (size_t at = 0; at < spans.size();) {
    const Run run = longest_run(spans, at);
    for (size_t offset = 0; offset < run.period; ++offset) {
      shown.push_back({at + offset, offset + 1 == run.period ? run : Run{}, run.repeat > 1});
    }
    at += run.period * run.repeat;
  }

  Path path{.length = spans.size()};
  for (size_t at = 0; at < shown.size(); ++at) {
    const Span span = spans[shown[at].span];
    Hop& hop =
        path.hops.emplace_back(fold_hop(vocabulary, steps.subspan(span.first_step, span.steps)));
    if (shown[at].repeated) hop.edge = general_edge(hop.edge);
    hop.repeat = shown[at].run.repeat;
    hop.period = static_cast<uint32_t>(shown[at].run.period);
    // The gap must not fall inside a period.
    if (at + 1 >= kHopsAtEachEnd && (!shown[at].repeated || hop.repeat > 1)) {
      size_t resume = shown.size() - std::min(shown.size(), kHopsAtEachEnd);
      while (resume > at + 1 && shown[resume - 1].repeated && shown[resume - 1].run.repeat == 1) {
        --resume;
      }
      if (resume <= at + 1) continue;
      hop.skipped = shown[resume].span - shown[at + 1].span;
      at = resume - 1;
    }
  }
  return path;
}

std::string to_expression(std::span<const Hop> hops, Detail detail) {
  std::string text;
  std::string scope;
  bool in_container = false;  // which is then the holder, whatever names come after it
  for (size_t at = 0; at < hops.size(); ++at) {
    const Hop& hop = hops[at];
    if (hop.has_own_name && !in_container) {
      text = hop.label;
      scope.clear();
    } else if (at == 0 && !hop.label.empty() && hop.type == "frame") {
      scope = fmt::format(" in {}()", hop.label);
    } else if (at == 1 && hops[0].edge.starts_with('<')) {
      text = fmt::format("({})", hop.subject());
      if (hops[0].edge == "<garbage>") scope = " in garbage";
    }
    const bool postfix = hop.edge.starts_with('.') || hop.edge.starts_with('[');
    const bool names_module = at == 1 && hops[0].edge == "sys.modules";
    in_container |= !names_module && hop.edge.starts_with('[');
    const bool exact =
        detail == Detail::kExact || names_module ||
        (detail == Detail::kNamesOnly && role_of_name(hop.edge) == EdgeRole::kNamedKey);
    const std::string edge = exact ? hop.edge : general_edge(hop.edge);
    text += postfix || text.empty() ? edge : " → " + edge;
    if (hop.repeat > 1 || hop.skipped > 0) text += "…";
  }
  return text + scope;
}

std::vector<Hop> as_proved(std::span<const Hop> hops) {
  std::vector<Hop> proved(hops.begin(), hops.end());
  for (Hop& hop : proved) hop.edge = hop.proved_edge();
  return proved;
}

std::string general_edge(std::string_view edge) {
  return edge.starts_with('[') ? "[*]" : std::string(edge);
}

bool is_through_ending(const Heap& heap, const Path& path) {
  const auto is_last_exception = [](const Hop& hop) {
    return hop.label == "sys" && hop.edge.starts_with(".last_");
  };
  // A program that dumps itself at exit has the frame of gcdump's handler, and not the header's
  // key.
  const auto is_exit_handler = [](const Root& root) {
    return root.record.file.ends_with("_dump_at_exit.py");
  };
  return std::ranges::any_of(path.hops, is_last_exception) &&
         (heap.header().exiting || std::ranges::any_of(heap.roots(), is_exit_handler));
}

Path from_ended_frame(const Heap& heap, Path path) {
  std::vector<Hop>& hops = path.hops;
  const auto variable =
      std::ranges::find_if(hops, [](const Hop& hop) { return hop.edge.starts_with("local "); });
  if (variable == hops.end() || !is_through_ending(heap, path)) return path;
  hops.erase(hops.begin(), variable);
  path.length = hops.size();
  return path;
}

}  // namespace gcdump
