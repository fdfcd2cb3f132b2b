// The commands and their arguments as plain data, which the parser, the help and completion read.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "cli/common/options.h"

namespace gcdump {

using Words = std::vector<std::string>;

struct Argument {
  // Checks a value and stores it, or throws UsageError.
  using Reader = std::function<void(const std::string&)>;

  Words names;             // the long one last
  std::string value_name;  // as in `--report FILE`; empty for a switch or a positional argument
  std::string description;
  // Nothing for --help, which the parser answers.
  std::variant<std::monostate, bool*, std::optional<bool>*, std::string*, Words*, Reader> target;
  Words choices;
  std::string heading;  // in the help, if not the usual one
  bool required = false;
  std::string replaced_by;  // a flag that takes this positional argument's place

  bool is_flag() const { return names.back().starts_with('-'); }
};

struct Command {
  std::string name;
  std::string description;
  int (*run)(const Options&);
  Words examples;
  std::vector<Argument> arguments;
  std::string reference;  // lines that the help has before the examples
};

// Their arguments store into `options`.
std::vector<Command> define_commands(Options& options);

}  // namespace gcdump
