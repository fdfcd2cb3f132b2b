#include <fcntl.h>
#include <fmt/format.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "capture/launch/process.h"
#include "formats/error.h"
#include "formats/text.h"

#ifdef __linux__
#include <sys/prctl.h>
#endif
#ifdef __APPLE__
#include <mach-o/dyld.h>
#endif

namespace gcdump {
namespace {

constexpr std::array kRelayed = {SIGHUP,  SIGINT,  SIGQUIT, SIGTERM, SIGUSR1,
                                 SIGUSR2, SIGALRM, SIGABRT, SIGWINCH};

[[noreturn]] void fail(std::string_view subject, int error) {
  throw Error(fmt::format("{}: cannot be started: {}", printable(subject), std::strerror(error)));
}

// Holds the relayed signals and SIGCHLD back for next().
class HeldSignals {
 public:
  HeldSignals() {
    sigemptyset(&held_);
    sigaddset(&held_, SIGCHLD);
    for (int signal : kRelayed) sigaddset(&held_, signal);
    pthread_sigmask(SIG_BLOCK, &held_, &old_mask_);
    // An ignored SIGCHLD would discard the program's exit status.
    struct sigaction catch_it = {};
    catch_it.sa_handler = [](int) {};
    sigaction(SIGCHLD, &catch_it, &old_child_action_);
  }
  HeldSignals(const HeldSignals&) = delete;
  HeldSignals& operator=(const HeldSignals&) = delete;
  ~HeldSignals() {
    for (int signal : kRelayed) take(signal);  // they were meant for the program
    restore();
  }

  void restore() const {
    sigaction(SIGCHLD, &old_child_action_, nullptr);
    pthread_sigmask(SIG_SETMASK, &old_mask_, nullptr);
  }

  int next() const {
    int signal = 0;
    sigwait(&held_, &signal);
    return signal;
  }

  // Whether `signal` was pending. It no longer is.
  static bool take(int signal) {
    sigset_t set;
    sigpending(&set);
    if (!sigismember(&set, signal)) return false;
    sigemptyset(&set);
    sigaddset(&set, signal);
    return sigwait(&set, &signal) == 0;
  }

 private:
  sigset_t held_{};
  sigset_t old_mask_{};
  struct sigaction old_child_action_ = {};
};

// A forked process, and a socket to it that closes when it ends or calls exec.
class Child {
 public:
  template <typename Body>
  Child(std::string_view name, Body body) {
    std::array<int, 2> ends{};
    if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends.data()) != 0) fail(name, errno);
    for (int end : ends) fcntl(end, F_SETFD, FD_CLOEXEC);
    pid_ = fork();
    const int error = errno;
    if (pid_ == 0) {
      close(ends[0]);
      body(ends[1]);
      _exit(0);
    }
    close(ends[1]);
    socket_ = ends[0];
    if (pid_ < 0) {
      close(socket_);
      fail(name, error);
    }
  }
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child() {
    close(socket_);
    waitpid(pid_, nullptr, 0);
  }

  pid_t pid() const { return pid_; }
  int socket() const { return socket_; }

 private:
  pid_t pid_ = -1;
  int socket_ = -1;
};

void send_number(int socket, int number) { send(socket, &number, sizeof number, MSG_NOSIGNAL); }

// 0 once the other end has closed.
int receive_number(int socket) {
  int number = 0;
  while (recv(socket, &number, sizeof number, MSG_WAITALL) < 0 && errno == EINTR) {
  }
  return number;
}

// A signal to the whole process group, such as Ctrl-C, reaches the program by itself, and a second
// one would cut its clean-up short. Nothing in a signal says where it was aimed, so an idle member
// of the group is asked whether it got one too.
void bear_witness(int socket) {
#ifdef __linux__
  prctl(PR_SET_NAME, "signal-witness");  // so that a signal by name finds the launcher alone
#endif
  while (const int signal = receive_number(socket)) send_number(socket, HeldSignals::take(signal));
}

void relay(int signal, const Child& program, const Child& witness) {
  send_number(witness.socket(), signal);
  const bool has_it = receive_number(witness.socket()) && getpgid(program.pid()) == getpgrp();
  // A request to end must never be lost, even if it picked the witness by its command line.
  if (!has_it || signal == SIGTERM) kill(program.pid(), signal);
}

void become(const std::vector<std::string>& command, const Environment& added) {
#ifdef __linux__
  prctl(PR_SET_PDEATHSIG, SIGKILL);  // the one signal that cannot be relayed
#endif
  for (const auto& [name, value] : added) setenv(name.c_str(), value.c_str(), 1);
  std::vector<char*> arguments;
  arguments.reserve(command.size() + 1);
  for (const std::string& word : command) arguments.push_back(const_cast<char*>(word.c_str()));
  arguments.push_back(nullptr);
  execvp(arguments[0], arguments.data());
}

}  // namespace

std::filesystem::path own_executable() {
  std::string link = "/proc/self/exe";
#ifdef __APPLE__
  std::array<char, PATH_MAX> buffer{};
  uint32_t size = buffer.size();
  if (_NSGetExecutablePath(buffer.data(), &size) == 0) link = buffer.data();
#endif
  std::error_code error;
  std::filesystem::path path = std::filesystem::canonical(link, error);
  if (error) throw Error(fmt::format("{}: {}", link, error.message()));
  return path;
}

ProgramEnd run_in_foreground(const std::vector<std::string>& command, const Environment& added) {
  std::fflush(nullptr);
  const HeldSignals signals;
  const Child witness(command[0], bear_witness);
  const Child program(command[0], [&](int socket) {
    signals.restore();
    become(command, added);
    send_number(socket, errno);
  });
  if (const int error = receive_number(program.socket())) fail(command[0], error);

  int status = 0;
  while (waitpid(program.pid(), &status, WNOHANG) == 0) {
    if (const int signal = signals.next(); signal != SIGCHLD) relay(signal, program, witness);
  }
  if (WIFSIGNALED(status)) return {.signal = WTERMSIG(status)};
  return {.status = WEXITSTATUS(status)};
}

std::string signal_name(int signal) { return strsignal(signal); }

}  // namespace gcdump
