// Recognizes which of the usual mistakes made a cycle.
#pragma once

#include <optional>
#include <span>

#include "analysis/cycles/made_at_run_time.h"
#include "analysis/naming/readable_paths.h"
#include "analysis/results/details.h"

namespace gcdump {

// `steps` go once around the cycle from its cut, and `path` was folded from them.
Cycle::Form form_of_cycle(const Vocabulary& vocabulary, std::span<const Step> steps,
                          const Path& path, const std::optional<MadeAtRunTime>& made);

// The step that is most to blame for hiding a cycle from the collector.
Step hiding_step(const Vocabulary& vocabulary, std::span<const Step> steps);

Omission omission_at(const Vocabulary& vocabulary, Step hidden);

}  // namespace gcdump
