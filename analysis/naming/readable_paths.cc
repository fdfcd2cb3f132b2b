#include "analysis/naming/readable_paths.h"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>

#include "collector/collector.h"
#include "support/containers/flat_map.h"
#include "support/interned.h"
#include "support/text.h"

namespace gcdump {
namespace {

constexpr size_t kLongestPeriod = 6;
constexpr size_t kFewestRepeats = 3;
constexpr size_t kLongestUnfolded = 8;
constexpr size_t kHopsAtEachEnd = 12;

// Whether Python could write the key after a dot.
bool is_identifier(const Reference& key) {
  return key.kind == Reference::Kind::kStringKey &&
         std::ranges::all_of(key.name, [](unsigned char letter) {
           return std::isalnum(letter) != 0 || letter == '_' || letter >= 0x80;
         });
}

// Continues a hop whose reference so far leads into plumbing.
void extend(Hop& hop, const Reference& next) {
  const bool is_first = hop.inner.empty();
  const bool in_attributes = is_first && hop.follows(Link::kNamespace);
  const bool in_globals = is_first && hop.follows(Link::kGlobals);
  if (hop.route || hop.reference.is_variable() || next.kind == Reference::Kind::kUnnamed) return;
  if ((in_attributes || in_globals) && is_identifier(next)) {
    hop.reference = in_attributes ? Reference::attribute(next.name)
                                  : Reference{Reference::Kind::kGlobal, Link::kNone, next.name};
  } else if (next.is_variable() && !in_attributes && !in_globals) {
    hop.reference = next;
    hop.inner.clear();
  } else {
    hop.inner.push_back(next);
  }
}

// The steps that make one hop. A path may have millions of these, but few are ever described.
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

Hop describe_object(const Vocabulary& vocabulary, ObjectIndex object) {
  const Heap& heap = vocabulary.heap();
  const Note note = heap.note(object);
  const Type& type = vocabulary.type_of(object);
  const bool top_level =
      note.label != 0 && heap.strings()[note.label].find('<') == std::string::npos;
  return {.type = type,
          .label = std::string(heap.strings()[note.label != 0 ? note.label : note.preview]),
          .place = {std::string(heap.strings()[note.file]), note.line},
          .interpreter = heap.interpreter_of(object),
          .has_own_name = top_level && (type.role == Role::kModule || type.role == Role::kClass),
          .finalizer = has_pending_finalizer(heap, object) || heap.type_of(object).tp_del};
}

NativeRoute route_to(const Heap& heap, ObjectIndex node) {
  NativeRoute route{.library = std::string(heap.strings()[heap.note(node).file])};
  if (const StructureRecord* structure = heap.structure(node)) {
    for (const std::string& name : structure->classes) route.classes.push_back(intern(name));
    route.skipped = structure->skipped;
  }
  return route;
}

Hop fold_hop(const Vocabulary& vocabulary, std::span<const Step> steps) {
  const Heap& heap = vocabulary.heap();
  Hop hop = describe_object(vocabulary, steps.front().source);
  for (const Step& step : steps) {
    if (&step == steps.data()) {
      hop.reference = vocabulary.reference(step.edge);
    } else {
      extend(hop, vocabulary.reference(step.edge));
    }
    if (vocabulary.is_structure(heap.target(step.edge)))
      hop.route = route_to(heap, heap.target(step.edge));
    hop.cut |= step.cut;
    hop.inferred |= heap.edge_name(step.edge).is_inferred();
    if (heap.is_guessed(step.edge)) hop.basis = Basis::kGuessed;
    hop.unseen |= heap.is_unseen(step.edge);
  }
  // The collector untracks tuples and dicts only when nothing in them can be on a cycle that it
  // sees, so they are not at fault. Other objects that are not tracked are.
  const ObjectIndex source = steps.front().source;
  hop.unseen |= !heap.is_tracked(source) && !is_container(vocabulary.role(source));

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
    if (shown[at].repeated) hop.reference = hop.reference.without_key();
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

// Its class has a descriptor for each field, in their order.
std::vector<std::string_view> fields_of_named_tuple(const Vocabulary& vocabulary,
                                                    ObjectIndex tuple) {
  if (vocabulary.family(tuple) != Family::kTuple) return {};
  const ObjectIndex members =
      vocabulary.follow(vocabulary.follow(tuple, ".__class__"), ".__dict__");
  if (members == kNoObject) return {};
  std::vector<std::string_view> names;
  for (const EdgeIndex edge : vocabulary.heap().edges(members)) {
    if (vocabulary.type_of(vocabulary.heap().target(edge)).name.ends_with("._tuplegetter"))
      names.push_back(vocabulary.reference(edge).name);
  }
  return names;
}

Reference by_field_name(const Vocabulary& vocabulary, ObjectIndex source, const Reference& item) {
  const std::optional<uint64_t> index = parse_number(item.name);
  if (item.kind != Reference::Kind::kItem || !index) return item;
  const std::vector<std::string_view> names = fields_of_named_tuple(vocabulary, source);
  return *index < names.size() ? Reference::attribute(names[*index]) : item;
}

bool is_last_exception(const Hop& hop) {
  return hop.is_module("sys") && hop.reference.is_attribute() &&
         hop.reference.name.starts_with("last_");
}

bool is_through_ending(const Heap& heap, const Path& path) {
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
  const auto variable = std::ranges::find(hops, Reference::Kind::kLocal,
                                          [](const Hop& hop) { return hop.reference.kind; });
  if (variable == hops.end() || !is_through_ending(heap, path)) return path;
  hops.erase(hops.begin(), variable);
  path.length = hops.size();
  return path;
}

}  // namespace gcdump
