// Runs the walker, and with it the target's own tp_traverse functions, over a target's memory.
// Only gcdump starts this program; protocol.h says how.
#include <unistd.h>

#include <cstdlib>

#include "capture/postmortem/sandbox/address_space.h"
#include "capture/postmortem/sandbox/answer.h"
#include "capture/postmortem/sandbox/confine.h"
#include "capture/postmortem/sandbox/current_thread.h"
#include "capture/postmortem/sandbox/find_interpreter.h"
#include "capture/walker/walk.h"

namespace gcdump::postmortem {
namespace {

int orders;
Plan plan;

class Pipe final : public walker::Sink {
 public:
  bool write(std::string_view frame) override { return send_frame(frame); }
};

Verdict::Kind kind_of(walker::Status status) {
  switch (status) {
    case walker::Status::kDone:
      return Verdict::Kind::kDone;
    case walker::Status::kUnsupported:
      return Verdict::Kind::kUnrecognised;
    case walker::Status::kOutOfMemory:
      return Verdict::Kind::kOutOfMemory;
    default:
      return Verdict::Kind::kDamaged;
  }
}

[[noreturn]] void walk(const AddressSpace& space, const FoundInterpreter& interpreter) {
  std::array<walker::Caveat, plan.caveats.size()> caveats;
  size_t count = 0;
  for (const PlannedCaveat& caveat : std::span(plan.caveats).first(plan.caveat_count)) {
    caveats[count++] = {caveat.text, caveat.partial};
  }

  Pipe pipe;
  const walker::Outcome outcome = walker::walk(
      {.version = interpreter.version,
       .generation0 = interpreter.generation0,
       .source = plan.live ? "pid" : "core",
       .pid = plan.pid,
       .rss = plan.rss,
       .readings = plan.readings,
       .signal = plan.signal,
       .memory = space.memory(),
       .stacks = {space.threads()},
       .map = space.map()},
      {.previews = plan.previews,
       .tolerant = true,
       .disposable = true,
       .runnable = space.code(),
       .caveats = std::span(caveats).first(count),
       .sampled_blocks = std::span(plan.sampled_blocks).first(plan.sampled_block_count)},
      pipe);
  conclude({.kind = kind_of(outcome.status),
            .partial = outcome.partial,
            .address = interpreter.generation0,
            .layout = interpreter.layout},
           outcome.message);
}

[[noreturn]] void run() {
  const AddressSpace space(orders, plan);
  space.adopt_thread();
  confine(plan);
  const FoundInterpreter interpreter = find_interpreter(space);
  if (const auto flag = plan.settled_only ? find_unsettled(space, interpreter) : std::nullopt)
    conclude({.kind = Verdict::Kind::kUnsettled, .address = *flag});
  make_a_thread_current(space, interpreter);
  walk(space, interpreter);
}

}  // namespace
}  // namespace gcdump::postmortem

int main(int count, char** arguments) {
  using namespace gcdump::postmortem;
  orders = count == 2 ? std::atoi(arguments[1]) : -1;
  if (pread(orders, &plan, sizeof plan, 0) != sizeof plan || plan.magic != Plan::kMagic) {
    answer_on(STDERR_FILENO);
    send("gcdump-sandbox is started by the gcdump that it came with, and has no use of its own\n");
    return 2;
  }
  answer_on(plan.answer);
  vacate(run);
}
