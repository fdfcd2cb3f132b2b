// The little that the extension needs of CPython's stable ABI, so that it builds without headers.
#pragma once

#include <sys/types.h>

extern "C" {

struct PyObject;
struct PyThreadState;
struct PyInterpreterState;

struct PyMethodDef {
  const char* name;
  PyObject* (*function)(PyObject* module, PyObject* arguments);
  int flags;
  const char* doc;
};
inline constexpr int kMethodTakesTuple = 1;

struct PyModuleSlot {
  int id;
  size_t value;
};

// What follows the object's header, whose length depends on the build.
struct PyModuleDefBody {
  void* base[3] = {};
  const char* name;
  const char* doc;
  ssize_t state_size;
  PyMethodDef* methods;
  PyModuleSlot* slots;
  void* hooks[3] = {};
};

PyObject* PyModuleDef_Init(void* definition);
const char* Py_GetVersion();
PyInterpreterState* PyInterpreterState_Get();
int PyList_SetItem(PyObject* list, ssize_t index, PyObject* item);
void Py_IncRef(PyObject* object);
int PyArg_ParseTuple(PyObject* arguments, const char* format, ...);
PyObject* Py_BuildValue(const char* format, ...);
PyObject* PyBytes_FromStringAndSize(const char* bytes, ssize_t size);
PyObject* PyBool_FromLong(long value);
PyObject* PyList_New(ssize_t size);
PyObject* PyObject_CallObject(PyObject* callable, PyObject* arguments);
void PyErr_Clear();
void Py_DecRef(PyObject* object);
int Py_IsInitialized();
int Py_AddPendingCall(int (*function)(void*), void* argument);
void* PyEval_GetFrame();
PyThreadState* PyThreadState_Get();
PyThreadState* PyThreadState_Swap(PyThreadState* thread);
PyThreadState* PyEval_SaveThread();
void PyEval_RestoreThread(PyThreadState* thread);

// Public in every supported version, though outside the stable ABI.
[[gnu::weak]] PyThreadState* PyThreadState_Next(PyThreadState* thread);
[[gnu::weak]] int PySys_AddAuditHook(int (*hook)(const char* event, PyObject* arguments,
                                                 void* data),
                                     void* data);

// Only a free-threaded build has the first. There the second stops all other threads while it runs.
[[gnu::weak]] int PyUnstable_Module_SetGIL(PyObject* module, void* use);
[[gnu::weak]] void PyUnstable_GC_VisitObjects(int (*visit)(PyObject* object, void* data),
                                              void* data);
// NOLINTNEXTLINE(bugprone-reserved-identifier): what debuggers start from
[[gnu::weak]] extern char _PyRuntime[];
}
