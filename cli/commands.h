// Each returns the exit status, or throws Error or UsageError.
#pragma once

#include "cli/common/options.h"

namespace gcdump {

int analyze_command(const Options& options);
int run_command(const Options& options);
int capture_command(const Options& options);
int top_command(const Options& options);
int packages_command(const Options& options);  // top --by package
int savings_command(const Options& options);
int gc_command(const Options& options);
int why_command(const Options& options);
int show_command(const Options& options);
int explore_command(const Options& options);
int query_command(const Options& options);
int threads_command(const Options& options);
int diff_command(const Options& options);
int watch_command(const Options& options);
int export_command(const Options& options);
int settings_command(const Options& options);
int completion_command(const Options& options);

}  // namespace gcdump
