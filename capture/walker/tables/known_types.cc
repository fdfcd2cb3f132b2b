// Most of these structs are private to a C file, and a patch release may change them. Such a row
// states the size of its struct, and is passed over for any other.
// tests/capture/walker/test_names.py checks the rows against running interpreters.
#include "capture/walker/tables/known_types.h"

#include <initializer_list>

namespace gcdump::walker {
namespace {

using enum Kind;
using Table = PageVector<KnownType>;

constexpr Hold kUncertain = Hold::kUncertain;
constexpr Coverage kPart = Coverage::kPart;

void add_each(Table& out, std::initializer_list<std::string_view> names, KnownType row) {
  for (const std::string_view name : names) {
    row.name = name;
    out.push_back(row);
  }
}

void add(Table& out, std::initializer_list<KnownType> rows) {
  out.append(rows.begin(), rows.size());
}

// clang-format off
void add_values(Table& out) {
  add(out, {
      {"object", 0, kPlain}, {"complex", 0, kPlain}, {"NoneType", 0, kPlain},
      {"int", 0, kInt}, {"float", 0, kFloat}, {"str", 0, kStr}, {"bytes", 0, kBytes},
      {"bytearray", 0, kByteArray}, {"tuple", 0, kTuple}, {"list", 0, kList}, {"dict", 0, kDict},
      {"frozendict", 56, kDict}, {"set", 0, kSet}, {"frozenset", 0, kSet},
      {"range", 48, kPlain, {{{16, ".start"}, {24, ".stop"}, {32, ".step"}, {40, "<length>"}}}},
      {"mappingproxy", 24, kPlain, {{{16, "<mapping>"}}}},
      {"memoryview", 0, kPlain, {{{24, "<buffer>", kUncertain}}}},
      {"managedbuffer", 112, kPlain, {{{40, ".obj", kUncertain}}}},
      {"enumerate", 0, kPlain, {{{24, "<iterable>", kUncertain}}}},
      {"zip", 0, kPlain, {{{24, "<iterables>", kUncertain}}}},
      {"map", 0, kPlain, {{{16, "<iterables>", kUncertain}, {24, "<function>", kUncertain}}}},
      {"filter", 32, kPlain, {{{16, "<function>", kUncertain}, {24, "<iterable>", kUncertain}}}},
      {"collections.OrderedDict", 112, kOrderedDict},
      {"collections.deque", 0, kDeque},
      {"array.array", 64, kArray},
      {"_ctypes._CData", 96, kCData},
      {"numpy.ndarray", 0, kNumpyArray, {{{48, ".base"}, {56, ".dtype"}}}},
  });
  add_each(out, {"dict_keys", "dict_values", "dict_items"}, {"", 24, kPlain, {{{16, "<mapping>"}}}});
  add_each(out, {"dict_keyiterator", "dict_valueiterator", "dict_itemiterator", "set_iterator"},
           {"", 0, kPlain, {{{16, "<iterable>", kUncertain}}}});
  add_each(out, {"list_iterator", "list_reverseiterator", "tuple_iterator", "iterator", "reversed"},
           {"", 32, kPlain, {{{24, "<iterable>", kUncertain}}}});
}

void add_code(Table& out, const Layout& l) {
  add(out, {
      {"type", l.heap_type_size, kType},
      {"module", 0, kModule, {{{l.module_name, "<name>"}}}},
      {"function", l.function_size, kFunction,
       {{{l.function_code, ".__code__"}, {l.function_closure, ".__closure__"},
         {l.function_globals, ".__globals__"}, {l.function_defaults, ".__defaults__"},
         {l.function_kwdefaults, ".__kwdefaults__"}, {l.function_name, ".__name__"},
         {l.function_annotations, ".__annotations__"}, {l.function_qualname, ".__qualname__"},
         {l.function_type_params, ".__type_params__"}, {l.function_annotate, ".__annotate__"}}}},
      {"code", l.code_size, kCode,
       {{{l.code_consts, ".co_consts"}, {l.code_names, ".co_names"}, {l.code_name, ".co_name"},
         {l.code_filename, ".co_filename"}, {l.code_qualname, ".co_qualname"},
         {l.code_lines, l.minor == 9 ? ".co_lnotab" : ".co_linetable"}, {l.code_bytes, ".co_code"},
         {l.code_variables, l.minor <= 10 ? ".co_varnames" : "<variable names>"},
         {l.code_variable_kinds, "<variable kinds>"}, {l.code_cell_variables, ".co_cellvars"},
         {l.code_free_variables, ".co_freevars"}, {l.code_exceptions, ".co_exceptiontable"}}}},
      {"frame", 0, kFrame, {{{l.frame_object_back, ".f_back"}, {l.frame_object_trace, ".f_trace"}}}},
      {"traceback", 40, kPlain, {{{16, ".tb_next"}, {24, ".tb_frame"}}}},
      {"BaseException", 0, kException,
       {{{kExceptionArgs.with_gil, ".args"}, {l.exception_traceback, ".__traceback__"},
         {l.exception_context, ".__context__"}, {l.exception_cause, ".__cause__"}}}},
      {"cell", 24, kPlain, {{{16, ".cell_contents"}}}},
      {"method", 0, kPlain},
      {"builtin_function_or_method", 56, kBuiltin},
      {"builtin_method", 64, kPlain, {{{56, "<class>"}}}},
      {"method-wrapper", 32, kPlain, {{{16, "<descriptor>"}, {24, ".__self__"}}}},
      {"property", l.minor == 9 ? 56 : 64, kPlain,
       {{{l.minor == 9 ? kNone : 48, "<name>", kUncertain}}}},
  });
  add_each(out, {"method_descriptor", "classmethod_descriptor", "wrapper_descriptor",
                 "getset_descriptor", "member_descriptor"},
           {"", 0, kPlain, {{{16, ".__objclass__"}, {24, ".__name__"}, {32, ".__qualname__"}}}});
  add_each(out, {"weakref", "weakref.ReferenceType"},
           {"", 0, kWeakref, {{{kWeakrefCallback.with_gil, ".__callback__"}}}});
  add_each(out, {"weakproxy", "weakref.ProxyType", "weakcallableproxy", "weakref.CallableProxyType"},
           {"", 0, kWeakref, {{{kWeakrefCallback.with_gil, "<callback>"}}}});
  KnownType generator{"", 0, kGenerator,
                      {{{l.generator_name, ".__name__"}, {l.generator_qualname, ".__qualname__"},
                        {l.generator_exception, "<exception>", kUncertain}}}};
  add_each(out, {"generator"}, generator);
  generator.kind = kCoroutine;
  add_each(out, {"coroutine"}, generator);
  generator.kind = kAsyncGenerator;
  add_each(out, {"async_generator"}, generator);
}

// A context variable's cached value holds no count, nor does a thread's token for a threading.local,
// so nothing may be guessed from them.
void add_contexts(Table& out, bool has_cache) {
  add_each(out, {"Context", "_contextvars.Context"},
           {"", 48, kPlain, {{{16, "<previous>"}, {24, "<variables>"}}}});
  add_each(out, {"ContextVar", "_contextvars.ContextVar"},
           {"", has_cache ? 64 : 40, kPlain, {{{16, ".name"}, {24, "<default>"}}}});
  add_each(out, {"Token", "_contextvars.Token"},
           {"", 48, kPlain, {{{16, "<context>"}, {24, ".var"}, {32, ".old_value"}}}});
  add_each(out, {"hamt_bitmap_node", "hamt_array_node", "hamt_collision_node"}, {"", 0, kBag});
  add_each(out, {"keys", "values", "items"}, {"", 0, kPlain, {{{16, "<iterable>", kUncertain}}}});
  add(out, {
      {"hamt", 40, kPlain, {{{16, "<items>"}}}},
      {"_thread._local", 64, kThreadLocal, {{{48, "<threads>", kUncertain}}}, kPart},
      {"_thread._local", 56, kThreadLocal, {{{40, "<threads>", kUncertain}}}, kPart},
      {"_thread._localdummy", 0, kPlain},
  });
}

// A task is a future with more fields. Each has tp_traverse, so these rows only give names.
void add_asyncio(Table& out, const Layout& l) {
  const int shift = l.minor == 9 ? 0 : 8;  // for the exception's traceback
  const int future = l.pick(144, 152, 128, 128, 104, 112, 112);
  const int task = l.pick(144, 152, 128, 128, 112, 120, 120);
  const auto name = [](int offset, const char* text) { return KnownField{offset, text, kUncertain}; };
  add(out, {
      {"_asyncio.Future", future, kPlain,
       {{name(16, "._loop"), name(24, "<callback>"), name(32, "<callback context>"),
         name(40, "<callbacks>"), name(48, "._exception"), name(56 + shift, "._result"),
         name(64 + shift, "._source_traceback"), name(72 + shift, "._cancel_message"),
         name(shift == 0 ? kNone : 56, "<traceback>"),
         name(l.pick(120, 128, 120, 120, 88, 88, 88), "<cancellation>"),
         name(l.minor >= 14 ? 96 : kNone, "<awaited by>")}}},
      {"_asyncio.Task", l.pick(184, 192, 176, 176, 144, 168, 168), kPlain,
       {{name(task, "._fut_waiter"), name(task + 8, "._coro"), name(task + 16, "<name>"),
         name(task + 24, "<context>")}}},
      {"_asyncio.FutureIter", 24, kPlain, {{name(16, "<future>")}}},
      {"async_generator_asend", 40, kPlain, {{name(16, "<generator>"), name(24, "<value>")}}},
      {"async_generator_athrow", l.minor <= 14 ? 40 : 56, kPlain,
       {{name(16, "<generator>"), name(24, "<value>")}}},
      {"coroutine_wrapper", 24, kPlain, {{name(16, "<coroutine>")}}},
  });
  add_each(out, {"TaskStepMethWrapper", "_asyncio.TaskStepMethWrapper", "TaskWakeupMethWrapper"},
           {"", 0, kPlain, {{name(16, ".__self__")}}});
}

void add_library(Table& out, const Layout& l) {
  add(out, {
      {"functools._lru_cache_wrapper", l.minor == 9 ? 136 : 152, kLruCache,
       {{{72, "<cache>"}, {88, "<function>"}}}},
      {"functools._lru_list_elem", 56, kLruLink},
      {"_io.BytesIO", 64, kBytesIo, {{{16, "<buffer>"}}}},
      {"_io.StringIO", l.pick(120, 120, 120, 168, 168, 120, 120), kStringIo, {}, kPart},
      {"_io.FileIO", 48, kFileIo},
      {"_socket.socket", 0, kSocket},
      {"greenlet.greenlet", 40, kGreenlet, {}, kPart},
      {"datetime.datetime", 48, kTime, {}, kPart},
      {"datetime.time", 40, kTime, {}, kPart},
      {"_thread.lock", 0, kLock},
      {"_thread.RLock", 0, kLock},
  });
  add_each(out, {"_io.BufferedReader", "_io.BufferedWriter", "_io.BufferedRandom"},
           {"", 152, kBufferedIo});
}
// clang-format on

// Some of these structs also end with one more word, for a lock or a thread's id.
void fit_to_longer_header(Table& rows, int growth) {
  for (size_t index = 0, count = rows.size(); index < count; ++index) {
    for (KnownField& field : rows[index].fields) field.offset += field.offset == kNone ? 0 : growth;
    if (rows[index].basic_size == 0) continue;
    rows[index].basic_size += growth;
    KnownType longer = rows[index];
    longer.basic_size += kWord;
    rows.push_back(longer);
  }
}

}  // namespace

void list_known_types(const Layout& layout, PageVector<KnownType>& out) {
  const Layout with_gil{layout.minor};
  add_values(out);
  add_code(out, with_gil);
  add_contexts(out, layout.free_threaded == 0);
  add_asyncio(out, with_gil);
  add_library(out, with_gil);
  if (layout.header_growth() != 0) fit_to_longer_header(out, layout.header_growth());
}

}  // namespace gcdump::walker
