#include "cli/syntax.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cstdlib>

#include "analysis/gate/gate.h"
#include "analysis/query/query.h"
#include "cli/commands.h"
#include "cli/common/settings.h"
#include "support/error.h"
#include "support/parse_bytes.h"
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
  return required(
      {{name},
       "",
       "A dump or core file, a process ID, the recorder's folder, or - for standard input",
       &value});
}

Argument pid_argument(const std::string& description, Options& options) {
  Argument pid = number_argument("--pid", description, options.pid, 1, INT32_MAX);
  pid.value_name = "PID";
  return pid;
}

Arguments heap_or_pid(Argument heap, Options& options) {
  heap.replaced_by = "--pid";
  return {heap, pid_argument("Capture this running process instead of reading " + heap.names[0],
                             options)};
}

Arguments heap_or_pid(Options& options) {
  return heap_or_pid(heap_argument("HEAP", options.heap), options);
}

// Of every command that takes a heap, from a file or from a program.
Arguments common_arguments(Options& options) {
  return {
      {{"--previews"},
       "",
       "Record short previews of values and all dict keys (may expose secrets)",
       &options.previews},
      size_argument("--max-memory",
                    "Limit gcdump's own memory use (default: 90% of available memory)",
                    options.max_memory),
  };
}

Arguments joined(std::initializer_list<Arguments> lists) {
  Arguments all;
  for (const Arguments& list : lists) all.insert(all.end(), list.begin(), list.end());
  return all;
}

Arguments reading_arguments(Options& options) {
  const Argument sysroot = {{"--sysroot"},
                            "DIR",
                            "Look for a core file's executable and libraries under this directory",
                            &options.sysroot};
  return joined({{sysroot}, common_arguments(options)});
}

Arguments report_arguments(Options& options, const Words& formats,
                           const Words& output = {"-o", "--output"}) {
  return {
      choice_argument("--format", "Report format", options.format, formats),
      {output, "FILE", "Write the report to this file", &options.output},
      number_argument("--limit", "Show at most N findings, paths or rows (0 shows all)",
                      options.limit),
  };
}

Words formats_of_findings() { return {"text", "json", "junit", "sarif", "html", "dot"}; }

Arguments collection_arguments(Options& options) {
  return {
      {{"--objects"},
       "",
       "List every unreachable object, in the same order as gc.garbage",
       &options.objects},
      among({"0", "1", "2"},
            number_argument("--generation", "Simulate gc.collect(N) instead of a full collection",
                            options.generation, 0, 2)),
      {{"--all-breaches"},
       "",
       "Also list harmless violations of the GC protocol by C types",
       &options.all_breaches},
      {{"--size"},
       "",
       "Also report savings, memory by package and the collector's pauses",
       &options.size},
  };
}

Arguments gate_arguments(Options& options) {
  GateSettings& gate = options.gate;
  const Words kinds = kind_choices();
  Arguments arguments = {
      {{"--fail-on"},
       "KIND,...",
       fmt::format("Fail on new findings of these kinds: {}", fmt::join(kinds, ", ")),
       &gate.fail_on,
       kinds},
      number_argument("--max-objects", "Fail if the new findings hold more than N objects in total",
                      gate.max_objects),
      size_argument("--max-bytes",
                    "Fail if the new findings hold more than SIZE in total, such as 10MiB",
                    gate.max_bytes),
      {{"--leaks"},
       "",
       "Fail on large garbage or growth, leaked files or tasks, and unfreeable objects",
       &options.leaks},
      size_argument(
          "--leak-growth",
          "With --leaks, fail if something in your own code grows by this much (default: 8MiB)",
          gate.leak_growth),
      {{"--baseline"},
       "FILE",
       "Allow the known findings that are listed in this file",
       &gate.baseline},
      factor_argument("--swell-factor",
                      "Fail if a known finding exceeds N times its baseline size (default: 2)",
                      gate.swell_factor),
      size_argument(
          "--swell-bytes",
          "Apply --swell-factor only if the finding also grew by this much (default: 1MiB)",
          gate.swell_bytes),
      {{"--write-baseline"},
       "FILE",
       "Save the current findings to this file, for use with --baseline",
       &options.write_baseline},
      {{"--ignore-type"},
       "TYPE,...",
       "Ignore findings that involve these types (* is a wildcard)",
       &gate.ignore_types},
      {{"--ignore-module"},
       "NAME,...",
       "Ignore findings from these modules or packages",
       &gate.ignore_modules},
      {{"--ignore-fingerprint"},
       "HEX,...",
       "Ignore the findings with these fingerprints",
       &gate.ignore_fingerprints},
      {{"--own-only"}, "", "Ignore findings that are entirely in library code", &gate.own_only},
      {{"--include-startup"},
       "",
       "Also count garbage created during start-up and imports",
       &gate.include_startup},
      {{"--allow-partial"},
       "",
       "Do not fail just because the dump or the comparison is incomplete",
       &gate.allow_partial},
      {{"--config"},
       "FILE",
       "Read settings from this file instead of gcdump.toml or pyproject.toml",
       &options.config},
      {{"--no-config"}, "", "Do not read a settings file", &options.no_config},
  };
  for (Argument& argument : arguments)
    argument.heading = "Gate (a pass/fail check for CI; the exit status is 1 if it fails)";
  return arguments;
}

Command define_run(Options& options) {
  const Arguments own = {
      {{"PROGRAM"},
       "",
       "The Python command to run, after --, such as: python app.py",
       &options.program},
      {{"-o", "--output"}, "FILE", "Save the dump to this file", &options.dump},
      {{"--keep-gc"},
       "",
       "Leave automatic garbage collection on (default: turn it off)",
       &options.keep_gc},
      {{"--peak"}, "", "Report the heap near peak memory use instead of at exit", &options.peak},
      {{"--workers"},
       "",
       "Also analyze the Python processes that the program starts",
       &options.workers},
      {{"--trace"},
       "",
       "Turn on tracemalloc to show the lines that allocated the memory",
       &options.trace},
  };
  return {
      "run",
      "Run a Python program and report what is holding its memory",
      run_command,
      {"gcdump run -- python app.py --port 8000", "gcdump run -o app.gcdump -- python -m app",
       "gcdump run --peak -- python job.py", "gcdump run --workers -- gunicorn app:app",
       "gcdump run --fail-on any --format junit --report leaks.xml -- python app.py"},
      joined({own, report_arguments(options, formats_of_findings(), {"--report"}),
              collection_arguments(options), common_arguments(options), gate_arguments(options)})};
}

Command define_analyze(Options& options) {
  const Argument workers = {{"--workers"},
                            "",
                            "Report on the process and all its descendants, as one service",
                            &options.workers};
  const Arguments own = joined({heap_or_pid(options), {workers}});
  return {
      "analyze",
      "Report where the memory is, what holds it, and which lines to change",
      analyze_command,
      {"gcdump analyze app.gcdump", "gcdump analyze --pid 1234",
       "gcdump analyze --workers --pid 1234", "gcdump analyze /var/memory",
       "gcdump analyze core.1234 --format json",
       "gcdump analyze app.gcdump --format html -o report.html",
       "gcdump analyze app.gcdump --baseline leaks.baseline"},
      joined({own, report_arguments(options, formats_of_findings()), collection_arguments(options),
              reading_arguments(options), gate_arguments(options)})};
}

Command define_top(Options& options) {
  const Argument by =
      choice_argument("--by", "Group the memory by", options.top_by, {"type", "package"});
  return {"top",
          "Show memory use by type or package, and the objects that keep the most alive",
          top_command,
          {"gcdump top app.gcdump", "gcdump top --pid 1234 --limit 40",
           "gcdump top app.gcdump --by package"},
          joined({heap_or_pid(options),
                  {by},
                  report_arguments(options, {"text", "json"}),
                  reading_arguments(options)})};
}

// Of the commands that need nothing but a heap.
Arguments plain_report_arguments(Options& options) {
  return joined({heap_or_pid(options), report_arguments(options, {"text", "json"}),
                 reading_arguments(options)});
}

Command define_savings(Options& options) {
  return {"savings",
          "List changes that keep the data and use less memory",
          savings_command,
          {"gcdump savings app.gcdump", "gcdump savings --pid 1234 --previews"},
          plain_report_arguments(options)};
}

Command define_gc(Options& options) {
  return {"gc",
          "Estimate how long a full garbage collection takes, and show why",
          gc_command,
          {"gcdump gc app.gcdump", "gcdump gc --pid 1234"},
          plain_report_arguments(options)};
}

Command define_threads(Options& options) {
  return {"threads",
          "Show the stacks of threads, tasks and greenlets, and what they keep alive",
          threads_command,
          {"gcdump threads core.1234", "gcdump threads --pid 1234"},
          plain_report_arguments(options)};
}

Command define_why(Options& options) {
  const Arguments own = {
      required({{"WHAT"},
                "",
                "A type name (the module is optional) or an object's address",
                &options.query}),
  };
  return {"why",
          "Show what keeps an object, or the instances of a type, alive",
          why_command,
          {"gcdump why app.gcdump Session", "gcdump why app.gcdump 0x7f3a5c2e1d90"},
          joined({heap_or_pid(options), own, report_arguments(options, {"text", "json", "dot"}),
                  reading_arguments(options)})};
}

Command define_show(Options& options) {
  const Argument expression =
      required({{"EXPRESSION"},
                "",
                "An object as Python would name it, a holder from a report, or an address",
                &options.query});
  return {"show",
          "Show one object: its size, its largest entries or fields, and its referrers",
          show_command,
          {"gcdump show app.gcdump app.CACHE", "gcdump show app.gcdump \"CACHE['tenant-3'][0]\"",
           "gcdump show --pid 1234 --previews app.store.items",
           "gcdump show app.gcdump 0x7f3a5c2e1d90"},
          joined({heap_or_pid(options),
                  {expression},
                  report_arguments(options, {"text", "json"}),
                  reading_arguments(options)})};
}

Command define_explore(Options& options) {
  return {"explore",
          "Browse a heap in the terminal, starting from what holds its memory",
          explore_command,
          {"gcdump explore app.gcdump", "gcdump explore --pid 1234 --previews"},
          joined({heap_or_pid(options), reading_arguments(options)})};
}

Command define_query(Options& options) {
  const Argument sql =
      required({{"SQL"}, "", "One SELECT statement, in SQLite's dialect", &options.query});
  return {
      "query",
      "Answer a question about a heap in SQL",
      query_command,
      {"gcdump query app.gcdump \"select * from types order by size desc limit 10\"",
       "gcdump query app.gcdump \"select path, length from objects order by length desc limit 10\"",
       "gcdump query app.gcdump \"select * from roots\" --format csv -o roots.csv"},
      joined({heap_or_pid(options),
              {sql},
              report_arguments(options, {"text", "json", "csv"}),
              reading_arguments(options)}),
      "Tables:\n" + describe_sql_tables()};
}

Command define_diff(Options& options) {
  const Argument after = required(
      {{"AFTER"}, "", "A later heap, from the same process or from another run", &options.heap});
  const Argument later = {{"LATER"},
                          "",
                          "Further heaps; with three or more, only steady growth is reported",
                          &options.later};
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
      {{"PROGRAM"}, "", "The Python command to start and watch, after --", &options.program},
      pid_argument("Watch this running process instead of starting PROGRAM", options),
      duration_argument(
          "--every",
          "Time between captures (default: automatic, keeps pauses under 1% of the time)",
          options.every),
      duration_argument(
          "--for", "Stop and report after this long (default: at Ctrl-C or when the program exits)",
          options.length),
      {{"--no-observe"},
       "",
       "Only take dumps, and guess the lines instead of sampling call stacks",
       &options.no_observe},
      number_argument(
          "--observe-percent",
          "Let observing take up to N% of the program's time, for more samples (default: 0.6)",
          options.observe_percent, 1, 50),
      {{"-o", "--output"}, "FOLDER", "Save the dumps in this folder", &options.folder},
  };
  return {"watch",
          "Capture a program's heap repeatedly and show what keeps growing",
          watch_command,
          {"gcdump watch --pid 1234", "gcdump watch --every 30s --for 10m -- python app.py",
           "gcdump watch --pid 1234 --for 2h -o dumps --format html --report growth.html"},
          joined({own, report_arguments(options, formats_of_findings(), {"--report"}),
                  common_arguments(options), gate_arguments(options)})};
}

Command define_capture(Options& options) {
  const Arguments own = {
      pid_argument("Capture this running process, which is paused while it is copied", options),
      {{"--core"}, "FILE", "Read the heap from this core file", &options.heap},
      required({{"-o", "--output"}, "FILE", "Write the dump to this file", &options.dump}),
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
      required(choice_argument("--to", "Output format", options.export_to,
                               {"rows", "heapsnapshot", "pprof"})),
      {{"-o", "--output"},
       "FILE",
       "Write to this file (default: standard output)",
       &options.output},
  };
  return {"export",
          "Convert a heap to another format",
          export_command,
          {"gcdump export app.gcdump --to rows -o app.jsonl",
           "gcdump export app.gcdump --to heapsnapshot -o app.heapsnapshot",
           "gcdump export app.gcdump --to pprof -o app.pb.gz"},
          joined({heap_or_pid(options), own, reading_arguments(options)})};
}

Command define_settings(Options& options) {
  return {"settings",
          "Print the gate settings in effect (settings file plus flags) as JSON",
          settings_command,
          {"gcdump settings --config ci/gcdump.toml"},
          gate_arguments(options)};
}

Command define_completion(Options& options) {
  return {"completion",
          "Print a completion script for a shell",
          completion_command,
          {"source <(gcdump completion bash)", "gcdump completion zsh > ~/.zfunc/_gcdump"},
          {required(choice_argument("SHELL", "The shell to write the script for", options.shell,
                                    {"bash", "zsh"}))}};
}

}  // namespace

std::vector<Command> define_commands(Options& options) {
  std::vector<Command> commands = {
      define_run(options),       define_analyze(options), define_top(options),
      define_show(options),      define_explore(options), define_query(options),
      define_why(options),       define_threads(options), define_savings(options),
      define_gc(options),        define_diff(options),    define_watch(options),
      define_capture(options),   define_export(options),  define_settings(options),
      define_completion(options)};
  const Argument help = {{"-h", "--help"}, "", "Print this help message and exit"};
  for (Command& command : commands) command.arguments.insert(command.arguments.begin(), help);
  return commands;
}

}  // namespace gcdump
