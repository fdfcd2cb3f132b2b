#include "report/remedy_text.h"

#include <algorithm>

namespace gcdump {
namespace {

// clang-format off
constexpr RemedyText kRemedyTexts[] = {
    {Remedy::kNone},
    {Remedy::kImports, "imports",
     "Modules were imported between the dumps."},
    {Remedy::kStranded, "stranded",
     "These objects are unreachable, but the collector does not free them.",
     "Run `gcdump analyze` on the later dump to see hidden cycles and what gc.freeze() hides."},
    {Remedy::kMissingDecref, "missing-decref",
     "Their refcounts say that C code holds these objects.",
     "The extension that makes them may keep them on purpose, or it may have left out a "
     "Py_DECREF."},
    {Remedy::kCancelTask, "cancel-task",
     "A task that is still waiting is never freed.",
     "Call cancel() on it, or on its scope, once its result is not needed. This includes a task "
     "that loses a race in wait() or as_completed()."},
    {Remedy::kKillGreenlet, "kill-greenlet",
     "The collector never frees a suspended greenlet.",
     "Call kill() on it when its owner is done, or give its wait a timeout."},
    {Remedy::kCancelTimer, "cancel-timer",
     "Each Timer is a thread that keeps its callback until it fires.",
     "Call cancel() on it once it is not needed."},
    {Remedy::kEndThread, "end-thread",
     "Each thread holds its variables until it returns.",
     "Tell it to stop when its work is done and join() it, or shut down the object that started "
     "it."},
    {Remedy::kIpythonOut, "ipython-out",
     "IPython keeps the result of every cell, in Out and as _1, _2 and so on.",
     "`%reset out` drops all but the last three, and starting IPython with --cache-size=0 keeps "
     "none."},
    {Remedy::kLastException, "last-exception",
     "An interactive session keeps the last uncaught exception, with all its frames, for "
     "debugging.",
     "Raise a small exception to replace it, for example with `1/0`."},
    {Remedy::kFinalizeHoldsObject, "finalize-holds-object",
     "The callback of a weakref.finalize, or one of its arguments, refers to the object itself, "
     "so the object is never freed.",
     "Pass a plain function, and only the resource that it has to release."},
    {Remedy::kFinalizeRepeats, "finalize-repeats",
     "Each weakref.finalize stays until its object is freed, and these objects are still alive.",
     "Register one finalizer for each object, or call detach() on those that are no longer "
     "needed."},
    {Remedy::kValueHoldsKey, "value-holds-key",
     "Each value refers to its own key, so the key is never freed.",
     "Let the value hold a weakref to the key, or store the value as an attribute of the key."},
    {Remedy::kAbcCache, "abc-cache",
     "issubclass() and isinstance() on an abstract class ask all of its subclasses, and each "
     "subclass caches the answer.",
     "Test `Base in cls.__mro__` instead, or create fewer classes."},
    {Remedy::kClassesAtRunTime, "classes-at-run-time",
     "These classes were created while the program ran, and a class is large.",
     "Create each class once and reuse it."},
    {Remedy::kDetachGraph, "detach-graph",
     "A tensor that was computed with gradients keeps its autograd graph, and all the tensors "
     "that the graph has saved.",
     "Store `tensor.item()` or `tensor.detach()` instead, or compute it under torch.no_grad()."},
    {Remedy::kCloneTensor, "clone-tensor",
     "A slice or view of a tensor keeps the whole storage that it was taken from.",
     "Store `tensor.clone()`, so that the original storage can be freed."},
    {Remedy::kCloneSharedTensor, "clone-shared-tensor",
     "A tensor that another process has sent, such as a DataLoader's worker, keeps its own piece "
     "of shared memory, and usually a file descriptor.",
     "Store `tensor.clone()` instead, or only the values that you need."},
    {Remedy::kRemoveHooks, "remove-hooks",
     "Each hook stays registered until it is removed, and keeps the variables that it uses.",
     "Register it once, or keep the handle that registering returns and call `handle.remove()`."},
    {Remedy::kCopyArrowSlice, "copy-arrow-slice",
     "A slice of Arrow data keeps the whole buffers that it was taken from.",
     "Store a copy, for example from `data.take(pyarrow.array(range(len(data))))`."},
    {Remedy::kCopyView, "copy-view",
     "A slice or view keeps the whole array that it was taken from.",
     "Store a copy(), so that the original array can be freed."},
    {Remedy::kCopyMemoryview, "copy-memoryview",
     "A memoryview keeps the whole buffer that it was taken from.",
     "Store bytes(view) instead."},
    {Remedy::kPlainString, "plain-string",
     "Each of these strings refers to the object that it came from.",
     "Store `str(value)` instead, which does not."},
    {Remedy::kTimerContext, "timer-context",
     "A timer keeps a copy of the context variables of the code that set it.",
     "Pass `context=contextvars.Context()` to call_later(), or reset the variable first."},
    {Remedy::kPendingTimers, "pending-timers",
     "A timer keeps its callback and arguments until it fires.",
     "Call cancel() on it once it is not needed."},
    {Remedy::kCacheKeepsSelf, "cache-keeps-self",
     "A cache on a method keeps every `self` alive, and a maxsize only limits how many.",
     "Use functools.cached_property, or give each instance a cache of its own."},
    {Remedy::kCacheWithoutBound, "cache-without-bound",
     "This cache has no size limit, and keeps all its arguments and results.",
     "If the arguments seldom repeat, give it a maxsize."},
    {Remedy::kCacheWithBound, "cache-with-bound",
     "This cache keeps its arguments and results, and stops growing at its maxsize.",
     "A smaller maxsize would make it use less memory."},
    {Remedy::kRaisedAgain, "raised-again",
     "Each time the same exception object is raised, its traceback gets longer.",
     "Raise a new exception each time."},
    {Remedy::kStoredException, "stored-exception",
     "A stored exception keeps the frames that it passed through, and all their variables.",
     "Store its message instead, or `error.with_traceback(None)`."},
    {Remedy::kFinishedTasks, "finished-tasks",
     "A finished task or future keeps its result.",
     "Drop it when it is done, for example with `task.add_done_callback(tasks.discard)`."},
    {Remedy::kDefaultArgument, "default-argument",
     "A default argument is created once, and every call shares it.",
     "Use None as the default, and create the container inside the function."},
    {Remedy::kHandlers, "handlers",
     "A logger keeps every handler that is added to it.",
     "Add the handler once at start-up, or call removeHandler() when you are done."},
    {Remedy::kLoggers, "loggers",
     "Loggers are never freed.",
     "Use a fixed name, and put the part that varies in the message or in a LoggerAdapter."},
    {Remedy::kWarnings, "warnings",
     "Python remembers the text of every warning that it has issued.",
     "Keep the text constant, and log the part that varies."},
    {Remedy::kAtExit, "at-exit",
     "atexit keeps a callback, and the object that it belongs to, until the program ends.",
     "Call atexit.unregister() when you are done, or use weakref.finalize."},
    {Remedy::kWakeThread, "wake-thread",
     "Other threads have dropped these objects, but a free-threaded build leaves it to the thread "
     "that made them to free them, and that one has been waiting since.",
     "Have it wait in short steps, such as with a timeout of a second in a loop."},
    {Remedy::kBoundQueue, "bound-queue",
     "Items are put on this queue faster than they are taken off.",
     "Give the queue a maxsize, limit how much work is in progress at once, or drop the queue "
     "once nothing reads it."},
    {Remedy::kMockCalls, "mock-calls",
     "A mock records every call, with its arguments.",
     "Call reset_mock() on it, or use a plain function instead."},
    {Remedy::kTeeBranch, "tee-branch",
     "tee() keeps each item until every branch has read it.",
     "Read the branches at the same pace, or drop the one that is not being read."},
    {Remedy::kCallbacks, "callbacks",
     "Each of these bound methods keeps its object alive.",
     "Remove the callback when you are done with it, or store a weakref.WeakMethod."},
    {Remedy::kWrappedAgain, "wrapped-again",
     "The function is wrapped again and again, and each wrapper keeps the one before it.",
     "Wrap it only once."},
    {Remedy::kClosures, "closures",
     "Each of these callbacks keeps the variables that it uses.",
     "Remove it when you are done with it, or register a single callback for all."},
    {Remedy::kNativeObject, "native-object",
     "The library may free this memory only when the object itself is freed.",
     "If it keeps growing, replace the object with a new one from time to time."},
    {Remedy::kCopyPart, "copy-part",
     "These objects seem to be slices, elements or fields, which keep the whole that they came "
     "from.",
     "If so, store a copy, or only the values that you need."},
    {Remedy::kChain, "chain",
     "Each of these objects refers to the one before it, so the latest keeps them all.",
     "If the older ones are not needed, set that reference to None."},
    {Remedy::kOneAtATime, "one-at-a-time",
     "This expression has all of its items in memory at once.",
     "If you need them only one at a time, loop over a generator expression instead."},
    {Remedy::kMissedRemoval, "missed-removal",
     "Entries are added more often than they are removed.",
     "Look for a way to skip the line that removes them, such as an early return or an exception,"
     " and move that line into a `finally` block."},
    {Remedy::kNewKeys, "new-keys",
     "This dict keeps getting new keys, and only the function that fills it seems to use it.",
     "If it is a cache, give it a size limit, for example with functools.lru_cache."},
    {Remedy::kOnlyAppended, "only-appended",
     "The code that adds to this list does not seem to read it or remove from it.",
     "Check whether anything needs these entries."},
    {Remedy::kLibraryTable, "library-table",
     "The library seems to add an entry for each new key or object that your code gives it.",
     "If you can, use a fixed set of them, or close or remove each one when you are done with it."},
    {Remedy::kFreeIt, "free-it",
     "C code allocated these blocks and seems to have lost its pointers to them.",
     "Look for an extension or a foreign call that allocates blocks of this size, and check who "
     "is meant to free them."},
    {Remedy::kArenaMax, "arena-max",
     "malloc gives threads arenas of their own, and each arena stays as large as it was at its "
     "peak.",
     "Start the program with MALLOC_ARENA_MAX=2, and call `ctypes.CDLL(None).malloc_trim(0)` "
     "after a peak."},
    {Remedy::kMallocTrim, "malloc-trim",
     "malloc keeps free memory for reuse.",
     "Call `ctypes.CDLL(None).malloc_trim(0)` after a peak to return it."},
    {Remedy::kCopySurvivors, "copy-survivors",
     "A few objects outlived the many that were created with them.",
     "Process the many one at a time, or copy the survivors once the rest have been freed."},
    {Remedy::kJemallocDecay, "jemalloc-decay",
     "jemalloc returns free pages gradually, and by default only while the program allocates.",
     "Start the program with MALLOC_CONF=background_thread:true,dirty_decay_ms:1000,"
     "muzzy_decay_ms:0. A copy inside a wheel reads that variable with a prefix, such as "
     "_RJEM_MALLOC_CONF in a library written in Rust."},
    {Remedy::kTcmallocRelease, "tcmalloc-release",
     "tcmalloc keeps free pages for reuse, and returns them slowly.",
     "Call `ctypes.CDLL(None).MallocExtension_ReleaseFreeMemory()` after a peak, or start the "
     "program with TCMALLOC_RELEASE_RATE=10."},
    {Remedy::kMimallocPurge, "mimalloc-purge",
     "mimalloc returns free pages after a delay, and only while the program allocates.",
     "Start the program with MIMALLOC_PURGE_DELAY=0, or with MIMALLOC_DECOMMIT_DELAY=0 for "
     "mimalloc 2.0."},
    {Remedy::kCloseShared, "close-shared",
     "Shared memory is freed only when every process has closed it, and its name is gone.",
     "Call close() on each mapping when you are done with it, and unlink() on a SharedMemory."},
    {Remedy::kUnmapShared, "unmap-shared",
     "C code mapped this memory, or the object that mapped it is gone.",
     "Look for a mmap() or shmat() without its munmap() or shmdt(). /proc/PID/maps has the names "
     "of the mappings."},
    {Remedy::kGcFreeze, "gc-freeze",
     "A full collection writes to every object that it examines, so each worker gets its own copy "
     "of their pages.",
     "Call `gc.freeze()` in the parent after it has loaded everything, and before it forks."},
    {Remedy::kShareBuffer, "share-buffer",
     "Using an object changes its reference count, which copies its page, and gc.freeze() does "
     "not prevent that.",
     "Keep this data in a few large objects, such as a NumPy array, an Arrow table, or one bytes "
     "object with an array of offsets."},
    {Remedy::kPreload, "preload",
     "Each worker seems to have loaded its own copy of the same data.",
     "Load it once in the parent, and call `gc.freeze()` before the fork."},
};
// clang-format on

constexpr bool is_in_order() {
  size_t at = 0;
  return std::ranges::all_of(kRemedyTexts, [&](const RemedyText& text) {
    return static_cast<size_t>(text.remedy) == at++;
  });
}
static_assert(is_in_order());

}  // namespace

const RemedyText& text_of(Remedy remedy) { return kRemedyTexts[static_cast<size_t>(remedy)]; }

}  // namespace gcdump
