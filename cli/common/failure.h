// How the command ends when it cannot finish: with one message, and with no partial file.
#pragma once

#include <functional>

#include "cli/common/options.h"

namespace gcdump {

// Runs `work`, and turns what it throws into a message and an exit status.
int report_failures(const Options& options, const std::function<int()>& work);

// Ctrl-C, a closed pipe and the like remove unfinished files first.
void clean_up_on_signals();

// Ends as a process does that this signal kills. Returns the shell's status for it if it cannot.
int end_by_signal(int signal);

}  // namespace gcdump
