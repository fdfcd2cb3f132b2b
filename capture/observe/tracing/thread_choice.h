// Which threads of a process to observe, and with which signal a breakpoint can stop each of them.
#pragma once

#include <vector>

#include "capture/postmortem/live/process.h"

namespace gcdump::observe {

// Once a process has started a thread, glibc keeps this signal for its own setuid() calls. A
// program cannot catch, block or wait for it, and glibc's handler ignores it unless glibc sent it.
inline constexpr int kGlibcSignal = 33;

struct ChosenThread {
  int id;
  int signal;
};

// The busiest threads, without those that block or wait for every signal that could be used.
std::vector<ChosenThread> choose_threads(const postmortem::Process& process);

}  // namespace gcdump::observe
