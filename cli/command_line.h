#pragma once

namespace gcdump {

// Parses the arguments, runs the command and gives the exit status.
int run_command_line(int argc, char** argv);

}  // namespace gcdump
