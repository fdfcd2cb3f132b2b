#include "capture/postmortem/walk_image.h"

#include <fmt/format.h>

#include "capture/postmortem/address_map.h"
#include "capture/postmortem/sandbox_process.h"
#include "support/error.h"
#include "support/text.h"

namespace gcdump::postmortem {
namespace {

constexpr std::string_view kTrySysroot =
    "give --sysroot a folder with the files as the process had them";

// "PATH is missing" and the like.
std::vector<std::string> problems_of(const Image& image) {
  std::vector<std::string> problems;
  for (const Library& library : image.libraries) {
    if (library.file) continue;
    problems.push_back(fmt::format("{} {}", printable(library.path), library.problem));
  }
  // The interpreter's own files come first.
  std::stable_partition(problems.begin(), problems.end(), [](const std::string& problem) {
    return problem.find("/libpython") != std::string::npos ||
           problem.find("bin/python") != std::string::npos;
  });
  return problems;
}

std::string first_few(const std::vector<std::string>& items, std::string_view separator) {
  constexpr size_t kFew = 3;
  std::string text;
  for (size_t index = 0; index < std::min(items.size(), kFew); ++index) {
    text += fmt::format("{}{}", index > 0 ? separator : "", items[index]);
  }
  if (items.size() > kFew) text += fmt::format("{}and {} more", separator, items.size() - kFew);
  return text;
}

std::string loss_of(const Snapshot& snapshot) {
  return fmt::format("the core is cut short, and lacks {} bytes of memory", snapshot.lost);
}

void add_caveat(Plan& plan, std::string_view text, bool partial) {
  PlannedCaveat& caveat = plan.caveats.at(plan.caveat_count++);
  caveat.partial = partial;
  text.copy(caveat.text, sizeof caveat.text - 1);
}

// A missing library is not partial in itself: the walker says so if it costs an object.
void add_caveats(Plan& plan, const Image& image) {
  if (image.snapshot.lost > 0) add_caveat(plan, loss_of(image.snapshot), true);
  std::vector<std::string> unproved;
  for (const Library& library : image.libraries) {
    if (library.match != Library::Match::kUnproved) continue;
    unproved.push_back(printable(library.path.substr(library.path.rfind('/') + 1)));
  }
  if (!unproved.empty()) {
    add_caveat(plan,
               fmt::format("the core has no build id to prove that these are the files that the "
                           "process had: {}",
                           first_few(unproved, ", ")),
               false);
  }
  const std::vector<std::string> problems = problems_of(image);
  const size_t named = std::min(problems.size(), plan.caveats.size() - plan.caveat_count - 1);
  for (size_t index = 0; index < named; ++index) {
    add_caveat(plan,
               problems[index] +
                   ", so its code was not run: its objects are opaque, and what they hold counts "
                   "as alive",
               false);
  }
  if (named < problems.size()) {
    add_caveat(plan,
               fmt::format("{} more libraries are missing or differ; {}", problems.size() - named,
                           kTrySysroot),
               false);
  }
}

// What the image lacks, which is the likeliest reason for any failure to read its heap.
std::string lack_of(const Image& image) {
  if (image.snapshot.lost > 0) return loss_of(image.snapshot);
  const std::vector<std::string> problems = problems_of(image);
  if (problems.empty()) return "";
  return fmt::format("{}; {}", first_few(problems, "; "), kTrySysroot);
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
          "the walk runs the process's own code, and is refused because it cannot be confined: "
          "{}: {}",
          message, strerror(verdict.error));
    case Verdict::Kind::kNoInterpreter:
      if (!lack.empty()) return "no CPython heap can be found" + because;
      return fmt::format(
          "no CPython heap is in it: {} not Python, or its interpreter had not started or had "
          "shut down",
          live ? "it is" : "the process was");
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
                 std::function<void()> on_partial) {
  Plan plan{.memory_for_tables = image.room.tables_in_memory,
            .scratch = image.room.tables.descriptor(),
            .scratch_size = image.room.tables ? image.room.tables_on_disk : 0,
            .live = image.live,
            .previews = options.previews,
            .settled_only = settled_only,
            .pid = image.snapshot.pid,
            .rss = image.snapshot.rss};
  add_caveats(plan, image);
  const auto take_verdict = [name = image.name, lack = lack_of(image), live = image.live,
                             settled_only,
                             on_partial = std::move(on_partial)](const Verdict& verdict) {
    if (verdict.kind == Verdict::Kind::kDone) return verdict.partial != 0 ? on_partial() : void();
    if (verdict.kind == Verdict::Kind::kUnsettled && settled_only) {
      throw Unsettled(verdict.address);
    }
    throw Error(fmt::format("{}: {}", name, explain(verdict, lack, live)));
  };
  const std::vector<Mapping> mappings = map_addresses(image.snapshot, image.file.descriptor(),
                                                      image.file.large_holes(), image.libraries);
  Input dump = run_sandbox(image.name, plan, mappings, image.snapshot.threads, take_verdict);
  dump.peek(1);
  return dump;
}

}  // namespace gcdump::postmortem
