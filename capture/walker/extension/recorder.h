// The recorder behind gcdump.watch(): it follows the program's memory, and leaves dumps in a
// folder.
//
// It is a thread that never takes the GIL, so it also works while the program is inside one long C
// call. A process like the keeper would not do in production: when it ended, it would stay as a
// zombie in every container whose first process does not wait for orphans.
#pragma once

#include "capture/walker/extension/job.h"
#include "capture/walker/extension/kept_thread.h"
#include "support/fixed_path.h"

namespace gcdump::walker {

struct RecorderOrders {
  Job job;  // without its file
  KeptThread thread;
  FixedPath folder;
  uint64_t limit = 0;      // on RSS; 0 if the user gave none
  uint64_t most_disk = 0;  // 0 for a size that suits the limit
  Address collecting_flag = 0;
};

// Only one thread at a time may call these.

// Gives 0 or an errno. It replaces a recorder that is running. A fork needs one of its own.
int start_recorder(const RecorderOrders& orders);

// Ends the thread, but keeps what it knows. False if it was not running, or is stuck on its disk.
bool pause_recorder();
int resume_recorder();

// Records that the program is exiting normally, and ends the thread.
void finish_recording();

}  // namespace gcdump::walker
