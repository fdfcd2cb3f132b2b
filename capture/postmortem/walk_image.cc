#include "capture/postmortem/walk_image.h"

#include <fmt/format.h>

#include "capture/postmortem/address_map.h"
#include "capture/postmortem/sandbox_process.h"
#include "capture/postmortem/snapshot/shortcomings.h"
#include "support/error.h"
#include "support/text.h"

namespace gcdump::postmortem {
namespace {

void add_caveat(Plan& plan, std::string_view text, bool partial) {
  PlannedCaveat& caveat = plan.caveats.at(plan.caveat_count++);
  caveat.partial = partial;
  text.copy(caveat.text, sizeof caveat.text - 1);
}

std::string explain(const Verdict& verdict, const std::string& lack, bool live) {
  std::string message = printable(verdict.message);
  const std::string because = lack.empty() ? "" : ": " + lack;
  switch (verdict.kind) {
    case Verdict::Kind::kNotMapped:
      return fmt::format("address {:#x}: the sandbox cannot map this memory: {}", verdict.address,
                         message.empty() ? strerror(verdict.error) : message);
    case Verdict::Kind::kNotConfined:
      return fmt::format(
          "reading the heap means running the process's own code, and gcdump will not do that "
          "because the code cannot be confined to a sandbox: {}: {}",
          message, strerror(verdict.error));
    case Verdict::Kind::kNoInterpreter:
      if (!lack.empty()) return "no CPython heap can be found" + because;
      return fmt::format(
          "no CPython heap is in it: {} not Python, or its interpreter had not started or had "
          "shut down",
          live ? "it is" : "the process was");
    case Verdict::Kind::kTooOld:
      return message +
             "; gcdump does not support that version, so run the program under a newer Python, as "
             "in: gcdump run -- python3.9 app.py";
    case Verdict::Kind::kUnsupported:
      return message + "; call gcdump.dump(path) in the program instead";
    case Verdict::Kind::kUnrecognised:
      if (!lack.empty()) return "the interpreter cannot be recognised" + because;
      return message;
    case Verdict::Kind::kOutOfMemory:
      return "the sandbox ran out of memory and disk; raise --max-memory, or point TMPDIR at a "
             "larger disk";
    default:
      return fmt::format("the heap is too damaged to read: {}{}", message, because);
  }
}

}  // namespace

Input walk_image(const Image& image, const PostmortemOptions& options, bool settled_only,
                 std::function<void(const Verdict&)> on_done) {
  Plan plan{.memory_for_tables = image.room.tables_in_memory,
            .scratch = image.room.tables.descriptor(),
            .scratch_size = image.room.tables ? image.room.tables_on_disk : 0,
            .live = image.live,
            .previews = options.previews,
            .settled_only = settled_only,
            .pid = image.snapshot.pid,
            .rss = image.snapshot.rss,
            .readings = image.snapshot.readings,
            .signal = image.snapshot.signal};
  for (const Caveat& caveat : caveats_about(image.snapshot, image.libraries, plan.caveats.size())) {
    add_caveat(plan, caveat.text, caveat.partial);
  }
  plan.sampled_block_count = std::min(options.sampled_blocks.size(), plan.sampled_blocks.size());
  std::copy_n(options.sampled_blocks.begin(), plan.sampled_block_count,
              plan.sampled_blocks.begin());
  const auto take_verdict = [name = image.name, lack = lack_of(image.snapshot, image.libraries),
                             live = image.live, settled_only,
                             on_done = std::move(on_done)](const Verdict& verdict) {
    if (verdict.kind == Verdict::Kind::kDone) return on_done(verdict);
    if (verdict.kind == Verdict::Kind::kUnsettled && settled_only) {
      throw Unsettled(verdict.address);
    }
    const std::string message = fmt::format("{}: {}", name, explain(verdict, lack, live));
    if (verdict.kind == Verdict::Kind::kNoInterpreter && lack.empty()) throw NoInterpreter(message);
    throw Error(message);
  };
  const std::vector<Mapping> mappings =
      map_addresses(image.snapshot, image.file.descriptor(), image.file.holes(), image.libraries);
  Input dump = run_sandbox(image.name, plan, mappings, image.snapshot, take_verdict);
  dump.peek(1);
  return dump;
}

}  // namespace gcdump::postmortem
