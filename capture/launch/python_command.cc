#include "capture/launch/python_command.h"

#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <span>
#include <sstream>

#include "capture/launch/process.h"
#include "support/error.h"
#include "support/text.h"

namespace gcdump {
namespace {

namespace fs = std::filesystem;
using Words = std::vector<std::string>;

// NAME=VALUE, whose value may well end in /python.
bool is_assignment(const std::string& word) { return word.find('=') < word.find_first_of("/\\"); }

// The file that a shell would run, or an empty path.
fs::path locate(const fs::path& program) {
  std::error_code ignored;
  if (program.has_parent_path()) return fs::canonical(program, ignored);
  const char* list = std::getenv("PATH");
  std::istringstream folders(list ? list : "");
  for (std::string folder; std::getline(folders, folder, kPathListSeparator);) {
    if (fs::is_regular_file(folder / program, ignored)) {
      return fs::canonical(folder / program, ignored);
    }
  }
  return {};
}

// A console script such as pytest, or a version manager's stand-in for one.
bool is_python_script(const fs::path& file) {
  std::string start(512, '\0');
  std::ifstream(file, std::ios::binary).read(start.data(), std::ssize(start));
  return start.starts_with("#!") &&
         (start.find("python") != std::string::npos || file.parent_path().filename() == "shims");
}

[[noreturn]] void refuse(const std::string& program) {
  const std::string name = printable(program);
  const bool script = program.ends_with(".py");
  throw UsageError(fmt::format("{} is not a Python interpreter; try: gcdump run -- python {}{}",
                               name, script ? name : "app.py",
                               script ? ""
                                      : fmt::format("; or, if {} embeds Python, start it yourself "
                                                    "and then: gcdump capture --pid PID -o FILE",
                                                    name)));
}

struct Flags {
  std::string letters;
  size_t end = 0;  // where the program starts: a script, -m, -c, - or nothing
};

// Reads the interpreter's flags from `at` on. Splits `-Imname` into `-I -m name` and drops `--`,
// so that the program's words stand alone.
Flags read_flags(Words& words, size_t at) {
  std::string letters;
  const auto place = [&](size_t index) { return words.begin() + static_cast<ptrdiff_t>(index); };
  for (; at < words.size() && words[at].size() > 1 && words[at][0] == '-'; ++at) {
    const std::string word = words[at];
    if (word == "--") {
      words.erase(place(at));
      break;
    }
    if (word[1] == '-') {
      at += word == "--check-hash-based-pycs";
      continue;
    }
    const size_t valued = word.find_first_of("cmWX");
    letters += word.substr(0, valued);
    if (valued == std::string::npos) continue;
    const std::string value = word.substr(valued + 1);
    if (word[valued] == 'W' || word[valued] == 'X') {
      at += value.empty();
      continue;
    }
    if (value.empty() && at + 1 == words.size()) return {};  // Python will say what is missing
    words[at] = {'-', word[valued]};
    if (!value.empty()) words.insert(place(at + 1), value);
    if (valued > 1) words.insert(place(at++), word.substr(0, valued));
    break;
  }
  if (at > words.size()) return {};
  return {letters, at};
}

// Puts `boot` back where `env` replaces PYTHONPATH. The hook takes it out again. To any other
// wrapper, such a word may be a script.
void keep_on_path(std::span<std::string> wrapper, const fs::path& boot) {
  constexpr std::string_view kStart = "PYTHONPATH=";
  bool for_env = false;
  for (size_t at = 0; at < wrapper.size(); ++at) {
    std::string& word = wrapper[at];
    if (for_env && (word == "-u" || word == "-C")) {
      ++at;
    } else if (!is_assignment(word) && !word.starts_with('-')) {
      for_env = fs::path(word).filename() == "env";
    } else if (for_env && word.starts_with(kStart) && word != kStart) {
      // An empty value is left, since after a separator it would mean the current folder.
      word.insert(kStart.size(), boot.string() + kPathListSeparator);
    }
  }
}

}  // namespace

bool is_named_python(const fs::path& file) {
  std::string name = file.filename().string();
  if (name.ends_with(".exe")) name.resize(name.size() - 4);
  if (name == "py" || name == "platform-python") return true;
  // python3.13t and python3-dbg, but not python_tool.py
  return name.starts_with("python") && !name.ends_with(".py") &&
         (name.size() == 6 || name[6] == 'w' || (name[6] >= '0' && name[6] <= '9'));
}

Words hooked_command(Words command, const fs::path& boot) {
  if (command.empty()) throw UsageError("no program to run; try: gcdump run -- python app.py");
  auto python = command.begin();
  if (const fs::path file = locate(*python); !is_named_python(*python) && !is_named_python(file)) {
    if (is_python_script(file)) return command;
    if (file.empty() && !python->ends_with(".py")) return command;  // starting it will say why
    // A wrapper, as in `env A=1 python app.py`.
    python = std::find_if(command.begin(), command.end(), [](const std::string& word) {
      return !is_assignment(word) && is_named_python(word);
    });
    if (python == command.end()) refuse(command[0]);
    keep_on_path({command.begin(), python}, boot);
  }

  Words hooked = command;
  const Flags flags = read_flags(hooked, python - command.begin() + 1);
  if (flags.letters.find_first_of("IES") == std::string::npos) return command;
  if (flags.letters.find('x') != std::string::npos) {
    throw UsageError("gcdump cannot run Python with -x as well as -I, -E or -S");
  }
  hooked.insert(hooked.begin() + static_cast<ptrdiff_t>(flags.end), (boot / "runner.py").string());
  return hooked;
}

}  // namespace gcdump
