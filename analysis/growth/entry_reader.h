// Tells what the entries of a container are: spent, as dead weak references and cancelled calls
// are, or themselves containers with a limit.
#pragma once

#include "analysis/naming/vocabulary.h"

namespace gcdump {

// What the objects of one pattern are.
struct Makeup {
  int64_t count = 0;
  int64_t dead_references = 0;
  int64_t cancelled = 0;
  int64_t limited = 0;
  uint64_t limits = 0;  // their sum

  int64_t spent() const { return dead_references + cancelled; }
};

class EntryReader {
 public:
  explicit EntryReader(const Vocabulary& vocabulary);

  void add(ObjectIndex object, Makeup& makeup) const;
  // All that add() would count as spent, and few others. Far quicker than to ask of each.
  ObjectSet find_candidates() const;

 private:
  bool is_or_wraps(ObjectIndex object, bool (EntryReader::*test)(ObjectIndex) const) const;
  bool is_dead_reference(ObjectIndex object) const;
  bool is_cancelled(ObjectIndex object) const;
  bool says_cancelled(ObjectIndex holder) const;

  const Vocabulary& vocabulary_;
  const Heap& heap_;
  std::vector<bool> is_weak_;  // by type
  ObjectSet live_references_;
  ObjectIndex true_ = kNoObject;
};

}  // namespace gcdump
