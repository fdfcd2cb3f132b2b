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
#include <thread>

#include "capture/launch/process.h"
#include "capture/launch/witness.h"
#include "support/error.h"
#include "support/text.h"

#ifdef __linux__
#include <sys/prctl.h>
#endif
#ifdef __APPLE__
#include <mach-o/dyld.h>
#endif

namespace gcdump {
namespace {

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
    forget_signals();  // they were meant for the program
    restore();
  }

  void restore() const {
    sigaction(SIGCHLD, &old_child_action_, nullptr);
    pthread_sigmask(SIG_SETMASK, &old_mask_, nullptr);
  }

  // Not above 0 if none comes in time. Only on Linux is there anything to look at meanwhile.
  int next([[maybe_unused]] std::chrono::milliseconds patience) const {
#ifdef __linux__
    const timespec timeout{patience.count() / 1000, patience.count() % 1000 * 1'000'000};
    return sigtimedwait(&held_, nullptr, &timeout);
#else
    int signal = 0;
    sigwait(&held_, &signal);
    return signal;
#endif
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

// Without a witness every answer is 0, so a signal may come twice but is not lost.
int ask(const Child& witness, int question) {
  send_number(witness.socket(), question);
  return receive_number(witness.socket());
}

void become_witness(int socket, const std::filesystem::path& executable) {
  dup2(socket, STDIN_FILENO);
  fcntl(STDIN_FILENO, F_SETFD, 0);  // dup2 does nothing if the two are the same
  execl(executable.c_str(), GCDUMP_WITNESS, nullptr);
}

void relay(int signal, const Child& program, const Child& witness) {
  const bool has_it = ask(witness, signal) && getpgid(program.pid()) == getpgrp();
  if (!has_it) kill(program.pid(), signal);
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

int own_pid() { return getpid(); }

ProgramEnd run_in_foreground(const std::vector<std::string>& command, const Environment& added,
                             const Vigil& vigil) {
  std::fflush(nullptr);
  const auto witness_path = own_executable().replace_filename(GCDUMP_WITNESS);
  const HeldSignals signals;
  const Child witness(command[0], [&](int socket) { become_witness(socket, witness_path); });
  const Child program(command[0], [&](int socket) {
    ask(witness, kForgetSignals);  // what came before this fork has not reached the program
    signals.restore();
    become(command, added);
    send_number(socket, errno);
  });
  if (const int error = receive_number(program.socket())) fail(command[0], error);

  int status = 0;
  while (waitpid(program.pid(), &status, WNOHANG) == 0) {
    const int signal = signals.next(vigil.look(program.pid()));
    if (signal <= 0 || signal == SIGCHLD) continue;
    relay(signal, program, witness);
    vigil.note_signal(signal);
  }
  forget_signals();
  while (!vigil.has_settled() && !take_signal(SIGINT))
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
  vigil.wind_up();
  if (WIFSIGNALED(status)) return {.signal = WTERMSIG(status)};
  return {.status = WEXITSTATUS(status)};
}

std::string signal_name(int signal) { return strsignal(signal); }

bool is_running(int pid) { return kill(pid, 0) == 0 || errno == EPERM; }

void end_process(int pid, bool gently) { kill(pid, gently ? SIGTERM : SIGKILL); }

void reap_if_child(int pid) {
  constexpr int kMostTries = 500;
  for (int tries = 0; tries < kMostTries && waitpid(pid, nullptr, WNOHANG) == 0; ++tries)
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
}

}  // namespace gcdump
