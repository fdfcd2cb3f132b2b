// Reads a command line as the interpreter would.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace gcdump {

bool is_named_python(const std::filesystem::path& file);

// `command`, changed only as far as Python needs to load the hook in the folder `boot`. An
// `env PYTHONPATH=VALUE` gains that folder. Where -I, -E or -S keeps Python from loading
// sitecustomize, the runner becomes the script, and the program its arguments. Throws UsageError if
// nothing in `command` starts Python.
std::vector<std::string> hooked_command(std::vector<std::string> command,
                                        const std::filesystem::path& boot);

}  // namespace gcdump
