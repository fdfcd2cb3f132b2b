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
