// Prints, from one interpreter's own headers, every number that the walker's layout.h states.
#define Py_BUILD_CORE 1
#include <Python.h>
#include <frameobject.h>
#include <structmember.h>

#include "internal/pycore_interp.h"
#include "internal/pycore_object.h"
#include "internal/pycore_runtime.h"

#define V PY_MINOR_VERSION
#if V >= 11
#include "internal/pycore_dict.h"
#include "internal/pycore_frame.h"
#endif
#if V >= 13
#include "internal/pycore_optimizer.h"
#endif
#if V >= 14
#include "internal/pycore_interpframe.h"
#endif
#if V >= 10
#include "internal/pycore_moduleobject.h"
#endif

#define SAY(name, value) printf(#name " %ld\n", (long)(value))
#define AT(name, type, field) SAY(name, offsetof(type, field))
#define IN_STATE(name, field) AT(name, PyInterpreterState, field)

static void objects(void) {
  SAY(kGcHeadSize, sizeof(PyGC_Head));
  AT(kGcPrev, PyGC_Head, _gc_prev);
  AT(kObjectType, PyObject, ob_type);
  AT(kObjectLength, PyVarObject, ob_size);
  SAY(kObjectHeader, sizeof(PyObject));
  AT(tuple_items, PyTupleObject, ob_item);
  AT(kListItems, PyListObject, ob_item);
  AT(kListAllocated, PyListObject, allocated);
  AT(kBytesData, PyBytesObject, ob_sval);
  AT(kByteArrayAllocated, PyByteArrayObject, ob_alloc);
  AT(kFloatValue, PyFloatObject, ob_fval);
  AT(kSetUsed, PySetObject, used);
  AT(kStrHash, PyASCIIObject, hash);
  AT(kSetMask, PySetObject, mask);
  AT(kSetTable, PySetObject, table);
  AT(kSetSmallTable, PySetObject, smalltable);
  AT(kWeakrefObject, PyWeakReference, wr_object);
  AT(kWeakrefCallback, PyWeakReference, wr_callback);
  AT(kWeakrefPrev, PyWeakReference, wr_prev);
  AT(kWeakrefNext, PyWeakReference, wr_next);
  AT(kStrState, PyASCIIObject, state);
  PyASCIIObject string = {.state.kind = 1};
  SAY(str_interned_bits,
      __builtin_ctz(*(unsigned char*)&string.state | ((unsigned char*)&string.state)[1] << 8));
  SAY(str_ascii_size, sizeof(PyASCIIObject));
  SAY(str_compact_size, sizeof(PyCompactUnicodeObject));
  AT(kExceptionArgs, PyBaseExceptionObject, args);
  AT(exception_traceback, PyBaseExceptionObject, traceback);
  AT(exception_context, PyBaseExceptionObject, context);
  AT(exception_cause, PyBaseExceptionObject, cause);
  AT(kDictUsed, PyDictObject, ma_used);
  AT(kDictKeys, PyDictObject, ma_keys);
  AT(kDictValues, PyDictObject, ma_values);
  AT(kModuleDefStateSize, PyModuleDef, m_size);
  AT(kModuleDefTraverse, PyModuleDef, m_traverse);
#if V >= 10
  AT(kModuleDict, PyModuleObject, md_dict);
#if V >= 15
  AT(module_definition, PyModuleObject, md_token);
  AT(module_state_size, PyModuleObject, md_state_size);
  AT(module_traverse, PyModuleObject, md_state_traverse);
  AT(bytearray_bytes, PyByteArrayObject, ob_bytes_object);
#else
  AT(module_definition, PyModuleObject, md_def);
#endif
  AT(module_state, PyModuleObject, md_state);
  AT(module_name, PyModuleObject, md_name);
#endif
#if V >= 11
  AT(keys_usable, PyDictKeysObject, dk_usable);
  AT(keys_count, PyDictKeysObject, dk_nentries);
  AT(keys_indices, PyDictKeysObject, dk_indices);
  AT(kKeysLog2Size, PyDictKeysObject, dk_log2_size);
  AT(kKeysLog2IndexBytes, PyDictKeysObject, dk_log2_index_bytes);
  AT(kKeysKind, PyDictKeysObject, dk_kind);
  AT(values_items, PyDictValues, values);
#endif
#if V >= 12
  AT(kIntDigits, PyLongObject, long_value.ob_digit);
#else
  AT(kIntDigits, PyLongObject, ob_digit);
#endif
#if V >= 13
  AT(kValuesEmbedded, PyDictValues, embedded);
  AT(kValuesValid, PyDictValues, valid);
#endif
}

static void types(void) {
  AT(kTypeName, PyTypeObject, tp_name);
  AT(kTypeBasicSize, PyTypeObject, tp_basicsize);
  AT(kTypeItemSize, PyTypeObject, tp_itemsize);
  AT(kTypeFlags, PyTypeObject, tp_flags);
  AT(kTypeDealloc, PyTypeObject, tp_dealloc);
  AT(kTypeTraverse, PyTypeObject, tp_traverse);
  AT(kTypeClear, PyTypeObject, tp_clear);
  AT(kTypeWeakListOffset, PyTypeObject, tp_weaklistoffset);
  AT(kTypeCall, PyTypeObject, tp_call);
  AT(kTypeIterNext, PyTypeObject, tp_iternext);
  AT(kTypeMethods, PyTypeObject, tp_methods);
  AT(kTypeGetSet, PyTypeObject, tp_getset);
  SAY(kGetSetSize, sizeof(PyGetSetDef));
  SAY(kDefinitionSize, sizeof(PyMethodDef));
  SAY(kVectorcallFlag, Py_TPFLAGS_HAVE_VECTORCALL);
  AT(kTypeMembers, PyTypeObject, tp_members);
  AT(kTypeBase, PyTypeObject, tp_base);
  AT(kTypeDict, PyTypeObject, tp_dict);
  AT(kTypeDictOffset, PyTypeObject, tp_dictoffset);
  AT(kTypeIsGc, PyTypeObject, tp_is_gc);
  AT(kTypeBases, PyTypeObject, tp_bases);
  AT(kTypeMro, PyTypeObject, tp_mro);
  AT(kTypeSubclasses, PyTypeObject, tp_subclasses);
  AT(kTypeDel, PyTypeObject, tp_del);
  AT(kTypeFinalize, PyTypeObject, tp_finalize);
  SAY(static_type_size, sizeof(PyTypeObject));
  SAY(heap_type_size, sizeof(PyHeapTypeObject));
  AT(heap_type_name, PyHeapTypeObject, ht_name);
  AT(heap_type_slots, PyHeapTypeObject, ht_slots);
  AT(heap_type_qualname, PyHeapTypeObject, ht_qualname);
  AT(heap_type_keys, PyHeapTypeObject, ht_cached_keys);
  AT(heap_type_module, PyHeapTypeObject, ht_module);
  SAY(kMemberSize, sizeof(PyMemberDef));
  AT(kMemberType, PyMemberDef, type);
  AT(kMemberOffset, PyMemberDef, offset);
  AT(kMemberFlags, PyMemberDef, flags);
#if V == 12
  SAY(builtin_state_size, sizeof(static_builtin_state));
  AT(builtin_state_dict, static_builtin_state, tp_dict);
#elif V >= 13
  SAY(builtin_state_size, sizeof(managed_static_type_state));
  AT(builtin_state_dict, managed_static_type_state, tp_dict);
#endif
}

static void flags(void) {
  SAY(kHeapTypeFlag, Py_TPFLAGS_HEAPTYPE);
  SAY(kHaveGcFlag, Py_TPFLAGS_HAVE_GC);
  SAY(kBytesFlag, Py_TPFLAGS_BYTES_SUBCLASS);
  SAY(kListFlag, Py_TPFLAGS_LIST_SUBCLASS);
  SAY(kTupleFlag, Py_TPFLAGS_TUPLE_SUBCLASS);
  SAY(kStrFlag, Py_TPFLAGS_UNICODE_SUBCLASS);
  SAY(kDictFlag, Py_TPFLAGS_DICT_SUBCLASS);
  SAY(kMetatypeFlag, Py_TPFLAGS_TYPE_SUBCLASS);
#if V >= 11
  SAY(kManagedDictFlag, Py_TPFLAGS_MANAGED_DICT);
#endif
#if V >= 12
  SAY(kManagedWeakrefFlag, Py_TPFLAGS_MANAGED_WEAKREF);
  SAY(kStaticBuiltinFlag, _Py_TPFLAGS_STATIC_BUILTIN);
#endif
#if V >= 13
  SAY(kInlineValuesFlag, Py_TPFLAGS_INLINE_VALUES);
#endif
}

static void functions(void) {
  AT(kBuiltinDefinition, PyCFunctionObject, m_ml);
  AT(kBuiltinSelf, PyCFunctionObject, m_self);
  AT(kDefinitionFlags, PyMethodDef, ml_flags);
  SAY(kStaticMethod, METH_STATIC);
  SAY(function_size, sizeof(PyFunctionObject));
  AT(function_code, PyFunctionObject, func_code);
  AT(function_globals, PyFunctionObject, func_globals);
  AT(function_name, PyFunctionObject, func_name);
  AT(function_qualname, PyFunctionObject, func_qualname);
  AT(function_defaults, PyFunctionObject, func_defaults);
  AT(function_kwdefaults, PyFunctionObject, func_kwdefaults);
  AT(function_closure, PyFunctionObject, func_closure);
  AT(function_annotations, PyFunctionObject, func_annotations);
  AT(code_first_line, PyCodeObject, co_firstlineno);
  AT(code_stack_size, PyCodeObject, co_stacksize);
  AT(code_consts, PyCodeObject, co_consts);
  AT(code_names, PyCodeObject, co_names);
  AT(code_filename, PyCodeObject, co_filename);
  AT(code_name, PyCodeObject, co_name);
#if V == 9
  AT(code_lines, PyCodeObject, co_lnotab);
#else
  AT(code_lines, PyCodeObject, co_linetable);
#endif
#if V <= 10
  SAY(code_size, sizeof(PyCodeObject));
  AT(code_variables, PyCodeObject, co_varnames);
  AT(code_cell_variables, PyCodeObject, co_cellvars);
  AT(code_free_variables, PyCodeObject, co_freevars);
  AT(code_bytes, PyCodeObject, co_code);
#else
  AT(code_size, PyCodeObject, co_code_adaptive);
  AT(code_variables, PyCodeObject, co_localsplusnames);
  AT(code_variable_kinds, PyCodeObject, co_localspluskinds);
  AT(code_qualname, PyCodeObject, co_qualname);
  AT(code_exceptions, PyCodeObject, co_exceptiontable);
#endif
#if V == 11
  AT(code_bytes, PyCodeObject, _co_code);
#elif V >= 12
  AT(code_cache, PyCodeObject, _co_cached);
  AT(function_type_params, PyFunctionObject, func_typeparams);
  AT(code_monitoring, PyCodeObject, _co_monitoring);
  AT(monitoring_lines, _PyCoMonitoringData, lines);
  AT(monitoring_opcodes, _PyCoMonitoringData, per_instruction_opcodes);
#endif
#if V >= 13
  AT(code_executors, PyCodeObject, co_executors);
  AT(executor_array_items, _PyExecutorArray, executors);
  AT(executor_opcode, _PyExecutorObject, vm_data.opcode);
  AT(executor_argument, _PyExecutorObject, vm_data.oparg);
#endif
#if V >= 14
  AT(function_annotate, PyFunctionObject, func_annotate);
#endif
}

static void frames(void) {
  AT(frame_object_back, PyFrameObject, f_back);
  AT(frame_object_trace, PyFrameObject, f_trace);
  AT(generator_name, PyGenObject, gi_name);
  AT(generator_qualname, PyGenObject, gi_qualname);
#if V <= 10
  AT(generator_frame, PyGenObject, gi_frame);
  AT(generator_code, PyGenObject, gi_code);
  AT(frame_code, PyFrameObject, f_code);
  AT(frame_previous, PyFrameObject, f_back);
  AT(frame_globals, PyFrameObject, f_globals);
  AT(frame_builtins, PyFrameObject, f_builtins);
  AT(frame_locals, PyFrameObject, f_locals);
  AT(frame_instruction, PyFrameObject, f_lasti);
  AT(frame_variables, PyFrameObject, f_localsplus);
  AT(frame_generator, PyFrameObject, f_gen);
#else
  AT(generator_frame, PyGenObject, gi_iframe);
  AT(generator_state, PyGenObject, gi_frame_state);
  SAY(generator_cleared, FRAME_CLEARED);
  AT(frame_object_frame, PyFrameObject, f_frame);
  AT(frame_previous, _PyInterpreterFrame, previous);
  AT(frame_locals, _PyInterpreterFrame, f_locals);
  AT(frame_object, _PyInterpreterFrame, frame_obj);
  AT(frame_owner, _PyInterpreterFrame, owner);
  AT(frame_variables, _PyInterpreterFrame, localsplus);
#endif
  AT(generator_exception, PyGenObject, gi_exc_state.exc_value);
#if V >= 14
  AT(frame_stack_top, _PyInterpreterFrame, stackpointer);
#elif V >= 11
  AT(frame_stack_top, _PyInterpreterFrame, stacktop);
#endif
#if V == 11
  AT(generator_code, PyGenObject, gi_code);
  AT(frame_function, _PyInterpreterFrame, f_func);
#elif V >= 12
  AT(frame_function, _PyInterpreterFrame, f_funcobj);
#endif
#if V == 11 || V == 12
  AT(frame_code, _PyInterpreterFrame, f_code);
  AT(frame_instruction, _PyInterpreterFrame, prev_instr);
#elif V >= 13
  AT(frame_code, _PyInterpreterFrame, f_executable);
  AT(frame_instruction, _PyInterpreterFrame, instr_ptr);
#endif
}

static void interpreter(void) {
  SAY(kGenerationSize, sizeof(struct gc_generation));
  AT(kGenerationThreshold, struct gc_generation, threshold);
  AT(kGenerationCount, struct gc_generation, count);
  IN_STATE(gc_enabled, gc.enabled);
  IN_STATE(gc_permanent, gc.permanent_generation);
  IN_STATE(gc_collecting, gc.collecting);
  IN_STATE(gc_garbage, gc.garbage);
  IN_STATE(gc_callbacks, gc.callbacks);
#if V == 14 && defined(Py_GIL_DISABLED)
  IN_STATE(gc_generation0, gc.young);
#elif V == 14 && PY_MICRO_VERSION < 5
  IN_STATE(gc_generation0, gc.young);
  IN_STATE(gc_visited_space, gc.visited_space);
#else
  IN_STATE(gc_generation0, gc.generations);
#endif
  IN_STATE(interpreter_gc, gc);
  SAY(interpreter_size, sizeof(PyInterpreterState));
  IN_STATE(interpreter_id, id);
  IN_STATE(interpreter_next, next);
  IN_STATE(interpreter_runtime, runtime);
  AT(runtime_interpreters, _PyRuntimeState, interpreters.head);
  IN_STATE(interpreter_sys, sysdict);
  IN_STATE(interpreter_builtins, builtins);
  AT(kThreadNext, PyThreadState, next);
  AT(kThreadInterpreter, PyThreadState, interp);
  AT(thread_id, PyThreadState, thread_id);
  AT(thread_dict, PyThreadState, dict);
  AT(thread_context, PyThreadState, context);
  AT(thread_profiler, PyThreadState, c_profileobj);
  AT(thread_tracer, PyThreadState, c_traceobj);
  AT(thread_exception, PyThreadState, exc_state.exc_value);
#if V <= 10
  IN_STATE(interpreter_threads, tstate_head);
  AT(thread_frame, PyThreadState, frame);
#else
  IN_STATE(interpreter_threads, threads.head);
#endif
#if V >= 10
  IN_STATE(interpreter_atexit, atexit.callbacks);
#endif
#if V == 11 || V == 12
  AT(thread_frame, PyThreadState, cframe);
  AT(cframe_frame, _PyCFrame, current_frame);
#elif V >= 13
  AT(thread_frame, PyThreadState, current_frame);
  AT(thread_local_key, PyThreadState, threading_local_key);
  AT(thread_local_sentinel, PyThreadState, threading_local_sentinel);
#endif
}

static void allocator(void) {
#if V >= 12
  SAY(pool_size, POOL_SIZE);
  SAY(arena_size, ARENA_SIZE);
  SAY(kPoolHeader, POOL_OVERHEAD);
  AT(kPoolFreeBlock, struct pool_header, freeblock);
  AT(kPoolNext, struct pool_header, nextpool);
  AT(kPoolPrevious, struct pool_header, prevpool);
  AT(kPoolArena, struct pool_header, arenaindex);
  AT(kPoolSizeClass, struct pool_header, szidx);
  AT(kPoolNextOffset, struct pool_header, nextoffset);
  AT(kPoolLastOffset, struct pool_header, maxnextoffset);
  SAY(kArenaEntrySize, sizeof(struct arena_object));
  AT(kArenaNextPool, struct arena_object, pool_address);
  AT(kArenaPoolCount, struct arena_object, ntotalpools);
#endif
}

#ifdef Py_GIL_DISABLED
#define FROM_ATEXIT(name, field) \
  SAY(name, offsetof(PyInterpreterState, field) - offsetof(PyInterpreterState, atexit.callbacks))
#define FROM_HEAPS(name, field) \
  SAY(name, offsetof(_PyThreadStateImpl, field) - offsetof(_PyThreadStateImpl, mimalloc.heaps))

static void free_threading(void) {
  SAY(free_threaded, 1);
  SAY(gc_head_size, 0);
  AT(kObjectGcBits, PyObject, ob_gc_bits);
  AT(kObjectLocalCount, PyObject, ob_ref_local);
  AT(kObjectSharedCount, PyObject, ob_ref_shared);
  SAY(kSharedCountShift, _Py_REF_SHARED_SHIFT);
  SAY(kTrackedBit, _PyGC_BITS_TRACKED);
  SAY(kFinalizedBit, _PyGC_BITS_FINALIZED);
  SAY(kUnreachableBit, _PyGC_BITS_UNREACHABLE);
  SAY(kFrozenBit, _PyGC_BITS_FROZEN);
  SAY(kDeferredBit, _PyGC_BITS_DEFERRED);

  SAY(kHeapSize, sizeof(mi_heap_t));
  SAY(kHeapCount, _Py_MIMALLOC_HEAP_COUNT);
  AT(kHeapQueues, mi_heap_t, pages);
  SAY(kHeapQueueCount, MI_BIN_FULL + 1);
  SAY(kHeapQueueSize, sizeof(mi_page_queue_t));
  AT(kHeapDelayedFrees, mi_heap_t, thread_delayed_free);
  SAY(kGcHeap, _Py_MIMALLOC_HEAP_GC);
  SAY(kGcHeapWithPreheader, _Py_MIMALLOC_HEAP_GC_PRE);
  SAY(kSliceRecordSize, sizeof(mi_page_t));
  AT(kPageHeap, mi_page_t, xheap);
  AT(kPageNext, mi_page_t, next);
  AT(kSegmentNextAbandoned, mi_segment_t, abandoned_next);
  AT(kSegmentRecords, mi_segment_t, slices);
  AT(kAbandonedUnvisited, mi_abandoned_pool_t, abandoned);

  FROM_ATEXIT(atexit_to_abandoned, mimalloc.abandoned_pool);
  FROM_ATEXIT(atexit_to_delayed_frees, mem_free_queue.head);
  AT(thread_heaps, _PyThreadStateImpl, mimalloc.heaps);
  FROM_HEAPS(heaps_to_delayed_frees, mem_free_queue);
  FROM_HEAPS(heaps_to_abandoned, mimalloc.tld.segments.abandoned);
  FROM_HEAPS(heaps_to_owner, brc.tid);
  FROM_HEAPS(heaps_to_unmerged, brc.objects_to_merge);
#if V >= 14
  FROM_ATEXIT(atexit_to_counted_objects, unique_ids.table);
  FROM_HEAPS(heaps_to_c_stack_refs, c_stack_refs);
  FROM_HEAPS(heaps_to_counts, refcounts.values);
  AT(code_copies, PyCodeObject, co_tlbc);
  AT(frame_code_copy, _PyInterpreterFrame, tlbc_index);
#endif
}
#else
static void free_threading(void) {
  SAY(free_threaded, 0);
  SAY(gc_head_size, sizeof(PyGC_Head));
}
#endif

int main(void) {
  free_threading();
  objects();
  types();
  flags();
  functions();
  frames();
  interpreter();
  allocator();
  return 0;
}
