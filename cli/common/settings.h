// The gate's settings, from gcdump.toml or from [tool.gcdump] in pyproject.toml.
#pragma once

#include "cli/common/options.h"

namespace gcdump {

// From --config, or else from the nearest such file in the working directory or above it.
GateSettings read_settings(const Options& options);

inline bool is_factor(double number) { return number >= 1 && number <= 1e9; }

}  // namespace gcdump
