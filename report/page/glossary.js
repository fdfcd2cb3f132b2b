// The collector's terms, for those who do not know them.

export const KINDS = {
  cycle: {
    tone: "warning",
    meaning:
      "These objects refer to each other, so they are not freed when the program stops using them. They and everything they hold stay in memory until the garbage collector next examines them.",
  },
  resurrection: {
    tone: "warning",
    meaning:
      "A reference cycle keeps alive an object that has a finalizer, such as `__del__` or the clean-up code of a generator, file or socket. The finalizer does not run until the garbage collector does, and it may bring the objects back to life.",
  },
  uncollectable: {
    tone: "bad",
    meaning:
      "The garbage collector finds these objects but cannot free them, because a type written in C has a legacy finalizer (`tp_del`). They stay in memory until the process ends.",
  },
  "hidden-cycle": {
    tone: "bad",
    meaning:
      "These objects refer to each other through a reference that the garbage collector cannot see, so not even `gc.collect()` frees them.",
  },
  protocol: {
    tone: "bad",
    meaning:
      "A type written in C breaks one of the garbage collector's rules. The author of that type needs to fix it.",
  },
  growth: {
    tone: "warning",
    meaning:
      "More memory is held here than in the earlier dump. The program can still reach it, so no garbage collection will free it.",
  },
  unowned: {
    tone: "bad",
    meaning:
      "Reference counts rose, but no Python object holds the new references. C code is either holding these objects or forgot to release them.",
  },
  holder: {
    tone: "",
    meaning:
      "A large share of the memory is held here. The program can still reach it and may well need it. One dump cannot show whether it is growing, but `gcdump watch` can.",
  },
  native: {
    tone: "warning",
    meaning:
      "This memory was allocated outside of Python objects, and no Python object points to it, so no garbage collection will free it.",
  },
  fragmentation: {
    tone: "warning",
    meaning:
      "The program has freed this memory, but the allocator keeps it, so it still counts towards the size of the process.",
  },
  "copy-on-write": {
    tone: "warning",
    meaning:
      "A forked worker shares its parent's memory until it writes to it. These pages now exist once for each worker that wrote to them, which RSS does not show.",
  },
};

export const BASES = {
  proved: "This follows from the dump.",
  observed: "This was seen in the running program.",
  guessed: "This is inferred, and may be wrong.",
};

export const PARTS = {
  objects: "Python objects, including the buffers that sys.getsizeof counts.",
  native_owned: "Memory allocated by C code that a Python object appears to own.",
  shared_memory:
    "Memory that other processes can map too: memfd, files in /dev/shm, and System V segments.",
  native_other:
    "Allocated memory that can be reached only from C variables and stacks, or not at all.",
  pymalloc_free: "Freed memory that Python's small-object allocator still keeps resident.",
  malloc_free: "Freed memory that malloc still keeps resident.",
  files: "Mapped programs, libraries and files, including their global variables.",
  stacks: "The C stacks of threads.",
  unknown: "Memory that the dump cannot account for.",
};

export const SECTIONS = {
  modules: { name: "Modules", meaning: "Held by one module's globals, classes and functions." },
  running: { name: "Running code", meaning: "Held by the variables of running functions." },
  shared: {
    name: "Shared",
    meaning: "Held from several places at once, so removing any one of them would not free it.",
  },
  outside: {
    name: "Interpreter and C code",
    meaning: "Held by the interpreter itself, or by an extension.",
  },
  garbage: {
    name: "Garbage",
    meaning: "The program cannot reach it any more, and the next collection will find it.",
  },
  stranded: {
    name: "Unreachable, but not collected",
    meaning: "The program cannot reach it any more, but the garbage collector does not free it.",
  },
};
