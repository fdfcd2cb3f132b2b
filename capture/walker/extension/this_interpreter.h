// The interpreter that has called the extension: where it is, and how to have it stand still.
#pragma once

#include "capture/walker/base/function_ref.h"
#include "capture/walker/base/memory.h"
#include "capture/walker/extension/python_abi.h"
#include "capture/walker/interpreter/version.h"

namespace gcdump::walker {

inline bool is_free_threaded() { return PyUnstable_Module_SetGIL != nullptr; }

// For Target::generation0. It gives 0 with an exception set.
Address find_generation0();

// Runs `work` while no other thread runs in this interpreter, as the GIL ensures in other builds,
// and while no other interpreter is in this function. It may not allocate Python objects. False,
// with an exception set, if it could not be run.
bool exclusively(FunctionRef<void()> work);

// The same. In a free-threaded build another thread may be half-way through a collection, so this
// first waits a while for the collector's flag to clear.
bool between_collections(Address collecting_flag, FunctionRef<void()> work);

// For PyInit. The module needs no GIL, and may be imported by any interpreter.
PyObject* define_module(const char* name, const char* doc, PyMethodDef* methods);

}  // namespace gcdump::walker
