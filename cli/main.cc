#include "cli/common/failure.h"
#include "cli/parser.h"
#include "support/containers/pages.h"
#include "support/room.h"

int main(int argc, char** argv) {
  using namespace gcdump;
  clean_up_on_signals();
  Options options;
  return report_failures(options, [&]() -> int {
    const std::vector<Command> commands = define_commands(options);
    const Command* command = parse_command_line(Words(argv + 1, argv + argc), commands);
    if (command == nullptr) return kDone;
    set_memory_budget(options.max_memory ? *options.max_memory : less_margin(spare_memory()));
    return command->run(options);
  });
}
