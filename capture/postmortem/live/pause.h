// Stops a process for a moment, without its knowing.
#pragma once

#include <chrono>
#include <functional>
#include <vector>

#include "capture/postmortem/live/process.h"

namespace gcdump::postmortem {

// Runs `work` on a new thread, and returns once the kernel has detached all that it attached to.
void on_tracing_thread(const std::function<void()>& work);

// Stops every thread of `process`, calls `work` with their registers, lets them
// go, and gives the time that this took. Nothing is written to the process, and it gets no signal.
std::chrono::nanoseconds while_paused(
    const Process& process, const std::function<void(std::vector<walker::ThreadRegisters>)>& work);

}  // namespace gcdump::postmortem
