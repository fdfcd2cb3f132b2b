// What the `threads` command finds out, as plain data.
#pragma once

#include "analysis/results/report.h"

namespace gcdump {

struct KeptByVariable {
  std::string name;
  std::string type;
  uint64_t retained = 0;
  bool shared = false;  // something outside the stacks holds it too
};

struct ShownFrame {
  std::string function;
  Place place;
  std::string text;                       // of the line
  std::vector<KeptByVariable> variables;  // largest first
};

// Threads, greenlets or tasks that stand at the same lines. Sizes are summed over them all.
struct StackGroup {
  StackKind kind;
  std::vector<uint64_t> ids;
  bool ended_process = false;
  uint64_t bytes = 0;              // that the variables keep, other than shared ones
  std::vector<ShownFrame> frames;  // innermost first
};

struct ThreadsReport {
  HeapFacts heap;
  std::vector<StackGroup> stacks;
};

}  // namespace gcdump
