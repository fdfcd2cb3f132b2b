#include "capture/walker/extension/this_interpreter.h"

#include <unistd.h>

#include <atomic>
#include <cstdlib>

#include "capture/walker/interpreter/find_layout.h"
#include "capture/walker/interpreter/object_header.h"

namespace gcdump::walker {
namespace {

// The walker has global state. This holds a pid, so that a fork does not wait for a thread that it
// does not have.
std::atomic<pid_t> lock_holder = 0;

void run_with_lock(FunctionRef<void()> work) {
  for (const pid_t self = getpid(); lock_holder.exchange(self) == self;) usleep(1000);
  work();
  lock_holder = 0;
}

int minor_version() { return std::atoi(Py_GetVersion() + sizeof "3." - 1); }

}  // namespace

// A new container is the last of generation 0, so its link forwards is the sentinel.
Address find_generation0() {
  if (is_free_threaded()) {
    return usual_generation0({3, minor_version()}, reinterpret_cast<Address>(_PyRuntime),
                             reinterpret_cast<Address>(PyInterpreterState_Get()));
  }
  PyObject* list = PyList_New(0);
  if (list == nullptr) return 0;
  const Address sentinel = word(reinterpret_cast<Address>(list) - kGcHeadSize) & ~kGcLinkFlags;
  Py_DecRef(list);
  return sentinel;
}

bool exclusively(FunctionRef<void()> work) {
  if (!is_free_threaded()) {
    run_with_lock(work);
    return true;
  }
  PyObject* visited = PyList_New(0);  // all other objects may be frozen
  if (visited == nullptr) return false;
  const auto visit_one = [](PyObject* /*object*/, void* data) {
    run_with_lock(*static_cast<FunctionRef<void()>*>(data));
    return 0;
  };
  PyUnstable_GC_VisitObjects(visit_one, &work);
  Py_DecRef(visited);
  return true;
}

bool between_collections(Address collecting_flag, FunctionRef<void()> work) {
  // This thread may itself be the collector, and in a finalizer.
  int tries_left = is_free_threaded() ? 2000 : 0;
  const auto must_wait = [&] {
    return tries_left > 0 && *reinterpret_cast<const volatile int*>(collecting_flag) != 0;
  };
  for (bool is_done = false; !is_done;) {
    if (must_wait()) {
      PyThreadState* thread = PyEval_SaveThread();
      for (; must_wait(); --tries_left) usleep(1000);
      PyEval_RestoreThread(thread);
    }
    const bool was_run = exclusively([&] {
      is_done = !must_wait();
      if (is_done) work();
    });
    if (!was_run) return false;
    --tries_left;
  }
  return true;
}

PyObject* define_module(const char* name, const char* doc, PyMethodDef* methods) {
  static constinit PyModuleSlot slots[] = {
      {4, 1},  // from 3.13: it does not use the GIL
      {3, 2},  // from 3.12: it allows a GIL for each interpreter
      {}};
  const PyModuleDefBody body{.name = name,
                             .doc = doc,
                             .methods = methods,
                             .slots = slots + std::clamp(13 - minor_version(), 0, 2)};
  // Interpreters share it, so it is immortal where objects can be.
  constexpr Address kImmortal = UINT32_MAX;
  static struct {
    Address header[4];
    PyModuleDefBody body;
  } definition{{0, is_free_threaded() ? kImmortal << 32 : 0, is_free_threaded() ? 0 : kImmortal, 0},
               body};
  return PyModuleDef_Init(definition.header + (is_free_threaded() ? 0 : 2));
}

}  // namespace gcdump::walker
