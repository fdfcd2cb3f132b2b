// gcdump._walker, which gcdump/_capture/native.py wraps.
#include <poll.h>
#include <pthread.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>

#include "capture/walker/base/guard.h"
#include "capture/walker/base/text.h"
#include "capture/walker/extension/child.h"
#include "capture/walker/extension/fork_warning.h"
#include "capture/walker/extension/job.h"
#include "capture/walker/extension/keeper.h"
#include "capture/walker/extension/own_memory.h"
#include "capture/walker/extension/recorder.h"
#include "capture/walker/extension/resource_limits.h"
#include "capture/walker/extension/room_for_walk.h"
#include "capture/walker/extension/subreaper_watch.h"
#include "capture/walker/extension/this_interpreter.h"
#include "capture/walker/garbage_only.h"
#include "capture/walker/interpreter/self_check.h"
#include "capture/walker/tables/known_types.h"
#include "support/parse_bytes.h"
#include "support/retry.h"

namespace gcdump::walker {
namespace {

// From generation 0. It is known once the self-check has passed.
int collecting_offset = 0;

bool aim_at_this_process(Job& job) {
  job.target.source = "native";
  job.target.pid = getpid();
  job.target.rss = resident_bytes();
  job.target.readings = {.time_ms = milliseconds_since_1970(),
                         .limit = nearest_memory_limit(),
                         .descriptor_limit = descriptor_limit_of(0)};
  job.target.generation0 = find_generation0();
  return job.target.generation0 != 0;
}

const char* path_or_null(const char* path) { return *path == '\0' ? nullptr : path; }

// The arguments are (version, file, temporary, destination, previews), and for a whole walk its
// place.
bool parse_job(PyObject* arguments, Job& job, int& place) {
  Version& version = job.target.version;
  int previews = 0;
  if (!PyArg_ParseTuple(arguments, "(iii)iyyp|i", &version.major, &version.minor, &version.micro,
                        &job.file, &job.temporary, &job.destination, &previews, &place)) {
    return false;
  }
  job.temporary = path_or_null(job.temporary);
  job.options.previews = previews != 0;
  return aim_at_this_process(job);
}

PyObject* check(PyObject* /*module*/, PyObject* arguments) {
  Version version;
  if (!PyArg_ParseTuple(arguments, "(iii)", &version.major, &version.minor, &version.micro)) {
    return nullptr;
  }
  const Address generation0 = find_generation0();
  if (generation0 == 0) return nullptr;
  Layout layout;
  Outcome outcome{Status::kDamaged, "the self-check was killed"};
  const bool was_run = exclusively([&] {
    run_in_place([&] { outcome = self_check(version, generation0, layout); });
    if (outcome.status == Status::kDone)
      collecting_offset = layout.gc_collecting - layout.gc_generation0;
  });
  if (!was_run) return nullptr;
  return Py_BuildValue("s", outcome.message);
}

// For the tests: this build's Layout as bytes, and a line for each row of the known types.
PyObject* tables(PyObject* /*module*/, PyObject* arguments) {
  Version version;
  if (!PyArg_ParseTuple(arguments, "(iii)", &version.major, &version.minor, &version.micro)) {
    return nullptr;
  }
  Layout layout;
  self_check(version, find_generation0(), layout);
  PageVector<KnownType> known;
  PageVector<char> lines;
  Guard().run([&] {
    list_known_types(layout, known);
    for (const KnownType& row : known) {
      Text line(row.name);
      line.add(" ").add_number(row.basic_size).add("\n");
      lines.append(line.view().data(), line.view().size());
    }
  });
  return Py_BuildValue(
      "(NN)", PyBytes_FromStringAndSize(reinterpret_cast<char*>(&layout), sizeof layout),
      PyBytes_FromStringAndSize(lines.begin(), static_cast<ssize_t>(lines.size())));
}

// The caller's frames are all above this one.
[[gnu::always_inline]] inline ThreadRegisters own_registers() {
  return {pthread_self(), reinterpret_cast<Address>(__builtin_frame_address(0))};
}

PyObject* to_bytes(const Report& report) {
  return PyBytes_FromStringAndSize(report.text, static_cast<ssize_t>(report.size));
}

// No report if its process was killed.
Report walk_here(Job& job) {
  // The program's other threads run on, and may yet release a lock that a tp_traverse waits for.
  job.options.watch = {.patience_ms = 3000};
  Report report{};
  run_in_place([&] { report = run(job); });
  return report;
}

PyObject* walk_young(PyObject* /*module*/, PyObject* arguments) {
  Job job;
  int no_place = 0;
  if (!parse_job(arguments, job, no_place)) return nullptr;
  job.options.young = true;
  Report report{};
  return exclusively([&] { report = walk_here(job); }) ? to_bytes(report) : nullptr;
}

// Gives a list of the objects that are garbage now, or else the report of a failure.
PyObject* list_garbage(PyObject* /*module*/, PyObject* arguments) {
  Target target;
  Version& version = target.version;
  if (!PyArg_ParseTuple(arguments, "(iii)", &version.major, &version.minor, &version.micro) ||
      (target.generation0 = find_generation0()) == 0) {
    return nullptr;
  }
  PageVector<Address> garbage;
  Outcome outcome{Status::kDamaged, "the search for garbage was killed"};
  const bool was_run = between_collections(target.generation0 + collecting_offset, [&] {
    run_in_place([&] { outcome = find_garbage(target, garbage); });
    if (outcome.status != Status::kDone) garbage.clear();
    // Before another thread can collect them.
    for (const Address object : garbage) Py_IncRef(reinterpret_cast<PyObject*>(object));
  });
  if (!was_run) return nullptr;
  if (outcome.status != Status::kDone) return to_bytes(report_of(outcome));
  PyObject* list = PyList_New(static_cast<ssize_t>(garbage.size()));
  for (ssize_t index = 0; index < std::ssize(garbage); ++index) {
    auto* object = reinterpret_cast<PyObject*>(garbage[index]);
    list == nullptr ? Py_DecRef(object) : void(PyList_SetItem(list, index, object));
  }
  return list;
}

// Gives a child's pid and its socket, or else the report of a walk that has ended.
PyObject* walk_whole(PyObject* /*module*/, PyObject* arguments) {
  enum Place { kInPlace, kInChild, kDetached };
  Job job;
  int place = kInPlace;
  if (!parse_job(arguments, job, place)) return nullptr;
  const ThreadRegisters registers = own_registers();
  job.target.stacks.threads = {&registers, 1};
  Child child{-1, -1};
  Report report{};
  const bool was_run = between_collections(job.target.generation0 + collecting_offset, [&] {
    const RoomForWalk room(job.target.rss);
    if (room.verdict().status != Status::kDone) return void(report = report_of(room.verdict()));
    room.apply();
    if (place != kInPlace && !(room.is_tight() && is_memory_short())) {
      if (room.is_tight()) job.options.watch.is_memory_short = is_memory_short;
      job.original_smaps = open_smaps_for_copy();
      child = start_child(job, place == kDetached);
      close(std::exchange(job.original_smaps, -1));
    }
    if (child.pid < 0) report = walk_here(job);
  });
  if (!was_run) return nullptr;
  return child.pid >= 0 ? Py_BuildValue("(ii)", child.pid, child.report) : to_bytes(report);
}

// The arguments are (version, folder, the record's name and descriptor, launcher, previews, peak).
PyObject* keep(PyObject* /*module*/, PyObject* arguments) {
  KeeperOrders orders;
  Errand& errand = orders.errand;
  Version& version = errand.job.target.version;
  const char* name = nullptr;
  int previews = 0;
  int peak = 0;
  if (!PyArg_ParseTuple(arguments, "(iii)ysiipp", &version.major, &version.minor, &version.micro,
                        &orders.folder, &name, &errand.record, &orders.launcher, &previews,
                        &peak) ||
      !aim_at_this_process(errand.job)) {
    return nullptr;
  }
  std::string_view(name).copy(errand.name, sizeof errand.name - 1);
  errand.thread.remember(version);
  errand.job.options.previews = previews != 0;
  orders.peak = peak != 0;
  orders.collecting_flag = errand.job.target.generation0 + collecting_offset;
  return Py_BuildValue("i", start_keeper(orders));
}

// An exit handler, whose arguments are two functions: one that prepares the heap, and one that
// dumps it if there is no keeper. It is not written in Python, because calling a Python function
// may need memory that the program has used up.
PyObject* dump_at_exit(PyObject* /*module*/, PyObject* arguments) {
  PyObject* prepare = nullptr;
  PyObject* dump_here = nullptr;
  if (!PyArg_ParseTuple(arguments, "OO", &prepare, &dump_here)) return nullptr;
  Py_DecRef(PyObject_CallObject(prepare, nullptr));
  PyErr_Clear();
  const ThreadRegisters registers = own_registers();
  bool has_keeper = false;
  const auto dismiss = [&] { has_keeper = dismiss_keeper(registers); };
  // A copy of a heap that is not at rest is better than none.
  if (!exclusively(dismiss)) {
    PyErr_Clear();
    dismiss();
  }
  if (has_keeper) return Py_BuildValue("");
  return PyObject_CallObject(dump_here, nullptr);
}

// The arguments are (version, folder, limit, most disk, previews). It gives 0 or an errno.
PyObject* record(PyObject* /*module*/, PyObject* arguments) {
  RecorderOrders orders;
  Version& version = orders.job.target.version;
  const char* folder = nullptr;
  int previews = 0;
  if (!PyArg_ParseTuple(arguments, "(iii)yKKp", &version.major, &version.minor, &version.micro,
                        &folder, &orders.limit, &orders.most_disk, &previews) ||
      !aim_at_this_process(orders.job)) {
    return nullptr;
  }
  orders.folder = join_path({folder});
  orders.job.options.previews = previews != 0;
  orders.thread.remember(version);
  orders.collecting_flag = orders.job.target.generation0 + collecting_offset;
  int error = 0;
  return exclusively([&] { error = start_recorder(orders); }) ? Py_BuildValue("i", error) : nullptr;
}

PyObject* stop_recording(PyObject* /*module*/, PyObject* /*arguments*/) {
  return exclusively([] { finish_recording(); }) ? Py_BuildValue("") : nullptr;
}

template <void (*Action)()>
PyObject* call_without_arguments(PyObject* /*module*/, PyObject* /*arguments*/) {
  Action();
  return Py_BuildValue("");
}

// Gives 0 for text that is not a size.
PyObject* parse_size(PyObject* /*module*/, PyObject* arguments) {
  const char* text = nullptr;
  if (!PyArg_ParseTuple(arguments, "s", &text)) return nullptr;
  return Py_BuildValue("K", parse_bytes(text).value_or(0));
}

PyObject* watch_subreaper(PyObject* /*module*/, PyObject* arguments) {
  const char* mark = nullptr;
  if (!PyArg_ParseTuple(arguments, "y", &mark)) return nullptr;
  watch_for_subreaper(mark);
  return Py_BuildValue("");
}

PyObject* would_adopt(PyObject* /*module*/, PyObject* /*arguments*/) {
  return PyBool_FromLong(adopts_orphans());
}

// The select module would do, but event loops replace its functions.
PyObject* is_readable(PyObject* /*module*/, PyObject* arguments) {
  pollfd wanted{.events = POLLIN};
  int milliseconds = 0;
  if (!PyArg_ParseTuple(arguments, "ii", &wanted.fd, &milliseconds)) return nullptr;
  PyThreadState* thread = PyEval_SaveThread();
  const int ready = poll(&wanted, 1, milliseconds);
  PyEval_RestoreThread(thread);
  return PyBool_FromLong(ready > 0);
}

// A detached walker is no child of ours, and this then returns at once.
PyObject* reap(PyObject* /*module*/, PyObject* arguments) {
  pid_t pid = 0;
  if (!PyArg_ParseTuple(arguments, "i", &pid)) return nullptr;
  PyThreadState* thread = PyEval_SaveThread();
  retry_if_interrupted([pid] { return waitpid(pid, nullptr, __WALL); });
  PyEval_RestoreThread(thread);
  return Py_BuildValue("");
}

PyMethodDef methods[] = {
    {"check", check, kMethodTakesTuple},
    {"tables", tables, kMethodTakesTuple},
    {"walk_young", walk_young, kMethodTakesTuple},
    {"walk_whole", walk_whole, kMethodTakesTuple},
    {"list_garbage", list_garbage, kMethodTakesTuple},
    {"start_keeper", keep, kMethodTakesTuple},
    {"dump_at_exit", dump_at_exit, kMethodTakesTuple},
    {"start_recorder", record, kMethodTakesTuple},
    {"finish_recording", stop_recording, kMethodTakesTuple},
    {"before_fork", call_without_arguments<hide_recorder_from_fork>, kMethodTakesTuple},
    {"after_fork_in_parent", call_without_arguments<bring_back_recorder>, kMethodTakesTuple},
    {"parse_size", parse_size, kMethodTakesTuple},
    {"watch_for_subreaper", watch_subreaper, kMethodTakesTuple},
    {"adopts_orphans", would_adopt, kMethodTakesTuple},
    {"is_readable", is_readable, kMethodTakesTuple},
    {"reap", reap, kMethodTakesTuple},
    {},
};

}  // namespace
}  // namespace gcdump::walker

// NOLINTNEXTLINE(bugprone-reserved-identifier): the name that the import system looks for
extern "C" [[gnu::visibility("default")]] PyObject* PyInit__walker() {
  return gcdump::walker::define_module("gcdump._walker", "The native walker.",
                                       gcdump::walker::methods);
}
