// Tells whether a signal was sent to gcdump alone or to its whole process group.
//
// A signal to the whole process group, such as Ctrl-C, reaches the program by itself, and a second
// one would cut its clean-up short. Nothing in a signal says where it was aimed, so the launcher
// asks an idle member of the group, the witness, whether it got one too.
//
// The witness is a program of its own, so that nothing which picks the launcher by its name,
// command line or executable picks the witness as well. It starts with the relayed signals blocked,
// and a socket as its standard input. It answers a signal's number with whether it had that signal.
#pragma once

#include <sys/socket.h>

#include <array>
#include <cerrno>
#include <csignal>

#include "support/retry.h"

namespace gcdump {

inline constexpr std::array kRelayed = {SIGHUP,  SIGINT,  SIGQUIT, SIGTERM, SIGUSR1,
                                        SIGUSR2, SIGALRM, SIGABRT, SIGWINCH};

// In place of a signal's number, asks the witness to forget all that it has had.
inline constexpr int kForgetSignals = -1;

// Whether `signal` was pending. It no longer is.
inline bool take_signal(int signal) {
  sigset_t set;
  sigpending(&set);
  if (!sigismember(&set, signal)) return false;
  sigemptyset(&set);
  sigaddset(&set, signal);
  return sigwait(&set, &signal) == 0;
}

inline void forget_signals() {
  for (int signal : kRelayed) take_signal(signal);
}

inline void send_number(int socket, int number) {
  send(socket, &number, sizeof number, MSG_NOSIGNAL);
}

// 0 once the other end has closed.
inline int receive_number(int socket) {
  int number = 0;
  retry_if_interrupted([&] { return recv(socket, &number, sizeof number, MSG_WAITALL); });
  return number;
}

}  // namespace gcdump
