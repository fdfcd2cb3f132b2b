#include "cli/syntax.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cstdlib>

#include "analysis/gate/gate.h"
#include "cli/commands.h"
#include "cli/common/settings.h"
#include "support/error.h"
#include "support/quantity.h"
#include "support/text.h"

namespace gcdump {
namespace {

using Arguments = std::vector<Argument>;

Argument required(Argument argument) {
  argument.required = true;
  return argument;
}

Argument among(Words choices, Argument argument) {
  argument.choices = std::move(choices);
  return argument;
}

Argument choice_argument(const std::string& name, const std::string& description,
                         std::string& value, const Words& choices) {
  const auto read = [&value, name, choices](const std::string& word) {
    if (std::count(choices.begin(), choices.end(), word) == 0) {
      throw UsageError(
          fmt::format("{}: \"{}\" is not known; {}", name, word, suggest(word, choices)));
    }
    value = word;
  };
  return {
      {name}, "NAME", fmt::format("{}: {}", description, fmt::join(choices, ", ")), read, choices};
}

template <class Value>
Argument number_argument(const std::string& name, const std::string& description, Value& value,
                         uint64_t least = 0, uint64_t most = INT64_MAX) {
  const auto read = [&value, name, least, most](const std::string& word) {
    const auto number = parse_number(word);
    if (!number || *number < least || *number > most) {
      const std::string range = most < INT32_MAX ? fmt::format("from {} to {}", least, most)
                                                 : fmt::format("{} or more", least);
      throw UsageError(fmt::format("{}: \"{}\" must be a whole number, {}", name, word, range));
    }
    value = *number;
  };
  return {{name}, "N", description, read};
}

Argument size_argument(const std::string& name, const std::string& description,
                       std::optional<uint64_t>& value) {
  const auto read = [&value, name](const std::string& word) {
    value = parse_bytes(word);
    if (!value)
      throw UsageError(fmt::format("{}: \"{}\" must be a size, such as 10MiB", name, word));
  };
  return {{name}, "SIZE", description, read};
}

Argument factor_argument(const std::string& name, const std::string& description,
                         std::optional<double>& value) {
  const auto read = [&value, name](const std::string& word) {
    char* end = nullptr;
    const double factor = std::strtod(word.c_str(), &end);
    if (*end != '\0' || !is_factor(factor))
      throw UsageError(fmt::format("{}: \"{}\" must be a number, 1 or more", name, word));
    value = factor;
  };
  return {{name}, "N", description, read};
}

Argument duration_argument(const std::string& name, const std::string& description,
                           std::optional<uint64_t>& value) {
  const auto read = [&value, name](const std::string& word) {
    value = parse_duration(word);
    if (!value) {
      throw UsageError(
          fmt::format("{}: \"{}\" must be a duration, such as 500ms, 30s, 5m or 2h", name, word));
    }
  };
  return {{name}, "DURATION", description, read};
}

Argument heap_argument(const std::string& name, std::string& value) {
  return required({{name}, "", "A dump, a core file, a pid, or - for standard input", &value});
}

Argument pid_argument(const std::string& description, Options& options) {
  Argument pid = number_argument("--pid", description, options.pid, 1, INT32_MAX);
  pid.value_name = "PID";
  return pid;
}

Arguments heap_or_pid(Argument heap, Options& options) {
  heap.replaced_by = "--pid";
  return {heap, pid_argument("A running process, in the place of " + heap.names[0], options)};
}

Arguments heap_or_pid(Options& options) {
  return heap_or_pid(heap_argument("HEAP", options.heap), options);
}

// Of every command that takes a heap, from a file or from a program.
Arguments common_arguments(Options& options) {
  return {
      {{"--previews"},
       "",
       "Capture short previews of values, and all dict keys",
       &options.previews},
      size_argument("--max-memory", "Memory budget (default: 90% of what is free)",
                    options.max_memory),
  };
}

Arguments joined(std::initializer_list<Arguments> lists) {
  Arguments all;
  for (const Arguments& list : lists) all.insert(all.end(), list.begin(), list.end());
  return all;
}

Arguments reading_arguments(Options& options) {
  const Argument sysroot = {
      {"--sysroot"}, "DIR", "Where a core's executable and libraries are", &options.sysroot};
  return joined({{sysroot}, common_arguments(options)});
}

Arguments report_arguments(Options& options, const Words& formats,
                           const Words& output = {"-o", "--output"}) {
  return {
      choice_argument("--format", "Form of the report", options.format, formats),
      {output, "FILE", "Write the report to this file", &options.output},
      number_argument("--limit", "Most findings, paths or rows to show; 0 for all", options.limit),
  };
}

Words formats_of_findings() { return {"text", "json", "junit", "sarif", "html", "dot"}; }

Arguments collection_arguments(Options& options) {
  return {
      {{"--objects"}, "", "List each garbage object, in the order of gc.garbage", &options.objects},
      among({"0", "1", "2"}, number_argument("--generation", "Collect as gc.collect(N) does",
                                             options.generation, 0, 2)),
      {{"--all-breaches"},
       "",
       "Also list harmless breaches of the GC protocol",
       &options.all_breaches},
  };
}

Arguments gate_arguments(Options& options) {
  GateSettings& gate = options.gate;
  const Words kinds = kind_choices();
  Arguments arguments = {
      {{"--fail-on"}, "KIND,...", fmt::format("{}", fmt::join(kinds, ", ")), &gate.fail_on, kinds},
      number_argument("--max-objects", "Fail if new findings hold more objects", gate.max_objects),
      size_argument("--max-bytes", "Fail if new findings hold more, such as 10MiB", gate.max_bytes),
      {{"--leaks"},
       "",
       "Fail on heavy garbage, open files, tasks, and what is never freed",
       &options.leaks},
      size_argument("--leak-growth", "With --leaks, fail if your own holder grows so much (8MiB)",
                    gate.leak_growth),
      {{"--baseline"}, "FILE", "Let the findings in this file pass", &gate.baseline},
      factor_argument("--swell-factor", "A known finding fails beyond this many times its size (2)",
                      gate.swell_factor),
      size_argument("--swell-bytes", "but only if it is this much larger (1MiB)", gate.swell_bytes),
      {{"--write-baseline"},
       "FILE",
       "Accept today's findings into this file",
       &options.write_baseline},
      {{"--ignore-type"},
       "TYPE,...",
       "Ignore findings of these types; * matches anything",
       &gate.ignore_types},
      {{"--ignore-module"},
       "NAME,...",
       "Ignore findings from these modules or packages",
       &gate.ignore_modules},
      {{"--ignore-fingerprint"}, "HEX,...", "Ignore these findings", &gate.ignore_fingerprints},
      {{"--own-only"}, "", "Ignore the findings of libraries", &gate.own_only},
      {{"--include-startup"},
       "",
       "Count what start-up and imports made too",
       &gate.include_startup},
      {{"--allow-partial"}, "", "Let a dump of a damaged heap pass", &gate.allow_partial},
      {{"--config"}, "FILE", "Settings, instead of gcdump.toml or pyproject.toml", &options.config},
      {{"--no-config"}, "", "Read no settings file", &options.no_config},
  };
  for (Argument& argument : arguments) argument.heading = "Gate (exit status 1 if it fails)";
  return arguments;
}

Command define_run(Options& options) {
  const Arguments own = {
      {{"PROGRAM"}, "", "After --: python, with a script, -m or -c", &options.program},
      {{"-o", "--output"}, "FILE", "Keep the dump in this file", &options.dump},
      {{"--keep-gc"}, "", "Leave automatic collection on", &options.keep_gc},
      {{"--peak"}, "", "Report the heap near its largest, not at the end", &options.peak},
      {{"--workers"}, "", "Cover the Python processes that it starts too", &options.workers},
      {{"--trace"}, "", "Turn tracemalloc on, for the lines that allocate", &options.trace},
  };
  return {
      "run",
      "Run a Python program, and say what keeps its memory",
      run_command,
      {"gcdump run -- python app.py --port 8000", "gcdump run -o app.gcdump -- python -m app",
       "gcdump run --peak -- python job.py", "gcdump run --workers -- gunicorn app:app",
       "gcdump run --fail-on any --format junit --report leaks.xml -- python app.py"},
      joined({own, report_arguments(options, formats_of_findings(), {"--report"}),
              collection_arguments(options), common_arguments(options), gate_arguments(options)})};
}

Command define_analyze(Options& options) {
  const Arguments own = heap_or_pid(options);
  return {
      "analyze",
      "Say where the memory is, its causes, and the lines to change",
      analyze_command,
      {"gcdump analyze app.gcdump", "gcdump analyze --pid 1234",
       "gcdump analyze core.1234 --format json",
       "gcdump analyze app.gcdump --format html -o report.html",
       "gcdump analyze app.gcdump --baseline leaks.baseline"},
      joined({own, report_arguments(options, formats_of_findings()), collection_arguments(options),
              reading_arguments(options), gate_arguments(options)})};
}

Command define_top(Options& options) {
  const Arguments own = heap_or_pid(options);
  return {"top",
          "Show where the memory is, by type and by owner",
          top_command,
          {"gcdump top app.gcdump", "gcdump top --pid 1234 --limit 40"},
          joined({own, report_arguments(options, {"text", "json"}), reading_arguments(options)})};
}

Command define_threads(Options& options) {
  return {"threads",
          "Show the stack of each thread, task and greenlet, and what its frames keep",
          threads_command,
          {"gcdump threads core.1234", "gcdump threads --pid 1234"},
          joined({heap_or_pid(options), report_arguments(options, {"text", "json"}),
                  reading_arguments(options)})};
}

Command define_why(Options& options) {
  const Arguments own = {
      required({{"WHAT"}, "", "A type, with or without its module, or an address", &options.query}),
  };
  return {"why",
          "Show what keeps a type's instances, or one object, alive",
          why_command,
          {"gcdump why app.gcdump Session", "gcdump why app.gcdump 0x7f3a5c2e1d90"},
          joined({heap_or_pid(options), own, report_arguments(options, {"text", "json", "dot"}),
                  reading_arguments(options)})};
}

Command define_diff(Options& options) {
  const Argument after =
      required({{"AFTER"}, "", "A later one, from the same process or another run", &options.heap});
  const Argument later = {
      {"LATER"}, "", "More, in order: then only what grows in every step counts", &options.later};
  const Arguments own =
      joined({{heap_argument("BEFORE", options.before)}, heap_or_pid(after, options), {later}});
  return {"diff",
          "Show what grew between heaps, and what holds it",
          diff_command,
          {"gcdump diff before.gcdump after.gcdump", "gcdump diff before.gcdump --pid 1234",
           "gcdump diff 1.gcdump 2.gcdump 3.gcdump",
           "gcdump diff before.gcdump after.gcdump --max-bytes 10MiB"},
          joined({own, report_arguments(options, formats_of_findings()), reading_arguments(options),
                  gate_arguments(options)})};
}

Command define_watch(Options& options) {
  const Arguments own = {
      {{"PROGRAM"}, "", "After --: a Python program to start", &options.program},
      pid_argument("A running process, in the place of PROGRAM", options),
      duration_argument("--every", "Time between captures (default: pauses under 1%)",
                        options.every),
      duration_argument("--for", "Report after this long, not at Ctrl-C or the end",
                        options.length),
      {{"-o", "--output"}, "FOLDER", "Keep the dumps in this folder", &options.folder},
  };
  return {"watch",
          "Capture a program again and again, and show what keeps growing",
          watch_command,
          {"gcdump watch --pid 1234", "gcdump watch --every 30s --for 10m -- python app.py",
           "gcdump watch --pid 1234 --for 2h -o dumps --format html --report growth.html"},
          joined({own, report_arguments(options, formats_of_findings(), {"--report"}),
                  common_arguments(options), gate_arguments(options)})};
}

Command define_capture(Options& options) {
  const Arguments own = {
      pid_argument("A process to pause and copy", options),
      {{"--core"}, "FILE", "A core file", &options.heap},
      required({{"-o", "--output"}, "FILE", "The dump to write", &options.dump}),
  };
  return {"capture",
          "Make a dump of a running process or a core file",
          capture_command,
          {"gcdump capture --pid 1234 -o app.gcdump",
           "gcdump capture --core core.1234 --sysroot ./rootfs -o app.gcdump"},
          joined({own, reading_arguments(options)})};
}

Command define_export(Options& options) {
  const Arguments own = {
      required(choice_argument("--to", "The format", options.export_to, {"rows", "heapsnapshot"})),
      {{"-o", "--output"}, "FILE", "The file to write (default: standard output)", &options.output},
  };
  return {"export",
          "Write a heap in another format",
          export_command,
          {"gcdump export app.gcdump --to rows -o app.jsonl",
           "gcdump export app.gcdump --to heapsnapshot -o app.heapsnapshot"},
          joined({heap_or_pid(options), own, reading_arguments(options)})};
}

Command define_settings(Options& options) {
  return {"settings",
          "Print the gate that the settings and these flags make, as JSON",
          settings_command,
          {"gcdump settings --config ci/gcdump.toml"},
          gate_arguments(options)};
}

Command define_completion(Options& options) {
  return {"completion",
          "Print a completion script for a shell",
          completion_command,
          {"source <(gcdump completion bash)", "gcdump completion zsh > ~/.zfunc/_gcdump"},
          {required(choice_argument("SHELL", "The shell", options.shell, {"bash", "zsh"}))}};
}

}  // namespace

std::vector<Command> define_commands(Options& options) {
  std::vector<Command> commands = {
      define_run(options),      define_analyze(options),   define_top(options),
      define_why(options),      define_threads(options),   define_diff(options),
      define_watch(options),    define_capture(options),   define_export(options),
      define_settings(options), define_completion(options)};
  const Argument help = {{"-h", "--help"}, "", "Print this help message and exit"};
  for (Command& command : commands) command.arguments.insert(command.arguments.begin(), help);
  return commands;
}

}  // namespace gcdump
