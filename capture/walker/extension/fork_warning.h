// Keeps the recorder's thread from causing the warning that os.fork() gives, from Python 3.12 on,
// in a process with several threads. The thread takes no lock that a fork could inherit.
#pragma once

namespace gcdump::walker {

// For os.register_at_fork(), which must call them with no Python frame of gcdump's in between.
void hide_recorder_from_fork();
void bring_back_recorder();

}  // namespace gcdump::walker
