#include "analysis/session/heap_session.h"

#include "analysis/cycles/cycle_findings.h"
#include "analysis/liveness/garbage_summary.h"

namespace gcdump {

const CollectedHeap& HeapSession::collected() {
  const CollectedHeap& collected = collected_.get(heap_, generation_);
  collected.wait();
  return collected;
}

const HeapFacts& HeapSession::facts() {
  return facts_.get_from([this] { return collected().facts(); });
}

const GarbageSummary& HeapSession::garbage() {
  return garbage_.get_from([this] { return summarize_garbage(heap_, collected()); });
}

const PathPatterns& HeapSession::patterns() {
  start_collecting();
  return patterns_.get(collected_.get(heap_, generation_),
                       coverage_ == Coverage::kEveryLeaf ? PathPatterns::Detail::kFull
                                                         : PathPatterns::Detail::kSummary,
                       coverage_ == Coverage::kLive ? ShortestPaths::Scope::kReachable
                                                    : ShortestPaths::Scope::kEverything);
}

const PathPatterns& HeapSession::complete_patterns() {
  if (patterns().is_complete()) return patterns();
  return complete_patterns_.get(collected(), PathPatterns::Detail::kFull);
}

const std::vector<Finding>& HeapSession::cycle_findings() {
  return cycle_findings_.get_from([this] { return describe_cycles(cycles(), locator()); });
}

const std::vector<Stack>& HeapSession::stacks() {
  return stacks_.get_from([this] { return running_stacks(heap_); });
}

const Groups& HeapSession::edges_by_target() {
  return edges_by_target_.get(IndexRange{0, heap_.edge_count()}, heap_.count(),
                              [this](EdgeIndex edge) { return heap_.target(edge); });
}

const Groups& HeapSession::objects_by_type() {
  const Vocabulary& names = vocabulary();
  return objects_by_type_.get(heap_.defined(), heap_.types().size(), [&](ObjectIndex object) {
    return names.canonical(heap_.object(object).type);
  });
}

}  // namespace gcdump
