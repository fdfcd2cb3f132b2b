// Which of a process's dumps `run` reports on, where it keeps that, and what it says of its moment.
#pragma once

#include <string>

#include "analysis/results/report.h"
#include "capture/launch/launch.h"
#include "cli/common/options.h"

namespace gcdump {

// The last or, with --peak, the fullest of those at about the highest RSS. It must have one.
TakenDump choose_dump(const ProcessRecord& process, const Options& options);

// Copies it to where -o says, unless it is there. A worker's name has its pid before the extension.
void keep_dump(const TakenDump& dump, const std::string& output);
void keep_worker_dump(const TakenDump& dump, const std::string& output, int pid);

// Says so if the dump stands in for a last one that failed.
void note_early_dump(const ProcessRecord& process, const TakenDump& dump, HeapFacts& heap);
void note_peak(const ProcessRecord& process, const TakenDump& dump, HeapFacts& heap);
// "after 1.4 s, at RSS 250.1 MiB: 98% of the peak of 255.0 MiB"
std::string describe_peak(const HeapFacts& heap);

}  // namespace gcdump
