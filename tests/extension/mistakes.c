// Extension types that each break one rule of the garbage collector on purpose, beside correct
// twins that differ in nothing else. Every type has hold(first, second).
#include <pyconfig.h>
#ifndef Py_GIL_DISABLED  // which has no limited API
#define Py_LIMITED_API 0x03090000
#endif
#include <Python.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

typedef struct {
  PyObject ob_base;
  PyObject* first;
  PyObject* second;
  PyObject** block;
} Holder;

// Too large for pymalloc.
enum { kBlockItems = 200 };

static PyObject* hold(PyObject* self, PyObject* arguments) {
  Holder* holder = (Holder*)self;
  if (!PyArg_ParseTuple(arguments, "O|O", &holder->first, &holder->second)) return NULL;
  Py_XINCREF(holder->first);
  Py_XINCREF(holder->second);
  Py_RETURN_NONE;
}

static PyObject* hold_in_block(PyObject* self, PyObject* item) {
  Holder* holder = (Holder*)self;
  holder->block = calloc(kBlockItems, sizeof(PyObject*));
  if (holder->block == NULL) return PyErr_NoMemory();
  Py_INCREF(item);
  holder->block[kBlockItems - 1] = item;
  Py_RETURN_NONE;
}

// Correct as long as the item outlives the holder.
static PyObject* borrow(PyObject* self, PyObject* item) {
  ((Holder*)self)->second = item;
  Py_RETURN_NONE;
}

static PyMethodDef holder_methods[] = {{"hold", hold, METH_VARARGS, NULL},
                                       {"hold_in_block", hold_in_block, METH_O, NULL},
                                       {"borrow", borrow, METH_O, NULL},
                                       {NULL, NULL, 0, NULL}};

static int traverse_fields(PyObject* self, visitproc visit, void* arg) {
  Holder* holder = (Holder*)self;
  Py_VISIT(holder->first);
  Py_VISIT(holder->second);
  if (holder->block != NULL) Py_VISIT(holder->block[kBlockItems - 1]);
  return 0;
}

static int traverse(PyObject* self, visitproc visit, void* arg) {
  Py_VISIT(Py_TYPE(self));
  return traverse_fields(self, visit, arg);
}

static int traverse_first(PyObject* self, visitproc visit, void* arg) {
  Py_VISIT(Py_TYPE(self));
  Py_VISIT(((Holder*)self)->first);
  return 0;
}

static int traverse_twice(PyObject* self, visitproc visit, void* arg) {
  Py_VISIT(((Holder*)self)->first);
  return traverse(self, visit, arg);
}

static int traverse_and_crash(PyObject* self, visitproc visit, void* arg) {
  Py_VISIT(Py_TYPE(self));
  Py_VISIT(((Holder*)self)->block[0]);
  return 0;
}

static int traverse_for_ever(PyObject* self, visitproc visit, void* arg) {
  for (;;) Py_VISIT(Py_TYPE(self));
}

static int traverse_and_spin(PyObject* self, visitproc visit, void* arg) {
  Py_VISIT(Py_TYPE(self));
  for (volatile int spinning = 1; spinning;) {
  }
  return 0;
}

// As if a thread that is not in the copy of the process held the lock.
static int traverse_and_wait(PyObject* self, visitproc visit, void* arg) {
  static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
  Py_VISIT(Py_TYPE(self));
  pthread_mutex_lock(&lock);
  return pthread_mutex_lock(&lock);
}

static int clear_first(PyObject* self) {
  Py_CLEAR(((Holder*)self)->first);
  return 0;
}

static int clear(PyObject* self) {
  Holder* holder = (Holder*)self;
  Py_CLEAR(holder->second);
  if (holder->block != NULL) Py_CLEAR(holder->block[kBlockItems - 1]);
  return clear_first(self);
}

static void release(PyObject* self, inquiry drop_references) {
  PyTypeObject* type = Py_TYPE(self);
  const int collected = PyType_IS_GC(type);
  if (collected) PyObject_GC_UnTrack(self);
  drop_references(self);
  free(((Holder*)self)->block);
  (collected ? PyObject_GC_Del : PyObject_Free)(self);
  Py_DECREF(type);
}

static void dealloc(PyObject* self) { release(self, clear); }
static void dealloc_borrower(PyObject* self) { release(self, clear_first); }

static PyObject* new_untracked(PyTypeObject* type, PyObject* arguments, PyObject* keywords) {
  PyObject* self = PyType_GenericNew(type, arguments, keywords);
  if (self != NULL) PyObject_GC_UnTrack(self);
  return self;
}

static const struct Variant {
  const char* name;
  traverseproc traverse;
  inquiry clear;
  destructor dealloc;
  newfunc make;
} variants[] = {
    {"mistakes.Correct", traverse, clear, dealloc, NULL},
    {"mistakes.Borrower", traverse_first, clear_first, dealloc_borrower, NULL},
    {"mistakes.NoTraverse", NULL, NULL, dealloc, NULL},
    {"mistakes.PartialTraverse", traverse_first, clear, dealloc, NULL},
    {"mistakes.NeverTracked", traverse, clear, dealloc, new_untracked},
    {"mistakes.NoTypeVisit", traverse_fields, clear, dealloc, NULL},
    {"mistakes.NoClear", traverse, NULL, dealloc, NULL},
    {"mistakes.DoubleVisit", traverse_twice, clear, dealloc, NULL},
    {"mistakes.Crashing", traverse_and_crash, clear, dealloc, NULL},
    {"mistakes.Endless", traverse_for_ever, clear, dealloc, NULL},
    {"mistakes.Spinning", traverse_and_spin, clear, dealloc, NULL},
    {"mistakes.Waiting", traverse_and_wait, clear, dealloc, NULL},
};
enum { kVariants = sizeof variants / sizeof variants[0] };

static const char* short_name(const struct Variant* variant) {
  return strchr(variant->name, '.') + 1;
}

static PyObject* make_type(const struct Variant* variant) {
  const PyType_Slot wanted[] = {{Py_tp_methods, holder_methods},
                                {Py_tp_new, variant->make ? variant->make : PyType_GenericNew},
                                {Py_tp_dealloc, variant->dealloc},
                                {Py_tp_traverse, variant->traverse},
                                {Py_tp_clear, variant->clear}};
  enum { kWanted = sizeof wanted / sizeof wanted[0] };
  PyType_Slot slots[kWanted + 1] = {{0, NULL}};
  for (int index = 0, used = 0; index < kWanted; ++index) {
    if (wanted[index].pfunc != NULL) slots[used++] = wanted[index];
  }
  const unsigned flags = Py_TPFLAGS_DEFAULT | (variant->traverse ? Py_TPFLAGS_HAVE_GC : 0);
  PyType_Spec spec = {variant->name, sizeof(Holder), 0, flags, slots};
  return PyType_FromSpec(&spec);
}

// A new class each time, so that a test can let one go.
static PyObject* fresh_type(PyObject* Py_UNUSED(module), PyObject* name) {
  for (int index = 0; index < kVariants; ++index) {
    if (PyUnicode_CompareWithASCIIString(name, short_name(&variants[index])) == 0) {
      return make_type(&variants[index]);
    }
  }
  return PyErr_Format(PyExc_KeyError, "%R", name);
}

static PyObject* call_and_leak(PyObject* Py_UNUSED(module), PyObject* function) {
  if (PyObject_CallObject(function, NULL) == NULL) return NULL;
  Py_RETURN_NONE;
}

static PyObject* call_and_release(PyObject* Py_UNUSED(module), PyObject* function) {
  PyObject* result = PyObject_CallObject(function, NULL);
  if (result == NULL) return NULL;
  Py_DECREF(result);
  Py_RETURN_NONE;
}

// As a tp_dealloc leaves its object if it does not begin by untracking it. Returns the address.
static PyObject* leave_dead_but_tracked(PyObject* Py_UNUSED(module), PyObject* type) {
  PyObject* object = PyObject_CallObject(type, NULL);
  if (object == NULL) return NULL;
  Py_SET_REFCNT(object, 0);
  return PyLong_FromVoidPtr(object);
}

static PyObject* keep_in_c_variable(PyObject* Py_UNUSED(module), PyObject* item) {
  static PyObject* volatile kept;
  Py_INCREF(item);
  kept = item;
  return PyLong_FromVoidPtr(kept);
}

// As a JVM polls for safe points: it faults on purpose, and relies on its siginfo and its mask.
static char* polling_page;

static void on_poll(int signal, siginfo_t* info, void* Py_UNUSED(context)) {
  sigset_t blocked;
  pthread_sigmask(SIG_BLOCK, NULL, &blocked);
  if (info->si_addr != polling_page || !sigismember(&blocked, signal) ||
      !sigismember(&blocked, SIGUSR2))
    abort();
  mprotect(polling_page, 1, PROT_READ | PROT_WRITE);
}

static void* poll_for_ever(void* Py_UNUSED(argument)) {
  for (;;) {
    mprotect(polling_page, 1, PROT_NONE);
    *(volatile char*)polling_page = 1;
  }
  return NULL;
}

static PyObject* start_faulting_thread(PyObject* Py_UNUSED(module), PyObject* Py_UNUSED(none)) {
  polling_page = mmap(NULL, 1, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  struct sigaction action = {.sa_sigaction = on_poll, .sa_flags = SA_SIGINFO};
  sigaddset(&action.sa_mask, SIGUSR2);
  sigaction(SIGSEGV, &action, NULL);
  pthread_t thread;
  return PyLong_FromLong(pthread_create(&thread, NULL, poll_for_ever, NULL));
}

static PyMethodDef functions[] = {
    {"fresh_type", fresh_type, METH_O, NULL},
    {"call_and_leak", call_and_leak, METH_O, NULL},
    {"call_and_release", call_and_release, METH_O, NULL},
    {"leave_dead_but_tracked", leave_dead_but_tracked, METH_O, NULL},
    {"start_faulting_thread", start_faulting_thread, METH_NOARGS, NULL},
    {"keep_in_c_variable", keep_in_c_variable, METH_O, NULL},
    {NULL, NULL, 0, NULL}};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "mistakes",
                                 .m_methods = functions};

PyMODINIT_FUNC PyInit_mistakes(void) {
  PyObject* module = PyModule_Create(&definition);
  for (int index = 0; module != NULL && index < kVariants; ++index) {
    PyObject* type = make_type(&variants[index]);
    if (type == NULL || PyModule_AddObject(module, short_name(&variants[index]), type) < 0) {
      Py_XDECREF(type);
      Py_CLEAR(module);
    }
  }
  return module;
}
