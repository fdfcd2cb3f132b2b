// The collector's terms, for those who do not know them.

export const KINDS = {
  cycle: {
    tone: "warning",
    meaning:
      "These objects refer to each other, so they outlive their last use. They and all that they hold stay in memory until the garbage collector next gets to them.",
  },
  resurrection: {
    tone: "warning",
    meaning:
      "A cycle keeps alive an object with a finalizer: `__del__`, or the clean-up of a generator, file or socket. That code runs late, whenever the garbage collector does, and may bring the objects back to life.",
  },
  uncollectable: {
    tone: "bad",
    meaning:
      "The garbage collector finds these objects but may not free them, because a type written in C has an old kind of finalizer. They stay until the process ends.",
  },
  "hidden-cycle": {
    tone: "bad",
    meaning:
      "These objects refer to each other through a reference that the garbage collector cannot see, so not even `gc.collect()` frees them.",
  },
  protocol: {
    tone: "bad",
    meaning:
      "A type written in C does not work with the garbage collector as it should. That is for its author to mend.",
  },
  growth: {
    tone: "warning",
    meaning:
      "More is held here than in the earlier dump. The program can still reach it, so no garbage collection will free it.",
  },
  unowned: {
    tone: "bad",
    meaning:
      "Reference counts rose with no Python object to account for them. Code written in C holds these, or forgot to let go of them.",
  },
  holder: {
    tone: "",
    meaning:
      "Much of the memory gathers here. The program can still reach it, and may well need it: one dump cannot tell whether it grows, but `gcdump watch` can.",
  },
  native: {
    tone: "warning",
    meaning:
      "This memory is outside Python's objects, and none of them leads to it, so no garbage collection will free it.",
  },
  fragmentation: {
    tone: "warning",
    meaning:
      "The program has freed this memory, but the allocator keeps it, so it still counts towards the size of the process.",
  },
};

export const PARTS = {
  objects: "The objects, and the buffers that sys.getsizeof counts.",
  native_owned: "Other allocated memory that a Python object seems to point to.",
  native_other: "Allocated memory that only C variables and stacks lead to, or nothing.",
  pymalloc_free: "Free to Python's allocator of small objects, but still resident.",
  malloc_free: "Free to malloc, but still resident.",
  files: "Mapped programs, libraries and files, with their variables.",
  stacks: "The C stacks of threads.",
  unknown: "What the dump cannot account for.",
};

export const SECTIONS = {
  modules: { name: "Modules", meaning: "Held by one module's globals, classes and functions." },
  running: { name: "Running code", meaning: "Held by the variables of running functions." },
  shared: {
    name: "Shared",
    meaning: "Held from several places at once, so that no single one of them would free it.",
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
    meaning: "The program cannot reach it any more, yet the garbage collector leaves it.",
  },
};
