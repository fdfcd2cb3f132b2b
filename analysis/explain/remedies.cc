#include "analysis/explain/remedies.h"

#include <algorithm>
#include <array>

namespace gcdump {
namespace {

struct Remedy {
  std::string_view name;
  std::array<std::string_view, 4> needs;
  std::string_view help;
  std::array<std::string_view, 2> calls = {};
};

// The more particular first. tests/cli/test_remedies.py applies each to a program that leaks.
// clang-format off
constexpr Remedy kRemedies[] = {
    {"imports", {"imports"}, "modules were imported between the dumps"},
    {"stranded", {"stranded"},
     "no root leads to these, yet the collector leaves them; `gcdump analyze` on the later dump "
     "shows hidden cycles, and what gc.freeze() hides"},
    {"missing-decref", {"unowned"},
     "their refcounts say that C code holds them, and no object shows it; look for a missing "
     "Py_DECREF in the extension or call that makes them, or for a cache kept in C"},
    {"cancel-task", {"waiting-task"},
     "a task that waits is never freed; cancel() it, or its scope, once its result is not wanted, as "
     "with the one that loses a race in wait() or as_completed()"},
    {"kill-greenlet", {"waiting-greenlet"},
     "the collector never frees a suspended greenlet; kill() it when its owner is done, or give its "
     "wait a timeout"},
    {"cancel-timer", {"waiting-thread", "type Timer"},
     "each Timer is a thread that keeps its callback until it fires; cancel() it once it is not needed"},
    {"end-thread", {"waiting-thread"},
     "each thread holds its variables until it returns; tell it to stop and join() it, or use a pool"},
    {"ipython-out", {"ipython"},
     "IPython keeps the result of every cell, in Out and as _1, _2…; `%reset out` drops all but the "
     "last three, and starting it with --cache-size=0 keeps none"},
    {"last-exception", {"last-exception"},
     "this is the last uncaught exception, which an interactive session keeps with its frames for "
     "a post-mortem; raise a small one in its place, as with `1/0`"},
    {"finalize-holds-object", {"finalize", "holds-referent"},
     "the callback of a weakref.finalize, or an argument of it, holds the object, which so never "
     "dies; pass a plain function and only the resource to release",
     {"finalize"}},
    {"finalize-repeats", {"finalize"},
     "each weakref.finalize stays until its object dies, and these objects live on; register once "
     "for each object, or detach() the finalizer"},
    {"value-holds-key", {"owner WeakKeyDictionary", "value-holds-key"},
     "each value refers to its own key, which so never dies; give the value a weakref to it, or "
     "store the value on the key itself"},
    {"abc-cache", {"abc-cache"},
     "issubclass() and isinstance() on an abstract class ask all its subclasses, and each keeps the "
     "answer; test `Base in cls.__mro__`, or make fewer classes",
     {"issubclass", "isinstance"}},
    {"classes-at-run-time", {"piles classes"},
     "these classes were made while the program ran, and are large; make one, and use it each time"},
    {"copy-view", {"below ndarray.base", "no-swelling"},
     "a slice or view keeps the whole array that it was cut from; store a copy(), so that the base "
     "can go"},
    {"copy-memoryview", {"piles memoryview"},
     "a memoryview keeps the whole buffer that it was cut from; store bytes(view)"},
    {"plain-string", {"string-holds-more"},
     "each of these strings refers to what it came from; store `str(value)`, which does not"},
    {"timer-context", {"type TimerHandle", "type Context"},
     "a timer copies the context variables of whoever sets it; pass `context=contextvars.Context()` "
     "to call_later(), or reset the variable first",
     {"call_later", "call_at"}},
    {"pending-timers", {"piles TimerHandle"},
     "a timer keeps its callback and arguments until it fires; cancel() it once it is not needed",
     {"call_later", "call_at"}},
    {"cache-keeps-self", {"keeps-self"},
     "a cache on a method keeps each `self` alive; use functools.cached_property, or a cache for each "
     "instance; a maxsize only limits how many"},
    {"cache-without-bound", {"owner _lru_cache_wrapper", "held-in <cache>"},
     "a cache keeps its arguments and its results; where they never repeat, give it a maxsize"},
    {"cache-with-bound", {"owner _lru_cache_wrapper"},
     "a cache keeps its arguments and its results; this one stops growing at its maxsize, which a "
     "smaller one lowers"},
    {"raised-again", {"piles traceback"},
     "each raise of the same exception object adds to its traceback; raise a new one"},
    {"stored-exception", {"edge .tb_frame"},
     "a stored exception keeps the frames that it passed through, with their variables; store its "
     "message, or `error.with_traceback(None)`"},
    {"finished-tasks", {"piles futures", "edge ._result"},
     "a finished task or future keeps its result; drop it when it is done, as with "
     "`task.add_done_callback(tasks.discard)`"},
    {"default-argument", {"default-argument"},
     "a default argument is made once, and shared by every call; default to None instead"},
    {"handlers", {"held-in .handlers", "piles", "type Manager"},
     "a logger keeps every handler that is added to it; add one at start-up, or removeHandler() it",
     {"addHandler"}},
    {"loggers", {"held-in .loggerDict"},
     "loggers are never freed; use a fixed name, and put what varies in the message or in a "
     "LoggerAdapter",
     {"getLogger", "getChild"}},
    {"warnings", {"held-in .__warningregistry__"},
     "each text that was warned of is remembered; keep the text constant, and log what varies",
     {"warn"}},
    {"at-exit", {"edge atexit callback"},
     "atexit keeps a callback, and so its object, until the program ends; atexit.unregister() it, "
     "or use weakref.finalize"},
    {"bound-queue", {"queue", "piles"},
     "items are put faster than they are taken; give the queue a maxsize, limit how much work is under "
     "way at once, or drop the queue once nothing reads it"},
    {"mock-calls", {"piles _Call"},
     "a mock records every call with its arguments; reset_mock() it, or use a plain function"},
    {"tee-branch", {"piles _tee_dataobject"},
     "tee() keeps each item until every branch has read it; read them in step, or drop the idle one",
     {"tee"}},
    {"callbacks", {"piles method"},
     "each bound method keeps its object; remove the callback when you are done, or store a "
     "weakref.WeakMethod"},
    {"wrapped-again", {"wrappers"},
     "the function is wrapped again each time, and each wrapper keeps the one before; wrap it once"},
    {"closures", {"piles closures"},
     "each of these callbacks keeps the variables that it uses; remove it when you are done, or "
     "register one for all"},
    {"native-object", {"one-native"},
     "its library may free this memory only with the object; if it keeps growing, replace it with a "
     "new one from time to time"},
    {"copy-part", {"part-of-whole"},
     "a slice, element or field keeps the whole that it came from; if these are such, store a copy, "
     "or only the values that you need"},
    {"chain", {"chain", "own"},
     "each of these refers to the one before it, so the latest keeps them all; set that link to None "
     "once the older ones are not needed"},
    {"one-at-a-time", {"temporary", "piles"},
     "this expression has all its items in memory at once; if they are needed only one at a time, "
     "loop over a generator expression instead"},
    {"missed-removal", {"also-removed", "piles", "own"},
     "entries are added more often than removed; look for a way past the line that removes them, such "
     "as an early return or an exception, and put that line in a `finally` block"},
    {"new-keys", {"added-to", "piles", "own", "holder dict"},
     "where keys never repeat, a dict only grows; delete an entry when its work is done, or bound "
     "it as functools.lru_cache does"},
    {"only-appended", {"added-to", "piles", "own", "holder list"},
     "if only the latest entries matter, make it a collections.deque(maxlen=N)"},
    {"library-table", {"piles", "library-keeps", "table", "own-line"},
     "the library adds an entry for each new key or object that it is given; use a fixed set of "
     "them, or close or remove each when you are done with it"},
    {"free-it", {"lost"},
     "C code allocated these and dropped its pointers; look for a call whose result the caller must "
     "free, as through ctypes or cffi, and that allocates such a size"},
    {"arena-max", {"malloc", "many-arenas"},
     "each thread's arena keeps its own peak; start the program with MALLOC_ARENA_MAX=2, and call "
     "`ctypes.CDLL(None).malloc_trim(0)` after a peak"},
    {"malloc-trim", {"malloc", "trimmable"},
     "call `ctypes.CDLL(None).malloc_trim(0)` after a peak"},
    {"copy-survivors", {"pymalloc"},
     "a few objects outlived a peak of many; build the many one at a time, or copy the survivors "
     "once the rest are freed"},
};
// clang-format on

const Remedy* remedy_for(const Shapes& shapes) {
  const auto is_met = [&](std::string_view need) { return need.empty() || shapes.contains(need); };
  for (const Remedy& remedy : kRemedies) {
    if (std::ranges::all_of(remedy.needs, is_met)) return &remedy;
  }
  return nullptr;
}

}  // namespace

std::set<std::string, std::less<>> calls_that_make(const Shapes& shapes) {
  std::set<std::string, std::less<>> calls;
  if (const Remedy* remedy = remedy_for(shapes)) {
    for (const std::string_view call : remedy->calls) {
      if (!call.empty()) calls.emplace(call);
    }
  }
  return calls;
}

void prescribe(Finding& finding, const Shapes& shapes) {
  if (const Remedy* remedy = remedy_for(shapes)) {
    finding.remedy = remedy->name;
    finding.help = remedy->help;
  }
}

}  // namespace gcdump
