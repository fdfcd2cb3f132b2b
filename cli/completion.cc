// Shell completion, made from the same definitions as the help.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "cli/commands.h"
#include "cli/syntax.h"
#include "support/output_file.h"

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

std::string bash_completion(const std::vector<Command>& commands) {
  std::vector<std::string> names;
  std::string value_cases;
  std::string flag_cases;
  for (const Command& command : commands) {
    names.push_back(command.name);
    std::vector<std::string> flags;
    for (const Argument& argument : command.arguments) {
      if (argument.is_flag())
        flags.insert(flags.end(), argument.names.begin(), argument.names.end());
      if (argument.choices.empty()) continue;
      const std::string& previous = argument.is_flag() ? argument.names.back() : command.name;
      value_cases += fmt::format("      '{} {}') words='{}' ;;\n", command.name, previous,
                                 fmt::join(argument.choices, " "));
    }
    flag_cases += fmt::format("      {}) words='{}' ;;\n", command.name, fmt::join(flags, " "));
  }
  return fmt::format(R"sh(_gcdump() {{
  local word=${{COMP_WORDS[COMP_CWORD]}} words= commands='{}' command=${{COMP_WORDS[1]}}
  [[ " $commands " == *" $command "* ]] || command=analyze
  if ((COMP_CWORD == 1)); then
    words="$commands --help --version --pid"
  elif [[ $word == -* ]]; then
    case $command in
{}    esac
  else
    case "$command ${{COMP_WORDS[COMP_CWORD - 1]}}" in
{}    esac
  fi
  COMPREPLY=($(compgen -W "$words" -- "$word"))
}}
complete -o default -F _gcdump gcdump
)sh",
                     fmt::join(names, " "), flag_cases, value_cases);
}

std::string zsh_completion(const std::vector<Command>& commands) {
  std::string names;
  std::string cases;
  for (const Command& command : commands) {
    names += fmt::format("    '{}:{}'\n", command.name, plain(command.description));
    cases += fmt::format("    {}) _arguments -S \\\n", command.name);
    std::string positional = "*:file:_files";
    for (const Argument& argument : command.arguments) {
      const std::string value = argument.choices.empty()
                                    ? ":value:_files"
                                    : fmt::format(":value:({})", fmt::join(argument.choices, " "));
      if (!argument.is_flag()) {
        if (!argument.choices.empty()) positional = value;
        continue;
      }
      for (const std::string& name : argument.names) {
        cases += fmt::format("      '*{}[{}]{}' \\\n", name, plain(argument.description),
                             argument.value_name.empty() ? "" : value);
      }
    }
    cases += fmt::format("      '{}' ;;\n", positional);
  }
  return fmt::format(R"sh(#compdef gcdump
_gcdump() {{
  local -a subcommands=(
{}  )
  if ((CURRENT == 2)); then
    _describe command subcommands || _files
    return
  fi
  if [[ -n ${{(M)subcommands:#$words[2]:*}} ]]; then
    shift words
    ((CURRENT--))
  else
    words[1]=analyze
  fi
  case $words[1] in
{}  esac
}}
if [[ $funcstack[1] == _gcdump ]]; then _gcdump "$@"; else compdef _gcdump gcdump; fi
)sh",
                     names, cases);
}

}  // namespace

int completion_command(const Options& options) {
  Options unused;
  const std::vector<Command> commands = define_commands(unused);
  OutputFile output("-");
  output.write(options.shell == "bash" ? bash_completion(commands) : zsh_completion(commands));
  output.commit();
  return kDone;
}

}  // namespace gcdump
