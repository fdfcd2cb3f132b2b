#include "capture/walker/walk.h"

#include "capture/walker/base/guard.h"
#include "capture/walker/describe/stores.h"
#include "capture/walker/describe/untouched.h"
#include "capture/walker/describe/weakrefs.h"
#include "capture/walker/discover/guesser.h"
#include "capture/walker/discover/in_hand.h"
#include "capture/walker/discover/pending_counts.h"
#include "capture/walker/discover/strays.h"
#include "capture/walker/discover/thread_roots.h"
#include "capture/walker/discover/traced_objects.h"
#include "capture/walker/discover/tracked_objects.h"
#include "capture/walker/discover/traversal.h"
#include "capture/walker/discover/variable_roots.h"
#include "capture/walker/interpreter/self_check.h"
#include "capture/walker/interpreter/threads.h"
#include "capture/walker/native/accounting.h"
#include "capture/walker/native/block_owners.h"
#include "formats/labels.h"

namespace gcdump::walker {
namespace {

// Owns all the memory of a walk, and maps none of it until run(): only there can it fail.
class Walk {
 public:
  Walk(const Target& target, const Layout& layout, const Options& options, Sink& sink)
      : target_(target),
        options_(options),
        sink_(sink),
        runtime_(layout, target.generation0, Ranges(target.memory)) {}

  void run() {
    for (const Caveat& caveat : options_.caveats) notes_.add_caveat(caveat.text, caveat.partial);
    look_at_other_interpreters();
    const bool tolerant = options_.tolerant || others_were_running_;
    if (tolerant) describer_.tolerate_damage();
    tracked_.find(tolerant);
    pending_.correct_counts();
    traversal_.set_generations(tracked_.generations());
    if (census_.is_young()) {
      traversal_.find_owned();
      traversal_.catch_up();
    } else {
      values_.start();
      discover_everything();
      account_for_memory();
      values_.write(mappings_, notes_);
      write_untouched(runtime_.layout, census_, types_, mappings_, traversal_.large(), notes_);
    }
    write_weakrefs(census_, traversal_.weakrefs(), notes_);
    for (const Position code : traversal_.code()) {
      attempt([&] { stores_.write(census_.address(code), code, notes_); });
    }
    write();
  }

  bool is_partial() const { return notes_.is_partial(); }

 private:
  // Only the interpreter that asks for a dump is certainly at rest. From 3.12, others may have a
  // GIL of their own.
  void look_at_other_interpreters() {
    if (census_.is_young()) return runtime_.ignore_other_interpreters();
    const auto look_at = [&](const Interpreter& other) {
      if (other.state == runtime_.home().state || runtime_.layout.minor < 12) return;
      attempt([&] {
        for_each_thread(other, [&](Address thread) {
          others_were_running_ |= top_frame(runtime_.layout, thread) != 0;
        });
      });
    };
    if (succeeds([&] { runtime_.for_each_from_newest(look_at); })) return;
    runtime_.ignore_other_interpreters();
    notes_.add_caveat("the list of interpreters is broken, so the dump covers only one", false);
  }

  void find_allocators() {
    if (const std::optional<Range> variables = variables_.interpreter_variables()) {
      Position begin = 0;
      for (const auto [generation, end] : tracked_.generations()) {
        if (generation != Generation::kPermanent) continue;  // which is an interpreter's last
        pymalloc_.find(*variables, census_.tracked().subspan(begin, end - begin));
        begin = end;
      }
    }
    mappings_.read();
    mallocs_.find(pymalloc_.arenas());
    pending_.free_delayed_blocks(mallocs_, pymalloc_.prefix());
  }

  // From what is certain to what is suspected, since each step may take only the counts that the
  // steps before it have left unexplained.
  void discover_everything() {
    if (runtime_.layout.minor >= 14) strays_.seal_tracked_interned_table();
    add_thread_roots(runtime_, census_, names_, notes_, operands_);
    pending_.add_roots(notes_);
    variables_.find_named();
    traversal_.catch_up();

    find_allocators();
    greenlets_.add_all(traversal_.greenlets(), pymalloc_, mallocs_);
    traversal_.catch_up();
    strays_.add_all(pymalloc_, mallocs_, python_blocks_);
    traversal_.catch_up();

    variables_.add_named();
    operands_.add_operands();
    variables_.add_those_of_modules(traversal_.modules());
    do {
      guesser_.catch_up(traversal_.guessers());
    } while (traversal_.catch_up());
    operands_.add_unfinished_results(target_.stacks);
    variables_.add_those_of_interpreter();
    in_hand_.find(target_.stacks, greenlets_.saved());
    in_hand_.write(notes_);
  }

  void account_for_memory() {
    if (target_.map.estimated) {
      for (const Range& buffer : python_blocks_.written()) mappings_.assume_resident(buffer);
    }
    inventory_.take(target_.stacks);
    read_traces();
    accounting_.find_owners(traversal_.native_holders(), guesser_.back_pointers(),
                            variables_.interpreter_variables().value_or(Range{}));
    const Position object_count = census_.size();
    accounting_.add_nodes(notes_);
    block_owners_.write(options_.sampled_blocks, object_count, notes_);
  }

  // The table points at every block, and so must lead nowhere.
  void read_traces() {
    Ownership& ownership = accounting_.ownership();
    const OwnerIndex tracemalloc = ownership.add_library(names_.intern(kTracemallocLibrary));
    attempt([&] {
      traced_.read(variables_.interpreter_variables().value_or(Range{}),
                   [&](Address block) { ownership.reserve(block, tracemalloc, false); });
    });
    traced_.write(notes_);
  }

  void write() {
    write_header();
    const Position objects = census_.size();
    for (size_t index = 0; index < traversal_.block_count(); ++index) {
      // Describing a block again may bring new strings, which must go first.
      const std::string_view block = traversal_.block_frame(index);
      names_.flush(types_.records());
      send(types_.records());
      send(block);
    }
    if (census_.size() != objects) {
      abandon(Status::kDamaged, "a tp_traverse gave different references when it was called again");
    }
    if (!census_.is_young()) write_memory();
    traversal_.report_troubles(notes_);
    dump_writer::write_end(notes_.lines(), objects);
    send(notes_.lines());
  }

  void write_memory() {
    accounting_.write_nodes(lines_);
    send(lines_);
    if (options_.disposable) accounting_.ask_objects(traversal_.native_holders(), notes_);
    accounting_.write(target_.rss, notes_);
  }

  Address id_of_signalled_thread() const {
    if (target_.signal == 0 || target_.stacks.threads.empty()) return 0;
    const ThreadRegisters& first = target_.stacks.threads[0];
    Address found = first.thread_pointer;
    attempt([&] {
      for_each_thread(runtime_, [&](Address thread) {
        const Address id = word(thread + runtime_.layout.thread_id);
        if (first.has_id(id)) found = id;
      });
    });
    return found;
  }

  void write_header() {
    Text python;
    python.add_number(target_.version.major).add(".").add_number(target_.version.minor);
    if (target_.version.micro >= 0) python.add(".").add_number(target_.version.micro);
    dump_writer::Header header{
        .python = python.view(),
        .source = target_.source,
        .pid = target_.pid,
        .rss = target_.rss,
        .gc_enabled = peek<int>(runtime_.home().state + runtime_.layout.gc_enabled) != 0,
        .gc_incremental = runtime_.layout.is_incremental(),
        .previews = options_.previews,
        .signal = target_.signal,
        .signal_thread = id_of_signalled_thread(),
        .exiting = target_.exiting,
        .free_threaded = runtime_.layout.free_threaded != 0,
        .interrupted = others_were_running_ && !options_.tolerant,
        .readings = target_.readings};
    for (size_t number = 0; number < header.counts.size(); ++number) {
      const Address generation = target_.generation0 + number * kGenerationSize;
      header.thresholds[number] = peek<int>(generation + kGenerationThreshold);
      header.counts[number] = peek<int>(generation + kGenerationCount);
    }
    dump_writer::write_header(lines_, header);
    send(lines_);
  }

  void send(dump_writer::Lines& lines) {
    constexpr size_t kPiece = size_t{1} << 20;
    for (std::string_view rest(lines.begin(), lines.size()); !rest.empty();) {
      const size_t size = rest.find('\n', std::min(kPiece, rest.size() - 1)) + 1;
      frame_.clear();
      compressor_.compress({rest.data(), size}, frame_);
      send({frame_.begin(), frame_.end()});
      rest.remove_prefix(size);
    }
    lines.clear();
  }

  void send(std::string_view frame) {
    if (!sink_.write(frame)) abandon(Status::kSinkFailed, "the dump cannot be written");
  }

  const Target& target_;
  const Options& options_;
  Sink& sink_;
  Runtime runtime_;
  bool others_were_running_ = false;
  Mappings mappings_{target_.map, runtime_.memory};
  Pymalloc pymalloc_{runtime_};
  Mallocs mallocs_{mappings_};
  PythonBlocks python_blocks_{runtime_.memory};

  Census census_{runtime_.memory, target_.rss != 0 ? target_.rss : UINT64_MAX, options_.young};
  Names names_{runtime_.layout};
  Types types_{runtime_.layout, Ranges(options_.runnable), names_};
  Notes notes_;
  TrackedObjects tracked_{runtime_, census_, notes_};
  PendingCounts pending_{runtime_, census_};
  Compressor compressor_;
  BlockFrames frames_{compressor_, options_.may_start_thread};

  Describer describer_{runtime_, census_, names_, types_, python_blocks_, options_.previews};
  EqualValues values_{runtime_.layout, census_, types_};
  Traversal traversal_{runtime_.layout, census_, types_, describer_, frames_, values_};
  VariableRoots variables_{runtime_, mappings_, census_, notes_};
  Strays strays_{runtime_, census_, types_};
  Guesser guesser_{runtime_, pymalloc_, mallocs_, census_, names_, types_, describer_};
  InHand in_hand_{runtime_, pymalloc_, mallocs_, census_};
  OperandRoots operands_{runtime_, census_, names_, types_, notes_};
  GreenletRoots greenlets_{runtime_, census_, names_, notes_, operands_};
  TracedObjects traced_{runtime_, mappings_, census_, names_};
  StoreFinder stores_{runtime_.layout, names_};
  Inventory inventory_{runtime_, mappings_, pymalloc_, mallocs_, python_blocks_};
  Accounting accounting_{runtime_, mappings_, inventory_, census_, names_, types_, describer_};
  BlockOwners block_owners_{
      {census_, names_, inventory_, accounting_.ownership(), accounting_.charges()}};
  dump_writer::Lines lines_;
  PageVector<char> frame_;
};

}  // namespace

Outcome walk(const Target& target, const Options& options, Sink& sink) {
  Layout layout;
  const Outcome checked = self_check(target.version, target.generation0, layout);
  if (checked.status != Status::kDone) return checked;
  Walk walk(target, layout, options, sink);
  Outcome outcome = Guard(options.watch).run([&] { walk.run(); });
  outcome.partial = walk.is_partial();
  return outcome;
}

}  // namespace gcdump::walker
