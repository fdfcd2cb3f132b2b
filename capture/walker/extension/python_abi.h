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

struct PyModuleDef {
  ssize_t refcount = 1;
  void* base[4] = {};
  const char* name;
  const char* doc;
  ssize_t state_size;
  PyMethodDef* methods;
  void* slots_and_hooks[4] = {};
};

PyObject* PyModuleDef_Init(PyModuleDef* definition);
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
[[gnu::weak]] PyInterpreterState* PyInterpreterState_Head();
[[gnu::weak]] PyInterpreterState* PyInterpreterState_Next(PyInterpreterState* interpreter);
[[gnu::weak]] PyThreadState* PyThreadState_Next(PyThreadState* thread);
[[gnu::weak]] int PySys_AddAuditHook(int (*hook)(const char* event, PyObject* arguments,
                                                 void* data),
                                     void* data);
}
