#include <fmt/format.h>

#include "cli/commands.h"
#include "cli/common/heap_file.h"
#include "cli/common/terminal.h"
#include "formats/dump_reader.h"
#include "formats/foreign.h"
#include "support/error.h"
#include "support/quantity.h"

namespace gcdump {
namespace {

// Passes bytes on, and keeps a copy in a file.
class Tee final : public ByteSource {
 public:
  Tee(Input input, OutputFile& copy) : input_(std::move(input)), copy_(copy) {}

  size_t read(char* buffer, size_t capacity) override {
    const size_t count = input_.read(buffer, capacity);
    copy_.write({buffer, count});
    return count;
  }

 private:
  Input input_;
  OutputFile& copy_;
};

Input start_walk(const Options& options) {
  if (options.pid != 0) return walk_pid(options.pid, postmortem_options(options));
  Input core = Input::open(options.heap);
  if (!is_elf(core.peek(4))) throw Error(fmt::format("{}: byte 0: not a core file", core.name()));
  return walk_core(std::move(core), postmortem_options(options));
}

}  // namespace

int capture_command(const Options& options) {
  if ((options.pid != 0) == !options.heap.empty()) {
    throw UsageError("capture needs either --pid PID or --core FILE");
  }
  refuse_to_overwrite(options.dump, options.heap);
  OutputFile output(options.dump, {.compress = true, .owner_only = true});
  std::vector<Caveat> caveats;
  uint64_t objects = 0;
  {
    const Progress progress("capturing");
    Input walk = start_walk(options);
    std::string name = walk.name();
    // The walk ran the target's code, so its output is kept only if it reads as a dump.
    Input dump(std::move(name), std::make_unique<Tee>(std::move(walk), output));
    read_dump(dump, {[&](Record& record, uint64_t /*line*/) {
                if (auto* caveat = std::get_if<Caveat>(&record))
                  caveats.push_back(std::move(*caveat));
                if (const auto* block = std::get_if<ObjectsRecord>(&record))
                  objects += block->ids.size();
              }});
  }
  output.commit();
  for (const Caveat& caveat : caveats)
    print_note((caveat.partial ? "partial: " : "") + caveat.text);
  print_note(fmt::format("wrote {} to {}", format_count(objects, "object"), options.dump));
  print_note(fmt::format("next: gcdump analyze {}", options.dump));
  return kDone;
}

}  // namespace gcdump
