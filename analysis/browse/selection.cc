#include "analysis/browse/selection.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "analysis/browse/expression_starts.h"
#include "support/error.h"
#include "support/quantity.h"
#include "support/text.h"

namespace gcdump {
namespace {

constexpr size_t kMostSuggested = 5;
constexpr size_t kLongestQuoted = 120;

// How far one reading of the expression went.
struct Attempt {
  ObjectList objects;  // before the step that failed, if one did
  size_t length = 0;   // of the text that led to those
  std::optional<ExpressionStep> failed_step;
  std::vector<std::string> ambiguous;
  InexactSteps inexact;
};

class Selector {
 public:
  // The key of a context is itself an expression, which may not have such keys again.
  Selector(HeapSession& session, std::string_view expression, bool is_key = false)
      : session_(session),
        follower_(session),
        text_(expression),
        scope_(take_scope(text_)),
        is_key_(is_key) {}

  // The first attempt that succeeds, or else the one that went furthest.
  std::optional<Attempt> best_attempt() {
    std::optional<Attempt> best;
    for (ExpressionStart& start : find_starts(session_, text_, scope_)) {
      Attempt attempt = try_from(std::move(start));
      if (has_succeeded(attempt)) return attempt;
      if (!best || attempt.length > best->length) best = std::move(attempt);
    }
    return best;
  }

  bool has_succeeded(const Attempt& attempt) const {
    return attempt.length == text_.size() && attempt.ambiguous.empty();
  }

  std::string explain_unknown_start() {
    const std::string_view name = text_.substr(0, length_of_identifier(text_));
    if (parse_address(name))
      return fmt::format(
          "no object has the address {}; an address is what id() gave in the process, at the time "
          "of the dump",
          name);
    if (!scope_.function.empty())
      return fmt::format(
          "no call of {}() has {}; `gcdump threads` lists the calls and their variables",
          scope_.function, shorten(text_, kLongestQuoted));
    if (name.empty())
      return fmt::format(
          "\"{}\" names no object; start with a module, a variable or an address, as in "
          "app.CACHE['key']",
          shorten(text_, kLongestQuoted));
    const std::vector<std::string> similar = names_similar_to(session_, name);
    return fmt::format("no module, class or variable is named {}; {}", name,
                       similar.empty() ? "`gcdump top` lists the largest objects"
                                       : fmt::format("did you mean {}?", fmt::join(similar, ", ")));
  }

  std::string explain(const Attempt& attempt) {
    const std::string done = shorten(text_.substr(0, attempt.length), kLongestQuoted);
    if (!attempt.ambiguous.empty()) {
      const size_t shown = std::min(attempt.ambiguous.size(), 2 * kMostSuggested);
      return fmt::format("{} is ambiguous; write one of {}{}", done,
                         fmt::join(std::span(attempt.ambiguous).first(shown), ", "),
                         shown < attempt.ambiguous.size() ? ", …" : "");
    }
    if (!attempt.failed_step)
      return fmt::format("\"{}\" cannot follow {}; a step is .name, ['key'], [3] or [*]",
                         shorten(text_.substr(attempt.length), kLongestQuoted), done);
    const ObjectIndex object = largest_of(attempt.objects);
    const std::string what = attempt.objects.size() > 1
                                 ? format_count(attempt.objects.size(), "object")
                                 : spell_object(describe_object(session_.vocabulary(), object));
    const std::string step = shorten(attempt.failed_step->text, kLongestQuoted);
    return fmt::format("{} ({}) has no {}; {}", done, what, step,
                       advice_at(object, attempt.failed_step->name));
  }

  ObjectIndex largest_of(const ObjectList& objects) {
    if (objects.size() == 1) return objects[0];
    const PathTree& tree = session_.path_tree();
    return std::ranges::max(objects, {}, [&](ObjectIndex each) { return tree.bytes_below(each); });
  }

 private:
  Attempt try_from(ExpressionStart start) {
    Attempt attempt{std::move(start.objects), start.length, {}, std::move(start.ambiguous)};
    if (!attempt.ambiguous.empty()) return attempt;
    std::string_view rest = text_.substr(start.length);
    const std::vector<ExpressionStep> steps = take_steps(rest);
    for (const ExpressionStep& step : steps) {
      ObjectList next;
      if (step.name != kSkippedSteps) {
        next = follow(attempt.objects, step.name, attempt.inexact);
      } else if (&step == &steps.back()) {
        next = attempt.objects.copy();
      } else {
        next = follower_.descendants_of(attempt.objects);
      }
      if (next.empty()) {
        attempt.failed_step = step;
        break;
      }
      attempt.objects = std::move(next);
      attempt.length = step.text.data() + step.text.size() - text_.data();
    }
    return attempt;
  }

  ObjectList follow(const ObjectList& from, const std::string& name, InexactSteps& inexact) {
    const Reference reference = Reference::parse(name);
    if (is_key_ || !reference.is_item() ||
        session_.vocabulary().family(from[0]) != Family::kContext)
      return follower_.follow(from, name, inexact);
    if (reference.name.empty()) return follower_.values_in_contexts(from, kNoObject);
    Selector key(session_, reference.name, true);
    const std::optional<Attempt> variable = key.best_attempt();
    if (!variable || !key.has_succeeded(*variable)) return {};
    return follower_.values_in_contexts(from, variable->objects[0]);
  }

  std::string advice_at(ObjectIndex object, const std::string& name) {
    const Reference wanted = Reference::parse(name);
    const uint32_t length = session_.edges().length_of(object);
    const bool has_keys = is_dict(session_.vocabulary().family(object));
    std::vector<std::string> choices = follower_.choices_at(object);
    // Without their punctuation, so that ['name'] finds .name.
    std::vector<std::string> bare;
    bare.reserve(choices.size());
    for (std::string& choice : choices) {
      bare.emplace_back(Reference::parse(choice).name);
      if (!choice.starts_with('.') && !choice.starts_with('[')) choice.insert(0, "→ ");
    }
    std::vector<std::string> similar = closest(wanted.name, bare, kMostSuggested);
    for (std::string& each : similar) each = choices[std::ranges::find(bare, each) - bare.begin()];
    if (!similar.empty()) return fmt::format("did you mean {}?", fmt::join(similar, ", "));

    bool lacks_keys = false;
    for (const EdgeIndex edge : session_.heap().edges(object))
      lacks_keys |= has_keys && session_.vocabulary().kind(edge) == Reference::Kind::kAnyItem;
    if (lacks_keys && !wanted.name.starts_with('#'))
      return fmt::format(session_.heap().header().previews
                             ? fmt::runtime("a dump has only simple keys, such as strings and "
                                            "numbers, so give a position from [#0] to [#{}]")
                             : fmt::runtime("the dump has no keys of dicts, so give a position "
                                            "from [#0] to [#{}], or take the dump with --previews"),
                         length - 1);
    if (length > 0 && wanted.is_item() && (!has_keys || wanted.name.starts_with('#')))
      return fmt::format("its items go from [{0}0] to [{0}{1}]", has_keys ? "#" : "", length - 1);
    std::stable_partition(choices.begin(), choices.end(),
                          [](const std::string& each) { return !each.starts_with(".__"); });
    const size_t shown = std::min(choices.size(), 2 * kMostSuggested);
    if (shown == 0)
      return length > 0 ? fmt::format("it has {}, such as [0]", format_count(length, "item"))
                        : "it has no entries or fields in the dump";
    return fmt::format("it has {}{}", fmt::join(std::span(choices).first(shown), ", "),
                       shown < choices.size() ? ", …" : "");
  }

  HeapSession& session_;
  StepFollower follower_;
  std::string_view text_;
  const ExpressionScope scope_;
  const bool is_key_;
};

}  // namespace

SelectedObject select_object(HeapSession& session, std::string_view expression) {
  Selector selector(session, expression);
  const std::optional<Attempt> attempt = selector.best_attempt();
  if (attempt && selector.has_succeeded(*attempt))
    return {selector.largest_of(attempt->objects), attempt->objects.size(), attempt->inexact};
  throw UsageError(
      fmt::format("{}: {}", session.heap().name(),
                  attempt ? selector.explain(*attempt) : selector.explain_unknown_start()));
}

}  // namespace gcdump
