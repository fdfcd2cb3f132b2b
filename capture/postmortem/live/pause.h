// Stops a process for a moment, without its knowing.
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>

#include "capture/postmortem/live/process.h"

namespace gcdump::postmortem {

// Stops every thread of `process`, calls `work` with the thread pointer of one of them, lets them
// go, and gives the time that this took. Nothing is written to the process, and it gets no signal.
std::chrono::nanoseconds while_paused(const Process& process,
                                      const std::function<void(uint64_t thread_pointer)>& work);

}  // namespace gcdump::postmortem
