#include "analysis/explain/remedies.h"

#include <algorithm>
#include <array>

namespace gcdump {
namespace {

struct Remedy {
  std::string_view name;
  std::array<std::string_view, 3> needs;
  std::string_view help;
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
     "a task that waits is never freed; cancel() it once its result is not wanted, as with the one "
     "that loses a race in wait() or as_completed()"},
    {"kill-greenlet", {"waiting-greenlet"},
     "the collector never frees a suspended greenlet; kill() it when its owner is done, or give its "
     "wait a timeout"},
    {"end-thread", {"waiting-thread"},
     "each thread holds its variables until it returns; tell it to stop and join() it, or use a pool"},
    {"ipython-out", {"ipython", "edge .Out"},
     "this is IPython's Out, which keeps the result of every cell; `%reset out` empties it, and "
     "InteractiveShell.cache_size = 0 turns it off"},
    {"last-exception", {"last-exception"},
     "this is the last uncaught exception, which an interactive session keeps with its frames for "
     "a post-mortem; set sys.last_value, sys.last_traceback and sys.last_exc to None"},
    {"finalize-holds-object", {"finalize", "holds-referent"},
     "the callback of a weakref.finalize, or an argument of it, holds the object, which so never "
     "dies; pass a plain function and only the resource to release"},
    {"finalize-repeats", {"finalize"},
     "each weakref.finalize stays until its object dies, and these objects live on; register once "
     "for each object, or detach() the finalizer"},
    {"copy-view", {"edge .base"},
     "a slice or view keeps the whole array that it was cut from; store a copy(), so that the base "
     "can go"},
    {"copy-memoryview", {"type memoryview", "edge .obj"},
     "a memoryview keeps the whole buffer that it was cut from; store bytes(view)"},
    {"plain-string", {"string-holds-more"},
     "each of these strings refers to what it came from; store `str(value)`, which does not"},
    {"timer-context", {"type asyncio.events.TimerHandle", "edge ._context"},
     "a timer copies the context variables of whoever sets it; pass `context=contextvars.Context()` "
     "to call_later(), or reset the variable first"},
    {"cache-without-bound", {"type functools._lru_cache_wrapper", "edge <cache>"},
     "a cache keeps its arguments, `self` among them, and its results; give it a maxsize, or use "
     "functools.cached_property"},
    {"cache-with-bound", {"type functools._lru_cache_wrapper"},
     "a cache keeps its arguments, `self` among them, and its results; this one stops growing at "
     "its maxsize, which a smaller one lowers"},
    {"raised-again", {"piles traceback"},
     "each raise of the same exception object adds to its traceback; raise a new one"},
    {"stored-exception", {"edge .tb_frame"},
     "a stored exception keeps the frames that it passed through, with their variables; store its "
     "message, or `error.with_traceback(None)`"},
    {"finished-tasks", {"finished-task"},
     "a finished task keeps its result; drop it when it is done, as with "
     "`task.add_done_callback(tasks.discard)`"},
    {"default-argument", {"default-argument"},
     "a default argument is made once, and shared by every call; default to None instead"},
    {"handlers", {"edge .handlers", "type logging.Logger"},
     "a logger keeps every handler that is added to it; add one at start-up, or removeHandler() it"},
    {"loggers", {"type logging.Manager"},
     "loggers are never freed; use a fixed name, and put what varies in the message or in a "
     "LoggerAdapter"},
    {"at-exit", {"edge atexit callback"},
     "atexit keeps a callback, and so its object, until the program ends; atexit.unregister() it, "
     "or use weakref.finalize"},
    {"callbacks", {"grows", "piles method"},
     "each bound method keeps its object; remove the callback when you are done, or store a "
     "weakref.WeakMethod"},
    {"native-object", {"grows", "swells-natively"},
     "its library frees this memory only with the object; close it, or replace it with a new one, "
     "from time to time"},
    {"new-keys", {"grows", "own", "holder dict"},
     "its keys never repeat, so it only grows; delete an entry when its work is done, or bound it "
     "as functools.lru_cache does"},
    {"only-appended", {"grows", "own", "holder list"},
     "if only the latest entries matter, make it a collections.deque(maxlen=N)"},
    {"free-it", {"lost"},
     "C code allocated these and dropped its pointers; look for a call whose result the caller must "
     "free, as through ctypes or cffi, and that allocates this size"},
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

}  // namespace

void prescribe(Finding& finding, const Shapes& shapes) {
  for (const Remedy& remedy : kRemedies) {
    if (!std::ranges::all_of(remedy.needs, [&](std::string_view need) {
          return need.empty() || shapes.contains(need);
        }))
      continue;
    finding.remedy = remedy.name;
    finding.help = remedy.help;
    return;
  }
}

}  // namespace gcdump
