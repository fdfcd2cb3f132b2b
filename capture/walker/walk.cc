#include "capture/walker/walk.h"

#include "capture/walker/allocators/glibc_malloc.h"
#include "capture/walker/allocators/pymalloc.h"
#include "capture/walker/base/guard.h"
#include "capture/walker/describe/subject.h"
#include "capture/walker/describe/weakrefs.h"
#include "capture/walker/discover/generations.h"
#include "capture/walker/discover/guesser.h"
#include "capture/walker/discover/strays.h"
#include "capture/walker/discover/thread_roots.h"
#include "capture/walker/discover/traversal.h"
#include "capture/walker/discover/variable_roots.h"
#include "capture/walker/interpreter/self_check.h"

namespace gcdump::walker {
namespace {

// Owns all the memory of a walk, and maps none of it until run(): only there can it fail.
class Walk {
 public:
  Walk(const Target& target, const Options& options, Sink& sink)
      : target_(target), sink_(sink), heap_(target, options) {}

  void run() {
    check_layout(target_.version, target_.generation0);
    for (const Caveat& caveat : heap_.options.caveats)
      heap_.add_caveat(caveat.text, caveat.partial);
    if (target_.version.minor == kUnverifiedMinor) {
      heap_.add_caveat(
          "reading CPython 3.14 from outside is unverified: its layout is taken from its headers, "
          "and passed the self-check",
          false);
    }
    survey_.set_generations(read_generations(heap_));
    if (heap_.options.young) {
      survey_.find_owned();
      survey_.catch_up();
    } else {
      survey_everything();
    }
    write_weakrefs(heap_, survey_.weakrefs());
    write();
  }

 private:
  // From what is certain to what is suspected, since each step may take only the counts that the
  // steps before it have left unexplained.
  void survey_everything() {
    if (heap_.layout.minor >= 14) seal_tracked_interned_table(heap_);
    add_thread_roots(heap_);
    variables_.find_named();
    survey_.catch_up();

    const std::optional<Range> interpreter = variables_.interpreter_variables();
    if (interpreter && arenas_.find(*interpreter)) {
      arenas_.add_strays();
    } else {
      heap_.add_caveat(
          "pymalloc is not in use or was not found, so untracked objects that nothing refers to "
          "may be left out",
          false);
    }
    add_large_strays(heap_, arenas_);
    survey_.catch_up();

    variables_.add_named();
    variables_.add_those_of_modules(survey_.modules());
    do {
      guesser_.catch_up(survey_.guessers());
    } while (survey_.catch_up());
    variables_.add_those_of_interpreter();
  }

  void write() {
    write_header();
    const Position objects = heap_.census.size();
    for (size_t index = 0; index < survey_.block_count(); ++index) {
      // Describing a block again may bring new strings, which must go first.
      const std::string_view block = survey_.block_text(index);
      heap_.names.flush(heap_.types.records());
      send(heap_.types.records());
      send(block);
    }
    if (heap_.census.size() != objects) {
      abandon(Status::kDamaged, "a tp_traverse gave different references when it was called again");
    }
    survey_.report_troubles();
    dump_writer::write_end(heap_.notes, objects);
    send(heap_.notes);
  }

  void write_header() {
    Text python;
    python.add_number(target_.version.major).add(".").add_number(target_.version.minor);
    if (target_.version.micro >= 0) python.add(".").add_number(target_.version.micro);
    dump_writer::Header header{.python = python.view(),
                               .source = target_.source,
                               .pid = target_.pid,
                               .rss = target_.rss,
                               .gc_enabled = peek<int>(target_.generation0 + kGcEnabled) != 0,
                               .gc_incremental = heap_.layout.incremental,
                               .previews = heap_.options.previews};
    for (size_t number = 0; number < header.counts.size(); ++number) {
      const Address generation = target_.generation0 + number * kGenerationSize;
      header.thresholds[number] = peek<int>(generation + kGenerationThreshold);
      header.counts[number] = peek<int>(generation + kGenerationCount);
    }
    dump_writer::write_header(header_, header);
    send(header_);
  }

  void send(dump_writer::Lines& lines) {
    constexpr size_t kPiece = size_t{1} << 20;
    for (std::string_view rest(lines.begin(), lines.size()); !rest.empty();) {
      const size_t size = rest.find('\n', std::min(kPiece, rest.size() - 1)) + 1;
      send({rest.data(), size});
      rest.remove_prefix(size);
    }
    lines.clear();
  }

  void send(std::string_view text) {
    if (!sink_.write(text)) abandon(Status::kSinkFailed, "the dump cannot be written");
  }

  const Target& target_;
  Sink& sink_;
  Heap heap_;
  Survey survey_{heap_};
  VariableRoots variables_{heap_};
  Arenas arenas_{heap_};
  Guesser guesser_{heap_, arenas_, survey_.describer()};
  dump_writer::Lines header_;
};

}  // namespace

Outcome walk(const Target& target, const Options& options, Sink& sink) {
  if (!has_table(target.version)) return unknown_version(target.version);
  Walk walk(target, options, sink);
  return Guard(options.tolerant).run([&] { walk.run(); });
}

}  // namespace gcdump::walker
