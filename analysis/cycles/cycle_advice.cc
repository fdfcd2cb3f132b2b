#include "analysis/cycles/cycle_advice.h"

#include <fmt/format.h>

#include <algorithm>

#include "support/quantity.h"

namespace gcdump {
namespace {

class Shape {
 public:
  Shape(const Vocabulary& vocabulary, std::span<const Step> steps, const Finding& finding)
      : vocabulary_(vocabulary), steps_(steps), finding_(finding), first_(finding.path.hops[0]) {}

  std::string help(Role named_for) const {
    if (finding_.kind == Kind::kUncollectable) {
      return "the collector never frees a cycle that a C type's legacy tp_del can reach; break the "
             "cycle yourself before you drop it, or have that type use tp_finalize";
    }
    if (named_for == Role::kModule) {
      return "a module or exec() namespace made at run time is a cycle through its functions' "
             "globals; load it once and reuse it, or clear its __dict__ when you are done";
    }
    if (named_for == Role::kClass) {
      return "a class made at run time is always a cycle; define it once at module level, or cache "
             "it";
    }
    if (has(Role::kTraceback)) return exception_help();
    if (named_for == Role::kTask || has(Role::kTask)) {
      return "an asyncio task was lost while it waited, for the loop holds tasks only weakly; keep "
             "what create_task() returns, and await or cancel it";
    }
    if (has(Role::kGenerator)) {
      return "a suspended generator or coroutine holds its locals, and one of them holds it; run "
             "it to its end, or close() it";
    }
    if (has(Role::kFrame)) {
      return "a frame is held by one of its own locals; `del` that variable in a `finally` block";
    }
    if (first_.edge.starts_with("closure ") && !has(Role::kInstance)) {
      return fmt::format(
          "a nested function refers to itself through `{0}`; move it to module level, or set `{0} "
          "= None` before the outer function returns",
          variable());
    }
    return attribute_help();
  }

 private:
  bool has(Role role) const {
    return std::any_of(steps_.begin(), steps_.end(),
                       [&](Step step) { return vocabulary_.role(step.source) == role; });
  }

  std::string_view variable() const {
    return std::string_view(first_.edge).substr(first_.edge.find(' ') + 1);
  }

  std::string exception_help() const {
    if (role_of_name(first_.edge) == EdgeRole::kVariable) {
      return fmt::format("a frame holds an exception raised in it; clear `{}` in a `finally` block",
                         variable());
    }
    return "a stored exception's traceback holds the frames that it passed through; store its "
           "message or `error.with_traceback(None)`, or clear it after use";
  }

  std::string attribute_help() const {
    if (first_.edge.starts_with(".__dict__")) {
      return "an object is its own __dict__; define __getattr__ and __setattr__ instead";
    }
    const std::vector<Hop>& hops = finding_.path.hops;
    const bool to_container =
        hops.size() > 1 && hops[1].edge.starts_with('[') && first_.edge.starts_with('.');
    if (to_container && (has(Role::kMethod) || has(Role::kFunction))) {
      return fmt::format(
          "a callback in `{}` holds an object that leads back here; remove it when you are done, "
          "or store a weakref.WeakMethod",
          first_.edge);
    }
    if (has(Role::kMethod) && !has(Role::kFunction)) {
      return "a bound method stored on its own object holds that object; look the method up when "
             "you need it, or store a weakref.WeakMethod";
    }
    if (has(Role::kFunction)) {
      return "a lambda or nested function holds the object that stores it; pass the object as an "
             "argument, or let the function hold a weakref.ref to it";
    }
    if (!first_.edge.starts_with('.')) {
      return "a container holds itself; remove the item, or clear() the container, when you are "
             "done. A dump with previews names the keys";
    }
    if (to_container) {
      return fmt::format("what is in `{}` points back at its holder; clear it when you are done",
                         first_.edge);
    }
    if (finding_.path.length == 1) {
      return fmt::format(
          "an object refers to itself; use a property, or set `{}` to None when you are done",
          first_.edge);
    }
    const bool peers = std::all_of(hops.begin(), hops.end(),
                                   [&](const Hop& hop) { return hop.edge == first_.edge; });
    const char* what = !peers                      ? "parent and child point at each other"
                       : finding_.path.length == 2 ? "two objects point at each other"
                                                   : "objects form a ring";
    return fmt::format("{}; make `{}` a weakref, or set it to None when you are done", what,
                       first_.edge);
  }

  const Vocabulary& vocabulary_;
  std::span<const Step> steps_;
  const Finding& finding_;
  const Hop& first_;
};

void advise_on_hidden(const Vocabulary& vocabulary, std::span<const Step> steps, Finding& finding) {
  const Heap& heap = vocabulary.heap();
  const auto blame = [&](Step step) {
    if (!is_hidden(heap, step.source, step.edge)) return 0;
    return is_container(vocabulary.role(step.source)) ? 1 : 2;
  };
  const Step worst = *std::max_element(steps.begin(), steps.end(),
                                       [&](Step a, Step b) { return blame(a) < blame(b); });
  finding.culprit = native_name(heap.type_of(worst.source));
  const Cut& cut = finding.cut.front();
  const std::string yours =
      cut.changeable ? fmt::format("clear `{}` of {} when you are done, or make it a weakref",
                                   cut.hop.edge, cut.hop.subject())
                     : "no Python attribute is on this cycle, so avoid making it";
  finding.help = fmt::format("{}. The author of the C type `{}` has to {}", yours, finding.culprit,
                             how_to_show_reference(heap, worst.source, worst.edge));
}

std::string headline(const Finding& finding, std::string_view subject, std::string_view how_long) {
  return fmt::format("{} × {} {} {} {}", format_count(finding.instances), subject,
                     finding.instances == 1 ? "keeps" : "keep", format_bytes(finding.bytes),
                     how_long);
}

std::string_view how_long(Kind kind) {
  switch (kind) {
    case Kind::kResurrection:
      return "until a collection runs the finalizers";
    case Kind::kUncollectable:
      return "for ever, in gc.garbage";
    case Kind::kHiddenCycle:
      return "for ever, unseen by the collector";
    default:
      return "until the next collection";
  }
}

}  // namespace

void advise(const Vocabulary& vocabulary, std::span<const Step> steps, Role named_for,
            Finding& finding) {
  const std::string subject =
      named_for == Role::kInstance ? finding.path.hops[0].subject() : finding.identity;
  finding.title = headline(finding, subject, how_long(finding.kind));
  if (finding.kind == Kind::kHiddenCycle) {
    advise_on_hidden(vocabulary, steps, finding);
  } else {
    finding.help = Shape(vocabulary, steps, finding).help(named_for);
  }
}

void advise_on_held(Finding& finding) {
  const std::string subject =
      finding.finalizers[0].name + (finding.finalizers.size() > 1 ? " and others" : "");
  finding.title = headline(finding, subject, how_long(finding.kind));
  finding.help = finding.kind == Kind::kUncollectable
                     ? "a cycle holds an object with a legacy tp_del, which the collector sets "
                       "aside; cut that cycle"
                     : "a cycle holds an object with a finalizer, which therefore runs late and "
                       "may revive it; cut that cycle, or close the object yourself";
}

std::string how_to_show_reference(const Heap& heap, ObjectIndex source, EdgeIndex edge) {
  if (!heap.type_of(source).gc) {
    return "add Py_TPFLAGS_HAVE_GC, with a tp_traverse and a tp_clear for its references";
  }
  if (!heap.is_tracked(source)) return "call PyObject_GC_Track() once an instance is filled in";
  if (heap.edge_text(edge) == ".__class__") return "add Py_VISIT(Py_TYPE(self)) to its tp_traverse";
  return "visit this reference in its tp_traverse, and release it in its tp_clear";
}

}  // namespace gcdump
