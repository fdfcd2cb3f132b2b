// An extension whose tp_traverse misbehaves on request. One build serves every interpreter.
#include <pyconfig.h>
#ifndef Py_GIL_DISABLED  // which has no limited API
#define Py_LIMITED_API 0x03090000
#endif
#include <Python.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <structmember.h>
#include <sys/prctl.h>
#include <unistd.h>

typedef struct {
  PyObject ob_base;
  PyObject* item;
  char habit[16];
} Box;

static _Thread_local int home_thread;
static volatile int forever = 1;

static int descend(volatile char* above) {
  volatile char room[256] = {above[0]};
  return forever ? descend(room) + room[1] : 0;
}

static int has(const Box* box, const char* habit) { return strcmp(box->habit, habit) == 0; }

static int traverse(PyObject* self, visitproc visit, void* arg) {
  const Box* box = (Box*)self;
  Py_VISIT(Py_TYPE(self));
  if (has(box, "fault")) return *(volatile int*)8;
  if (has(box, "abort")) abort();
  if (has(box, "exit")) _exit(0);
  if (has(box, "recurse")) return descend("");
  if (has(box, "create")) close(open(CREATED_PATH, O_CREAT | O_WRONLY, 0600));
  if (has(box, "print") && write(STDOUT_FILENO, "chatter\n", 8) < 0) return 0;
  if (has(box, "thread-local") && !home_thread) return 0;
  while (has(box, "loop") && forever) {
  }
  while (has(box, "flood") && forever) Py_VISIT(box->item);
  Py_VISIT(box->item);
  return 0;
}

// Box(habit) refers to itself through .item.
static int initialise(PyObject* self, PyObject* arguments, PyObject* keywords) {
  Box* box = (Box*)self;
  const char* habit = "";
  if (!PyArg_ParseTuple(arguments, "|s", &habit)) return -1;
  snprintf(box->habit, sizeof box->habit, "%s", habit);
  Py_INCREF(self);
  box->item = self;
  home_thread = 1;
  return 0;
}

// forbid(number) makes that system call fail with EPERM, here and in all that is started from here.
static PyObject* forbid(PyObject* module, PyObject* number) {
  struct sock_filter steps[] = {
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, PyLong_AsLong(number), 0, 1),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
  };
  struct sock_fprog program = {sizeof steps / sizeof *steps, steps};
  if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 ||
      prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) != 0) {
    return PyErr_SetFromErrno(PyExc_OSError);
  }
  return Py_BuildValue("");
}

static PyMemberDef members[] = {{"item", T_OBJECT, offsetof(Box, item), 0, NULL}, {NULL}};
static PyType_Slot slots[] = {
    {Py_tp_traverse, traverse}, {Py_tp_init, initialise}, {Py_tp_members, members}, {0, NULL}};
static PyType_Spec box_spec = {"rogue.Box", sizeof(Box), 0,
                               Py_TPFLAGS_DEFAULT | Py_TPFLAGS_HAVE_GC | Py_TPFLAGS_BASETYPE,
                               slots};
static PyMethodDef functions[] = {{"forbid", forbid, METH_O, NULL}, {NULL}};
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, "rogue", NULL, -1, functions};

PyMODINIT_FUNC PyInit_rogue(void) {
  PyObject* module = PyModule_Create(&definition);
  if (module == NULL || PyModule_AddObject(module, "Box", PyType_FromSpec(&box_spec)) != 0) {
    return NULL;
  }
  return module;
}
