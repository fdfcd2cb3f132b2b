// Notices that a program under `gcdump run --workers` has made itself a subreaper.
//
// A worker's keeper is an orphan, or becomes one when the worker ends, so the kernel would make it
// a child of that program. Only the program itself can ask whether it is a subreaper, and so it
// leaves a mark that tells its workers to do without keepers.
#pragma once

namespace gcdump::walker {

// From now on, makes the folder `mark` if this process is a subreaper when it starts another.
void watch_for_subreaper(const char* mark);

bool is_subreaper();

}  // namespace gcdump::walker
