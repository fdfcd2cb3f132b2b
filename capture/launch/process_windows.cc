#include <fmt/format.h>
#include <process.h>

#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <cstring>
#include <thread>

#include "capture/launch/process.h"
#include "support/error.h"
#include "support/text.h"

namespace gcdump {
namespace {

// A command line is one string here, which the program's C runtime splits again.
std::string in_quotes(const std::string& word) {
  std::string out = "\"";
  size_t backslashes = 0;
  for (char letter : word) {
    if (letter == '"') out.append(backslashes + 1, '\\');
    backslashes = letter == '\\' ? backslashes + 1 : 0;
    out += letter;
  }
  return out.append(backslashes, '\\') + '"';
}

}  // namespace

std::filesystem::path own_executable() {
  char* path = nullptr;
  if (_get_pgmptr(&path) != 0) throw Error("the path of the gcdump executable is unknown");
  return path;
}

int own_pid() { return _getpid(); }

ProgramEnd run_in_foreground(const std::vector<std::string>& command, const Environment& added,
                             const Vigil& vigil) {
  for (const auto& [name, value] : added) _putenv_s(name.c_str(), value.c_str());
  std::vector<std::string> words;
  for (const std::string& word : command) words.push_back(in_quotes(word));
  std::vector<const char*> arguments;
  for (const std::string& word : words) arguments.push_back(word.c_str());
  arguments.push_back(nullptr);

  // The console gives Ctrl-C to the program as well.
  const auto handler = std::signal(SIGINT, [](int) { std::signal(SIGINT, SIG_IGN); });
  errno = 0;
  const auto status = _spawnvp(_P_WAIT, command[0].c_str(), arguments.data());
  const int error = errno;
  while (!vigil.has_settled()) std::this_thread::sleep_for(std::chrono::milliseconds(20));
  vigil.wind_up();
  std::signal(SIGINT, handler);
  if (status == -1 && error != 0) {
    throw Error(
        fmt::format("{}: cannot be started: {}", printable(command[0]), std::strerror(error)));
  }
  return {.status = static_cast<int>(status)};
}

std::string signal_name(int signal) { return std::to_string(signal); }

// It is asked only to cut a short wait shorter.
bool is_running(int /*pid*/) { return true; }

// Only `watch` ends a program, and that needs Linux.
void end_process(int /*pid*/, bool /*gently*/) {}

void reap_if_child(int /*pid*/) {}

}  // namespace gcdump
