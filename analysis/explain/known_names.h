// Replaces the interpreter's internal steps on a path with the names that the user knows.
#pragma once

#include "analysis/explain/remedies.h"
#include "analysis/explain/samples.h"
#include "analysis/source/leads.h"

namespace gcdump {

class KnownNames {
 public:
  explicit KnownNames(const PathPatterns& patterns);

  // Changes the holder and the path to the heaviest objects. It leaves the finding's own path
  // alone, because the fingerprint rests on that.
  void apply(const Sample& sample, Finding& finding, RemedyFacts& facts, Leads& leads) const;

 private:
  bool is_cell_result(EdgeIndex edge, const Finding& finding) const;
  void name_module_state(const ShortestPaths::Visit& state, Finding& finding, Leads& leads) const;
  void name_context_variable(const ShortestPaths::Visit& value, Finding& finding,
                             Leads& leads) const;

  const PathPatterns& patterns_;
  const Vocabulary& vocabulary_;
  const Heap& heap_;
  FlatMap<uint32_t> context_variables_;  // their positions, plus one
  bool is_ipython_ = false;
};

}  // namespace gcdump
