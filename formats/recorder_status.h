// Reads the status file that the recorder keeps of a process.
#pragma once

#include "formats/recorder_files.h"
#include "support/input.h"

namespace gcdump {

// Throws Error, with the file and the cause, unless it is a whole status file.
RecorderStatus read_recorder_status(Input input, RecordedProcess process);

}  // namespace gcdump
