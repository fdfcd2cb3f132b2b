// gcdump._walker, which gcdump/_native.py wraps.
#include <poll.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>

#include "capture/walker/base/guard.h"
#include "capture/walker/base/text.h"
#include "capture/walker/extension/child.h"
#include "capture/walker/extension/job.h"
#include "capture/walker/extension/python_abi.h"
#include "capture/walker/interpreter/self_check.h"
#include "capture/walker/tables/known_types.h"

namespace gcdump::walker {
namespace {

constexpr Caveat kOtherInterpreters{
    "the process has more than one interpreter; only the one that asked for the dump is in it"};

// A new container is the last of generation 0, so its link forwards is the sentinel.
Address find_generation0() {
  PyObject* list = PyList_New(0);
  if (list == nullptr) return 0;
  const Address sentinel = word(reinterpret_cast<Address>(list) - kGcHeadSize) & ~kGcLinkFlags;
  Py_DecRef(list);
  return sentinel;
}

bool has_other_interpreters() {
  return PyInterpreterState_Head != nullptr && PyInterpreterState_Next != nullptr &&
         PyInterpreterState_Next(PyInterpreterState_Head()) != nullptr;
}

const char* path_or_null(const char* path) { return *path == '\0' ? nullptr : path; }

// The arguments are (version, file, temporary, destination, previews, flag).
bool parse_job(PyObject* arguments, Job& job, int& flag) {
  Version& version = job.target.version;
  int previews = 0;
  if (!PyArg_ParseTuple(arguments, "(iii)iyypp", &version.major, &version.minor, &version.micro,
                        &job.file, &job.temporary, &job.destination, &previews, &flag)) {
    return false;
  }
  job.temporary = path_or_null(job.temporary);
  job.options.previews = previews != 0;
  if (has_other_interpreters()) job.options.caveats = {&kOtherInterpreters, 1};
  job.target.source = "native";
  job.target.pid = getpid();
  job.target.rss = resident_bytes();
  job.target.generation0 = find_generation0();
  return job.target.generation0 != 0;
}

PyObject* check(PyObject* /*module*/, PyObject* arguments) {
  Version version;
  if (!PyArg_ParseTuple(arguments, "(iii)", &version.major, &version.minor, &version.micro)) {
    return nullptr;
  }
  const Address generation0 = find_generation0();
  if (generation0 == 0) return nullptr;
  Layout layout;
  return Py_BuildValue("s", self_check(version, generation0, layout).message);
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
  Guard(false).run([&] {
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

PyObject* walk_in_place(PyObject* /*module*/, PyObject* arguments) {
  Job job;
  int young = 0;
  if (!parse_job(arguments, job, young)) return nullptr;
  job.options.young = young != 0;
  const Report report = run(job);
  return PyBytes_FromStringAndSize(report.text, static_cast<ssize_t>(report.size));
}

PyObject* walk_in_child(PyObject* /*module*/, PyObject* arguments) {
  Job job;
  int detached = 0;
  if (!parse_job(arguments, job, detached)) return nullptr;
  const Child child = start_child(job, detached != 0);
  return Py_BuildValue("(ii)", child.pid, child.report);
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

// A detached walker is no child of ours, unless this process adopts orphans.
PyObject* reap(PyObject* /*module*/, PyObject* arguments) {
  pid_t pid = 0;
  if (!PyArg_ParseTuple(arguments, "i", &pid)) return nullptr;
  PyThreadState* thread = PyEval_SaveThread();
  while (waitpid(pid, nullptr, __WALL) < 0 && errno == EINTR) {
  }
  PyEval_RestoreThread(thread);
  return Py_BuildValue("");
}

PyMethodDef methods[] = {
    {"check", check, kMethodTakesTuple},
    {"tables", tables, kMethodTakesTuple},
    {"walk_in_place", walk_in_place, kMethodTakesTuple},
    {"walk_in_child", walk_in_child, kMethodTakesTuple},
    {"is_readable", is_readable, kMethodTakesTuple},
    {"reap", reap, kMethodTakesTuple},
    {},
};

PyModuleDef definition{.name = "gcdump._walker", .doc = "The native walker.", .methods = methods};

}  // namespace
}  // namespace gcdump::walker

// NOLINTNEXTLINE(bugprone-reserved-identifier): the name that the import system looks for
extern "C" [[gnu::visibility("default")]] PyObject* PyInit__walker() {
  return PyModuleDef_Init(&gcdump::walker::definition);
}
