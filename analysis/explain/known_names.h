// Puts a cause in the names that the user knows, where its shortest path has the interpreter's.
#pragma once

#include "analysis/explain/remedies.h"
#include "analysis/explain/samples.h"

namespace gcdump {

class KnownNames {
 public:
  explicit KnownNames(const PathPatterns& patterns);

  // Changes the title and the weight's path. Fingerprints rest on the finding's own path.
  void apply(const Sample& sample, Finding& finding, Shapes& shapes, Leads& leads) const;

 private:
  void name_module_state(const ShortestPaths::Visit& state, Finding& finding, Leads& leads) const;
  void name_context_variable(const ShortestPaths::Visit& value, Finding& finding,
                             Leads& leads) const;

  const PathPatterns& patterns_;
  const Vocabulary& vocabulary_;
  const Heap& heap_;
  FlatMap<uint32_t> context_variables_;  // their positions, plus one
};

}  // namespace gcdump
