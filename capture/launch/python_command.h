// Reads a command line as the interpreter would.
#pragma once

#include <string>
#include <vector>

namespace gcdump {

// `command` as it is, unless its -I, -E or -S keeps Python from loading sitecustomize: then with
// `runner` as the script, and the program as the runner's arguments.
// Throws UsageError if nothing in `command` starts Python.
std::vector<std::string> hooked_command(std::vector<std::string> command,
                                        const std::string& runner);

}  // namespace gcdump
