#include "report/help.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "report/remedy_text.h"
#include "support/quantity.h"

namespace gcdump {
namespace {

struct Advice {
  std::string problem;
  std::string fix;
};

std::string_view fix_for(Omission omission) {
  // In the order of Omission.
  constexpr std::string_view kFixes[] = {
      "add Py_TPFLAGS_HAVE_GC, with a tp_traverse and a tp_clear for its references",
      "call PyObject_GC_Track() once an instance is filled in",
      "add Py_VISIT(Py_TYPE(self)) to its tp_traverse",
      "visit this reference in its tp_traverse, and release it in its tp_clear"};
  return kFixes[static_cast<size_t>(omission)];
}

// A frame that holds the exception keeps the cycle, whatever happens to the stored exception.
Advice advise_on_stored_exception(const Cycle& cycle) {
  std::vector<std::string_view> variables;
  for (const Cut& cut : cycle.cut) {
    if (cut.hop.reference.kind == Reference::Kind::kLocal)
      variables.push_back(cut.hop.reference.name);
  }
  return {"A stored exception's traceback holds the frames that it passed through.",
          variables.empty()
              ? "Store its message or `error.with_traceback(None)` instead, or clear it after use."
              : fmt::format("Use `del {}` in a `finally` block, and call traceback.clear_frames() "
                            "on the traceback once it has been handled.",
                            fmt::join(variables, ", "))};
}

Advice advise_on_form(const Cycle& cycle, const Hop& cut) {
  using enum Cycle::Form;
  const std::string name = spell_reference(cut);
  const std::string weaken =
      fmt::format("Make `{}` a weakref, or set it to None when you are done.", name);
  switch (cycle.form) {
    case kNamespaceMadeAtRunTime:
      return {
          "A module or exec() namespace is always a cycle, because its functions refer to their "
          "globals.",
          "Load it once and reuse it, or clear its __dict__ when you are done."};
    case kClassMadeAtRunTime:
      return {"A class is always a cycle, and this one is created while the program runs.",
              "Define it once at module level, or cache it."};
    case kExceptionInVariable:
      return {"A frame holds an exception whose traceback refers back to the frame.",
              fmt::format("Set `{0}` to None, or `del {0}`, in a `finally` block.",
                          cut.reference.name)};
    case kStoredException:
      return advise_on_stored_exception(cycle);
    case kLostTask:
      return {
          "An asyncio task was lost while it was waiting, because the loop holds tasks only "
          "weakly.",
          "Keep the task that create_task() returns, and await or cancel it."};
    case kSuspendedGenerator:
      return {
          "A suspended generator or coroutine holds its variables, and one of them refers back to "
          "it.",
          "Run it to its end, or close() it."};
    case kFrameInOwnVariable:
      return {"A frame is held by one of its own variables.",
              "Use `del` on that variable in a `finally` block."};
    case kRecursiveClosure:
      return {fmt::format("A nested function refers to itself through `{}`.", cut.reference.name),
              fmt::format(
                  "Move it to module level, or set `{} = None` before the outer function returns.",
                  cut.reference.name)};
    case kOwnDict:
      return {"An object is its own __dict__.", "Define __getattr__ and __setattr__ instead."};
    case kCallbackInContainer:
      return {fmt::format("A callback in `{}` holds an object that refers back to the container.",
                          name),
              "Remove the callback when you are done, or store a weakref.WeakMethod."};
    case kBoundMethod:
      return {"A bound method holds its object, and here it is stored on that object.",
              "Look the method up when you need it, or store a weakref.WeakMethod."};
    case kClosureInAttribute:
      return {"A lambda or nested function holds the object that stores it.",
              "Pass the object as an argument, or let the function hold a weakref.ref to it."};
    case kContainerInItself:
      return {"A container holds itself.",
              "Remove the item, or clear() the container, when you are done. A dump with previews "
              "shows the keys."};
    case kItemsPointBack:
      return {fmt::format("The items in `{}` refer back to its owner.", name),
              "Clear it when you are done."};
    case kSelfReference:
      return {"An object refers to itself.",
              fmt::format("Use a property, or set `{}` to None when you are done.", name)};
    case kParentAndChild:
      return {"A parent and its child refer to each other.", weaken};
    case kPair:
      return {"Two objects refer to each other.", weaken};
    case kRing:
      return {"These objects form a ring.", weaken};
  }
  return {};
}

Advice advise_on_cycle(const Finding& finding, const Cycle& cycle) {
  const bool is_uncollectable = cycle.kind == Kind::kUncollectable;
  if (!finding.held_by.empty() && is_uncollectable)
    return {"A cycle holds an object with a legacy tp_del, which the collector does not free.",
            "Cut that cycle."};
  if (!finding.held_by.empty())
    return {
        "A cycle holds an object with a finalizer, so the finalizer runs late and may revive the "
        "object.",
        "Cut that cycle, or close the object yourself."};
  if (is_uncollectable)
    return {"The collector never frees a cycle that an object with a legacy tp_del can reach.",
            "Break the cycle yourself before you drop it, or have that C type use tp_finalize."};
  if (cycle.kind != Kind::kHiddenCycle) return advise_on_form(cycle, finding.path.hops[0]);
  const Cut& cut = cycle.cut.front();
  return {fmt::format("The author of the C type `{}` {} to {}.", finding.culprit,
                      finding.is_suspected() ? "may have" : "has", fix_for(cycle.omission)),
          cut.changeable
              ? fmt::format("Until then, clear `{}` of {} when you are done, or make it a weakref.",
                            spell_reference(cut.hop), spell_object(cut.hop))
              : "No Python attribute is on this cycle, so Python code cannot cut it."};
}

Advice advise_on_breach(const Finding& finding, const ProtocolBreach& breach) {
  using enum ProtocolBreach::Rule;
  switch (breach.rule) {
    case kExtraVisit:
      return {
          "tp_traverse must visit only the references that the object owns, once each, or the "
          "collector may free an object that is in use.",
          "Remove the extra Py_VISIT, or add the missing Py_INCREF."};
    case kShortCount:
      return {
          "C code stored this object without a Py_INCREF, or released it once too often, so it may "
          "be freed while it is in use.",
          "Look at the extension that makes it or that it was passed to."};
    case kTrackedAfterDeath:
      return {
          "tp_dealloc must call PyObject_GC_UnTrack() first, before the object goes on a free "
          "list."};
    case kCycleWithoutClear:
    case kNoClear:
      return {"A container that can be changed needs a tp_clear.",
              "Add one that calls Py_CLEAR on each of its references."};
    default:
      return {
          fmt::format("The author of {} has to {}.", finding.culprit, fix_for(breach.omission))};
  }
}

Advice advise(const Finding& finding) {
  if (const Cycle* cycle = finding.as<Cycle>()) return advise_on_cycle(finding, *cycle);
  if (const ProtocolBreach* breach = finding.as<ProtocolBreach>())
    return advise_on_breach(finding, *breach);
  if (finding.as<RisingRefcount>() != nullptr)
    return {"C code takes references to this object and does not release them.",
            "Look for a missing Py_DECREF in the extension or call that it is passed to."};
  if (const Holder* holder = finding.as<Holder>();
      holder != nullptr && !finding.open_files.empty()) {
    uint64_t open = 0;
    for (const Tally& files : finding.open_files) open += files.count;
    const uint64_t limit = holder->descriptor_limit * std::max<size_t>(finding.pids.size(), 1);
    return {fmt::format(
                "These take {} of the {} file descriptors that the process may have (ulimit -n).",
                format_count(open), format_count(limit)),
            "Close each one when its work is done, for example with a `with` block."};
  }
  const RemedyText& text = text_of(finding.remedy);
  return {std::string(text.problem), std::string(text.fix)};
}

}  // namespace

std::string help_of(const Finding& finding) {
  const auto [problem, fix] = advise(finding);
  const std::string upgrade = "look for a fix in a newer release, or report it to the maintainers.";
  std::vector<std::string> sentences = {problem, fix};
  if (finding.is_fix_in_library && finding.kind() != Kind::kHiddenCycle) {
    sentences[1] =
        fmt::format("This happens inside {}, not in your code, so {}", finding.library, upgrade);
    // The fix for a cycle is exact, and is worth passing on.
    if (finding.as<Cycle>() != nullptr) sentences.push_back("This is the fix to suggest: " + fix);
    if (finding.waiters() != nullptr)
      sentences.emplace_back("Also check that your code closes the object that started them.");
  } else if (!finding.library.empty() &&
             (finding.remedy == Remedy::kLibraryTable || finding.remedy == Remedy::kNativeObject)) {
    sentences.push_back("Otherwise, " + upgrade);
  }
  std::erase(sentences, "");
  return fmt::format("{}", fmt::join(sentences, " "));
}

}  // namespace gcdump
