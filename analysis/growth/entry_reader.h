// Classifies the entries of a container. An entry may be spent, as a dead weak reference or a
// cancelled call is, or it may itself be a container with a size limit.
#pragma once

#include "analysis/naming/source_locator.h"

namespace gcdump {

// Counts over the objects of one pattern.
struct EntryCounts {
  int64_t count = 0;
  int64_t dead_references = 0;
  int64_t cancelled = 0;
  int64_t limited = 0;
  uint64_t limits = 0;  // their sum

  int64_t spent() const { return dead_references + cancelled; }
};

class EntryReader {
 public:
  explicit EntryReader(const SourceLocator& locator);

  void add(ObjectIndex object, EntryCounts& counts) const;
  // Everything that add() would count as spent, and few others. It is far quicker than add().
  ObjectSet find_candidates() const;

 private:
  bool is_or_wraps(ObjectIndex object, bool (EntryReader::*test)(ObjectIndex) const) const;
  bool is_dead_reference(ObjectIndex object) const;
  bool is_cancelled(ObjectIndex object) const;
  bool says_cancelled(ObjectIndex holder) const;

  const SourceLocator& locator_;
  const Vocabulary& vocabulary_;
  const Heap& heap_;
  std::vector<bool> is_weak_;  // by type

  ObjectSet live_references_;
  ObjectIndex true_ = kNoObject;
};

}  // namespace gcdump
