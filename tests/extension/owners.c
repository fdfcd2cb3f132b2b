// A type that owns native memory in each of the ways that libraries do.
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <sys/mman.h>

typedef struct Link {
  struct Link* next;   // of the same owner
  struct Link* older;  // of any owner
  char data[4000];
} Link;

typedef struct {
  PyObject_HEAD void* memory;
  size_t length;
  size_t reported;
  PyObject* parent;
} Owner;

void* global_buffer;  // for a test to fill in
static Link* newest;
static PyTypeObject OwnerType;

static void* filled(void* memory, size_t size) { return memset(memory, 'x', size); }

static void* mapped(size_t size) {
  return filled(mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), size);
}

static PyObject* owner_of(void* memory, size_t length, size_t reported, PyObject* parent) {
  Owner* owner = PyObject_New(Owner, &OwnerType);
  owner->memory = memory;
  owner->length = length;
  owner->reported = reported;
  owner->parent = parent;
  Py_XINCREF(parent);
  return (PyObject*)owner;
}

static Link* chain_of(size_t size, int is_listed) {
  Link* first = NULL;
  for (size_t done = 0; done < size; done += sizeof(Link)) {
    Link* link = filled(malloc(sizeof(Link)), sizeof(Link));
    link->next = first;
    link->older = is_listed ? newest : NULL;
    first = link;
    if (is_listed) newest = link;
  }
  return first;
}

static PyObject* chain(PyObject* self, PyObject* size) {
  return owner_of(chain_of(PyLong_AsSize_t(size), 0), 0, 0, NULL);
}

static PyObject* listed(PyObject* self, PyObject* size) {
  return owner_of(chain_of(PyLong_AsSize_t(size), 1), 0, 0, NULL);
}

static PyObject* middle(PyObject* self, PyObject* argument) {
  const size_t size = PyLong_AsSize_t(argument);
  return owner_of((char*)filled(malloc(size), size) + size / 2 + 1, 0, 0, NULL);
}

static PyObject* untouched(PyObject* self, PyObject* size) {
  return owner_of(calloc(PyLong_AsSize_t(size), 1), 0, 0, NULL);
}

static PyObject* pooled(PyObject* self, PyObject* argument) {
  const size_t size = PyLong_AsSize_t(argument);
  return owner_of(mapped(size), size, 0, NULL);
}

// Only its __sizeof__ knows.
static PyObject* handle(PyObject* self, PyObject* argument) {
  const size_t size = PyLong_AsSize_t(argument);
  return owner_of((void*)~(uintptr_t)mapped(size), 0, size, NULL);
}

static PyObject* twin(PyObject* self, PyObject* other) {
  return owner_of(((Owner*)other)->memory, 0, 0, NULL);
}

// Like an element of a document.
static PyObject* part_of(PyObject* self, PyObject* whole) {
  return owner_of(((Link*)((Owner*)whole)->memory)->next->next, 0, 0, whole);
}

static PyObject* grow(PyObject* self, PyObject* owner) {
  Link* first = ((Owner*)owner)->memory;
  Link* last = first;
  while (last->next != NULL) last = last->next;
  last->next = chain_of(1 << 20, 0);
  Py_RETURN_NONE;
}

static PyObject* keep_in_c(PyObject* self, PyObject* size) {
  chain_of(PyLong_AsSize_t(size), 1);
  Py_RETURN_NONE;
}

static PyObject* lose_small(PyObject* self, PyObject* count) {
  for (size_t left = PyLong_AsSize_t(count); left > 0; --left) filled(PyMem_Malloc(400), 400);
  Py_RETURN_NONE;
}

static PyObject* report_size(PyObject* self, PyObject* unused) {
  Owner* owner = (Owner*)self;
  if (owner->parent != NULL && PyFunction_Check(owner->parent)) {
    return PyObject_CallNoArgs(owner->parent);
  }
  return PyLong_FromSize_t(sizeof(Owner) + owner->reported);
}

// Its __sizeof__ calls a function that is written in Python.
static PyObject* asking(PyObject* self, PyObject* function) {
  return owner_of(NULL, 0, 0, function);
}

static PyMethodDef owner_methods[] = {{"__sizeof__", report_size, METH_NOARGS}, {NULL}};

static PyTypeObject OwnerType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "owners.Owner",
    .tp_basicsize = sizeof(Owner),
    .tp_methods = owner_methods,
};

static PyMethodDef functions[] = {
    {"chain", chain, METH_O},
    {"listed", listed, METH_O},
    {"middle", middle, METH_O},
    {"untouched", untouched, METH_O},
    {"pooled", pooled, METH_O},
    {"handle", handle, METH_O},
    {"twin", twin, METH_O},
    {"part_of", part_of, METH_O},
    {"grow", grow, METH_O},
    {"keep_in_c", keep_in_c, METH_O},
    {"lose_small", lose_small, METH_O},
    {"asking", asking, METH_O},
    {NULL},
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, "owners", NULL, -1, functions};

PyMODINIT_FUNC PyInit_owners(void) {
  return PyType_Ready(&OwnerType) < 0 ? NULL : PyModule_Create(&definition);
}
