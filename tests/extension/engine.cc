// A C++ library with Python bindings, built in the ways that DuckDB, PyTorch and Arrow are.
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstring>
#include <map>
#include <memory>
#include <vector>

namespace engine {

struct Entry {
  explicit Entry(PyObject* held) : object(held) { Py_INCREF(held); }
  virtual ~Entry() { Py_DECREF(object); }
  PyObject* object;
};

struct Catalog {
  virtual ~Catalog() = default;
  std::vector<std::unique_ptr<Entry>> entries;
};

struct Storage {
  Storage(size_t bytes, bool is_shared) : size(bytes), is_mapped(is_shared) {
    const int file = is_shared ? memfd_create("storage", 0) : -1;
    if (is_shared && ftruncate(file, size) != 0) abort();
    data =
        is_shared ? mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0) : malloc(size);
    if (is_shared) close(file);
    std::memset(data, 1, size);
  }
  virtual ~Storage() { is_mapped ? void(munmap(data, size)) : free(data); }
  void* data;
  size_t size;
  bool is_mapped;
};

// An array keeps the arrays that it was computed from, and those keep their Python objects.
struct ArrayData {
  virtual ~ArrayData() = default;
  std::shared_ptr<Storage> storage;
  size_t used = 0;
  PyObject* wrapper = nullptr;
  std::vector<ArrayData*> inputs;
};

template <class Payload>
struct Leaked {
  virtual ~Leaked() = default;
  Payload payload{};
};

}  // namespace engine

namespace {

struct Session {
  PyObject_HEAD std::shared_ptr<engine::Catalog>* catalog;
};

struct Array {
  PyObject_HEAD engine::ArrayData* data;
};

PyTypeObject* session_type;
PyTypeObject* array_type;
engine::Catalog* global_catalog;
// As in pybind11, it holds no references.
std::map<void*, PyObject*>* registry;

template <class Object>
Object* allocate(PyTypeObject* type) {
  return reinterpret_cast<Object*>(PyType_GenericAlloc(type, 0));
}

PyObject* open_session(PyObject*, PyObject*) {
  auto* session = allocate<Session>(session_type);
  session->catalog = new std::shared_ptr(std::make_shared<engine::Catalog>());
  (*registry)[session->catalog] = &session->ob_base;
  return &session->ob_base;
}

engine::Catalog& catalog_of(PyObject* session) {
  return **reinterpret_cast<Session*>(session)->catalog;
}

void free_session(PyObject* session) {
  registry->erase(reinterpret_cast<Session*>(session)->catalog);
  delete reinterpret_cast<Session*>(session)->catalog;
  PyObject_Free(session);
  Py_DECREF(session_type);
}

PyObject* keep(PyObject* session, PyObject* object) {
  catalog_of(session).entries.push_back(std::make_unique<engine::Entry>(object));
  Py_RETURN_NONE;
}

// For a test to plant a stale pointer to.
PyObject* address_of_entries(PyObject* session, PyObject*) {
  return PyLong_FromSize_t(~reinterpret_cast<size_t>(catalog_of(session).entries.data()));
}

PyObject* keep_globally(PyObject*, PyObject* object) {
  global_catalog->entries.push_back(std::make_unique<engine::Entry>(object));
  Py_RETURN_NONE;
}

engine::ArrayData& data_of(PyObject* array) { return *reinterpret_cast<Array*>(array)->data; }

PyObject* array_over(std::shared_ptr<engine::Storage> storage, size_t used) {
  auto* array = allocate<Array>(array_type);
  array->data = new engine::ArrayData();
  array->data->storage = std::move(storage);
  array->data->used = used;
  array->data->wrapper = &array->ob_base;
  return &array->ob_base;
}

PyObject* make_array(PyObject*, PyObject* arguments) {
  Py_ssize_t size = 0;
  int is_shared = 0;
  if (!PyArg_ParseTuple(arguments, "n|p", &size, &is_shared)) return nullptr;
  return array_over(std::make_shared<engine::Storage>(size, is_shared != 0), size);
}

PyObject* view(PyObject* array, PyObject* size) {
  return array_over(data_of(array).storage, PyLong_AsSize_t(size));
}

PyObject* depend_on(PyObject* array, PyObject* input) {
  Py_INCREF(input);
  data_of(array).inputs.push_back(&data_of(input));
  Py_RETURN_NONE;
}

PyObject* storage_address(PyObject* array, PyObject*) {
  return PyLong_FromVoidPtr(data_of(array).storage.get());
}

PyObject* bytes_used(PyObject* array, void*) { return PyLong_FromSize_t(data_of(array).used); }

void free_array(PyObject* array) {
  for (engine::ArrayData* input : data_of(array).inputs) Py_DECREF(input->wrapper);
  delete &data_of(array);
  PyObject_Free(array);
  Py_DECREF(array_type);
}

PyObject* lose_objects(PyObject*, PyObject* count) {
  for (size_t left = PyLong_AsSize_t(count); left > 0; --left) new engine::Leaked<char[4000]>();
  Py_RETURN_NONE;
}

// Each block is a table of pointers into memory that is freed, and that later blocks then reuse.
PyObject* lose_tables(PyObject*, PyObject* count) {
  constexpr size_t kRows = 2000;
  constexpr size_t kRowSize = 80;
  for (size_t left = PyLong_AsSize_t(count); left > 0; --left) {
    auto** table = new char*[kRows];
    std::vector<char> rows(kRows * kRowSize / 2);
    for (size_t row = 0; row < kRows; ++row) table[row] = &rows[row * kRowSize / 2];
  }
  Py_RETURN_NONE;
}

PyMethodDef session_methods[] = {
    {"keep", keep, METH_O}, {"address_of_entries", address_of_entries, METH_NOARGS}, {}};
PyType_Slot session_slots[] = {
    {Py_tp_methods, session_methods}, {Py_tp_dealloc, reinterpret_cast<void*>(free_session)}, {}};
PyType_Spec session_spec = {"engine.Session", sizeof(Session), 0, Py_TPFLAGS_DEFAULT,
                            session_slots};

PyMethodDef array_methods[] = {{"view", view, METH_O},
                               {"depend_on", depend_on, METH_O},
                               {"storage_address", storage_address, METH_NOARGS},
                               {}};
PyGetSetDef array_attributes[] = {{"nbytes", bytes_used}, {}};
PyType_Slot array_slots[] = {{Py_tp_methods, array_methods},
                             {Py_tp_getset, array_attributes},
                             {Py_tp_dealloc, reinterpret_cast<void*>(free_array)},
                             {}};
PyType_Spec array_spec = {"engine.Array", sizeof(Array), 0, Py_TPFLAGS_DEFAULT, array_slots};

PyMethodDef functions[] = {
    {"open_session", open_session, METH_NOARGS}, {"keep_globally", keep_globally, METH_O},
    {"array", make_array, METH_VARARGS},         {"lose_objects", lose_objects, METH_O},
    {"lose_tables", lose_tables, METH_O},        {}};
PyModuleDef definition = {PyModuleDef_HEAD_INIT, "engine", nullptr, -1, functions};

}  // namespace

PyMODINIT_FUNC PyInit_engine() {
  global_catalog = new engine::Catalog();
  registry = new std::map<void*, PyObject*>();
  session_type = reinterpret_cast<PyTypeObject*>(PyType_FromSpec(&session_spec));
  array_type = reinterpret_cast<PyTypeObject*>(PyType_FromSpec(&array_spec));
  return session_type == nullptr || array_type == nullptr ? nullptr : PyModule_Create(&definition);
}
