// The sandbox's one way out: the pipe to gcdump.
#pragma once

#include <string_view>

#include "capture/postmortem/sandbox/protocol.h"

namespace gcdump::postmortem {

// Until this is called, the answer goes to kAnswerDescriptor.
void answer_on(int descriptor);

bool send(std::string_view bytes);
bool send_frame(std::string_view frame);

// Sends the verdict and ends the process.
[[noreturn]] void conclude(Verdict verdict, std::string_view message = {});

}  // namespace gcdump::postmortem
