// Predicts what a service would save by loading once, before the fork, what each worker loads.
#pragma once

#include "analysis/results/report.h"
#include "analysis/service/inheritance.h"
#include "analysis/session/heap_session.h"

namespace gcdump {

// What a process has loaded by itself, and not inherited.
struct OwnData {
  struct Pattern {
    uint64_t key;
    int64_t bytes;
  };

  // `inherited` is null unless the process is a fork.
  OwnData(HeapSession& session, const Inheritance* inherited);

  uint64_t pid;
  uint64_t free_bytes;            // that its allocators keep
  std::vector<Pattern> patterns;  // by key
};

// For the workers of one parent that would save most. Nothing if that is little.
std::optional<Preload> predict_preload(const Service& service, std::span<const OwnData> processes);

// Whether two workers have so nearly the same amount of something that it seems to be the same
// data.
bool is_same_amount(int64_t one, int64_t other);

}  // namespace gcdump
