#include "cli/completion.h"

#include <fmt/format.h>

#include <algorithm>

namespace gcdump {
namespace {

// These characters would end a quoted description in zsh.
std::string plain(std::string text) {
  std::erase_if(text, [](char letter) {
    return std::string_view("'[]`\\").find(letter) != std::string::npos;
  });
  std::replace(text.begin(), text.end(), ':', ',');
  return text;
}

}  // namespace

std::string bash_completion(const std::vector<CommandSpec>& commands) {
  std::vector<std::string> names;
  std::string value_cases;
  std::string flag_cases;
  for (const CommandSpec& command : commands) {
    names.push_back(command.name);
    std::vector<std::string> flags;
    for (const FlagSpec& flag : command.flags) {
      flags.insert(flags.end(), flag.names.begin(), flag.names.end());
      if (flag.choices.empty()) continue;
      value_cases += fmt::format("      '{} {}') words='{}' ;;\n", command.name, flag.names.back(),
                                 fmt::join(flag.choices, " "));
    }
    flag_cases += fmt::format("      {}) words='{}' ;;\n", command.name, fmt::join(flags, " "));
  }
  return fmt::format(R"sh(_gcdump() {{
  local word=${{COMP_WORDS[COMP_CWORD]}} words=
  if ((COMP_CWORD == 1)); then
    words='{} --help --version'
  elif [[ $word == -* ]]; then
    case ${{COMP_WORDS[1]}} in
{}    esac
  else
    case "${{COMP_WORDS[1]}} ${{COMP_WORDS[COMP_CWORD - 1]}}" in
{}      'completion completion') words='bash zsh' ;;
    esac
  fi
  COMPREPLY=($(compgen -W "$words" -- "$word"))
}}
complete -o default -F _gcdump gcdump
)sh",
                     fmt::join(names, " "), flag_cases, value_cases);
}

std::string zsh_completion(const std::vector<CommandSpec>& commands) {
  std::string names;
  std::string cases;
  for (const CommandSpec& command : commands) {
    names += fmt::format("    '{}:{}'\n", command.name, plain(command.description));
    cases += fmt::format("    {}) _arguments -S \\\n", command.name);
    for (const FlagSpec& flag : command.flags) {
      const std::string value = !flag.takes_value ? ""
                                : flag.choices.empty()
                                    ? ":value:_files"
                                    : fmt::format(":value:({})", fmt::join(flag.choices, " "));
      for (const std::string& name : flag.names) {
        cases += fmt::format("      '*{}[{}]{}' \\\n", name, plain(flag.description), value);
      }
    }
    cases += command.name == "completion" ? "      ':shell:(bash zsh)' ;;\n"
                                          : "      '*:file:_files' ;;\n";
  }
  return fmt::format(R"sh(#compdef gcdump
_gcdump() {{
  local -a subcommands=(
{}  )
  if ((CURRENT == 2)); then
    _describe command subcommands
    return
  fi
  shift words
  ((CURRENT--))
  case $words[1] in
{}  esac
}}
if [[ $funcstack[1] == _gcdump ]]; then _gcdump "$@"; else compdef _gcdump gcdump; fi
)sh",
                     names, cases);
}

}  // namespace gcdump
