// Shell completion, made from the same definitions as the help.
#pragma once

#include <string>
#include <vector>

namespace gcdump {

struct FlagSpec {
  std::vector<std::string> names;
  std::string description;
  bool takes_value = false;
  std::vector<std::string> choices;
};

struct CommandSpec {
  std::string name;
  std::string description;
  std::vector<FlagSpec> flags;
};

std::string bash_completion(const std::vector<CommandSpec>& commands);
std::string zsh_completion(const std::vector<CommandSpec>& commands);

}  // namespace gcdump
