// The one file that includes CLI11, which is slow to compile.
#include "cli/command_line.h"

#include <fmt/format.h>

#include <CLI/CLI.hpp>
#include <map>

#include "analysis/finding.h"
#include "cli/commands.h"
#include "cli/completion.h"
#include "cli/failure.h"
#include "formats/big_vector.h"
#include "formats/error.h"
#include "formats/output_file.h"
#include "formats/quantity.h"
#include "formats/text.h"

namespace gcdump {
namespace {

using Words = std::vector<std::string>;

constexpr const char* kHeapHelp = "A dump, a core file, or - for standard input";
constexpr const char* kGateGroup = "Gate (exit status 1 if it fails)";

// The help's own word for a value, without CLI11's list of checks.
class HelpFormatter : public CLI::Formatter {
  std::string make_option_opts(const CLI::Option* option) const override {
    const bool has_value = option->get_type_size() != 0 && option->nonpositional();
    return has_value ? " " + option->get_type_name() : "";
  }
};

class CommandLine {
 public:
  CommandLine() {
    app_.formatter(std::make_shared<HelpFormatter>());
    app_.get_formatter()->column_width(32);
    app_.set_version_flag("--version", "gcdump " GCDUMP_VERSION);
    app_.require_subcommand(0, 1);
    app_.footer(
        "Start with:\n  gcdump run -- python app.py\n\n`gcdump COMMAND --help` has examples.\n"
        "Exit status: 0 done, 1 a gate failed, 2 wrong usage, 3 bad input or a failed capture.");
    define_run();
    define_analyze();
    define_top();
    define_why();
    define_diff();
    define_capture();
    define_export();
    define_completion();
  }

  int run(int argc, char** argv) {
    return report_failures(options_, [&] {
      try {
        parse(argc, argv);
      } catch (const CLI::Success& request) {
        return app_.exit(request);
      }
      set_memory_budget(options_.max_memory.value_or(usual_memory_budget()));
      return actions_.at(app_.get_subcommands()[0]->get_name())(options_);
    });
  }

 private:
  void parse(int argc, char** argv) {
    Words words(argv + 1, argv + argc);
    if (!words.empty() && words[0] == "help")
      words = {words.size() > 1 ? words[1] : "-h", "--help"};
    if (words.empty()) {
      std::fputs(app_.help().c_str(), stderr);
      throw UsageError("a command is needed");
    }
    const std::string command = words[0];
    if (!command.starts_with('-') && !actions_.contains(command)) {
      Words names;
      for (const auto& [name, action] : actions_) names.push_back(name);
      throw UsageError(
          fmt::format("\"{}\" is not a command; {}", command, suggest(command, names)));
    }
    // What follows is the program's, untouched by any parser.
    const auto dashes =
        command == "run" ? std::find(words.begin(), words.end(), "--") : words.end();
    const Words program(dashes + (dashes != words.end() ? 1 : 0), words.end());
    try {
      app_.parse(Words(std::make_reverse_iterator(dashes), words.rend()));
    } catch (const CLI::Success&) {
      throw;
    } catch (const CLI::ParseError& error) {
      throw UsageError(explain(error, command));
    }
    if (app_.get_subcommands().empty())
      throw UsageError("a command is needed; see `gcdump --help`");
    options_.program.insert(options_.program.end(), program.begin(), program.end());
    if (command == "run" && options_.program.empty()) {
      throw UsageError("name the program after --, as in `gcdump run -- python app.py`");
    }
    if (command == "capture" && (options_.pid != 0) == !options_.heap.empty()) {
      throw UsageError("capture needs either --pid PID or --core FILE");
    }
  }

  std::string explain(const CLI::ParseError& error, const std::string& command) {
    if (!actions_.contains(command)) return fmt::format("{}; see `gcdump --help`", error.what());
    Words flags;
    for (const FlagSpec& flag : describe(*app_.get_subcommand(command)).flags)
      flags.push_back(flag.names.back());
    for (const std::string& word : app_.remaining(true)) {
      const Words similar = closest(word.substr(0, word.find('=')), flags, 1);
      if (word.starts_with("--") && !similar.empty()) {
        return fmt::format("{} has no option {}; did you mean {}?", command, word, similar[0]);
      }
    }
    const std::string hint = command == "run" ? "put -- before the program, or " : "";
    return fmt::format("{}; {}see `gcdump {} --help`", error.what(), hint, command);
  }

  CLI::App& add_command(const std::string& name, const std::string& description,
                        std::function<int(const Options&)> action, const Words& examples) {
    actions_[name] = std::move(action);
    CLI::App& command = *app_.add_subcommand(name, description);
    command.group("Commands")->footer(fmt::format("Examples:\n  {}", fmt::join(examples, "\n  ")));
    return command;
  }

  CLI::Option* add_choice(CLI::App& command, const std::string& name, std::string& value,
                          const Words& choices, const std::string& description) {
    const auto check = [&value, name, choices](const std::string& word) {
      if (std::count(choices.begin(), choices.end(), word) == 0) {
        throw UsageError(
            fmt::format("{}: \"{}\" is not known; {}", name, word, suggest(word, choices)));
      }
      value = word;
    };
    CLI::Option* option = command.add_option_function<std::string>(
        name, check, fmt::format("{}: {}", description, fmt::join(choices, ", ")));
    choices_[option] = choices;
    return option->type_name("NAME");
  }

  template <class Value>
  static CLI::Option* add_number(CLI::App& command, const std::string& name, Value& value,
                                 const std::string& description, uint64_t least = 0,
                                 uint64_t most = INT64_MAX) {
    const auto check = [&value, name, least, most](const std::string& word) {
      const auto number = parse_number(word);
      if (!number || *number < least || *number > most) {
        const std::string range = most < INT32_MAX ? fmt::format("from {} to {}", least, most)
                                                   : fmt::format("{} or more", least);
        throw UsageError(fmt::format("{}: \"{}\" must be a whole number, {}", name, word, range));
      }
      value = *number;
    };
    return command.add_option_function<std::string>(name, check, description)->type_name("N");
  }

  static CLI::Option* add_size(CLI::App& command, const std::string& name,
                               std::optional<uint64_t>& value, const std::string& description) {
    const auto check = [&value, name](const std::string& word) {
      value = parse_bytes(word);
      if (!value)
        throw UsageError(fmt::format("{}: \"{}\" must be a size, such as 10MiB", name, word));
    };
    return command.add_option_function<std::string>(name, check, description)->type_name("SIZE");
  }

  static CLI::Option* add_path(CLI::App& command, const std::string& name, std::string& value,
                               const std::string& description) {
    return command.add_option(name, value, description)->type_name("FILE");
  }

  static CLI::Option* add_list(CLI::App& command, const std::string& name, Words& values,
                               const std::string& type, const std::string& description) {
    return command.add_option(name, values, description)
        ->delimiter(',')
        ->allow_extra_args(false)
        ->type_name(type);
  }

  static CLI::Option* add_switch(CLI::App& command, const std::string& name,
                                 std::optional<bool>& value, const std::string& description) {
    return command.add_flag_function(
        name, [&value](int64_t count) { value = count > 0; }, description);
  }

  void add_reading(CLI::App& command, bool cores = true) {
    if (cores) {
      add_path(command, "--sysroot", options_.sysroot,
               "Where a core's executable and libraries are")
          ->type_name("DIR");
    }
    command.add_flag("--previews", options_.previews,
                     "Capture short previews of values, and all dict keys");
    add_size(command, "--max-memory", options_.max_memory,
             "Memory budget (default: 90% of the machine's)");
  }

  void add_output(CLI::App& command, const Words& formats,
                  const std::string& flag = "-o,--output") {
    add_choice(command, "--format", options_.format, formats, "Form of the report");
    add_path(command, flag, options_.output, "Write the report to this file");
    add_number(command, "--limit", options_.limit,
               "Most findings, paths or rows to show; 0 for all");
  }

  void add_findings_output(CLI::App& command, const std::string& flag = "-o,--output") {
    add_output(command, {"text", "json", "junit", "sarif", "html", "dot"}, flag);
  }

  void add_collection(CLI::App& command) {
    command.add_flag("--objects", options_.objects,
                     "List each garbage object, in the order of gc.garbage");
    choices_[add_number(command, "--generation", options_.generation,
                        "Collect as gc.collect(N) does", 0, 2)] = {"0", "1", "2"};
    command.add_flag("--all-breaches", options_.all_breaches,
                     "Also list harmless breaches of the GC protocol");
  }

  void add_gate(CLI::App& command) {
    GateSettings& gate = options_.gate;
    command.option_defaults()->group(kGateGroup);
    Words kinds(std::begin(kKindNames), std::end(kKindNames));
    kinds.emplace_back("any");
    choices_[add_list(command, "--fail-on", gate.fail_on, "KIND,...",
                      fmt::format("{}", fmt::join(kinds, ", ")))] = kinds;
    add_number(command, "--max-objects", gate.max_objects,
               "Fail if new findings hold more objects");
    add_size(command, "--max-bytes", gate.max_bytes,
             "Fail if new findings hold more, such as 10MiB");
    add_path(command, "--baseline", gate.baseline, "Let the findings in this file pass");
    add_path(command, "--write-baseline", options_.write_baseline,
             "Accept today's findings into this file");
    add_list(command, "--ignore-type", gate.ignore_types, "TYPE,...",
             "Ignore findings of these types; * matches anything");
    add_list(command, "--ignore-module", gate.ignore_modules, "NAME,...",
             "Ignore findings from these modules or packages");
    add_list(command, "--ignore-fingerprint", gate.ignore_fingerprints, "HEX,...",
             "Ignore these findings");
    add_switch(command, "--include-startup", gate.include_startup,
               "Count what start-up and imports made too");
    add_switch(command, "--allow-partial", gate.allow_partial, "Let a dump of a damaged heap pass");
    add_path(command, "--config", options_.config,
             "Settings, instead of gcdump.toml or pyproject.toml");
    command.add_flag("--no-config", options_.no_config, "Read no settings file");
  }

  void define_run() {
    CLI::App& command = add_command(
        "run", "Run a Python program, and report the garbage that it leaves", run_command,
        {"gcdump run -- python app.py --port 8000", "gcdump run -o app.gcdump -- python -m app",
         "gcdump run --fail-on any --format junit --report leaks.xml -- python app.py"});
    command.add_option("PROGRAM", options_.program, "After --: python, with a script, -m or -c");
    add_path(command, "-o,--output", options_.dump, "Keep the dump in this file");
    command.add_flag("--keep-gc", options_.keep_gc, "Leave automatic collection on");
    add_findings_output(command, "--report");
    add_collection(command);
    add_reading(command, false);
    add_gate(command);
  }

  void define_analyze() {
    CLI::App& command = add_command(
        "analyze", "Collect a heap offline, and say which references to cut", analyze_command,
        {"gcdump analyze app.gcdump", "gcdump analyze core.1234 --format json",
         "gcdump analyze app.gcdump --format html -o report.html",
         "gcdump analyze app.gcdump --baseline leaks.baseline"});
    command.add_option("HEAP", options_.heap, kHeapHelp)->required();
    add_findings_output(command);
    add_collection(command);
    add_reading(command);
    add_gate(command);
  }

  void define_top() {
    CLI::App& command =
        add_command("top", "Show where the memory is, by type and by owner", top_command,
                    {"gcdump top app.gcdump", "gcdump top app.gcdump --limit 40"});
    command.add_option("HEAP", options_.heap, kHeapHelp)->required();
    add_output(command, {"text", "json"});
    add_reading(command);
  }

  void define_why() {
    CLI::App& command =
        add_command("why", "Show what keeps a type's instances, or one object, alive", why_command,
                    {"gcdump why app.gcdump Session", "gcdump why app.gcdump 0x7f3a5c2e1d90"});
    command.add_option("HEAP", options_.heap, kHeapHelp)->required();
    command.add_option("WHAT", options_.query, "A type, with or without its module, or an address")
        ->required();
    add_output(command, {"text", "json", "dot"});
    add_reading(command);
  }

  void define_diff() {
    CLI::App& command =
        add_command("diff", "Show what grew between two heaps, and what holds it", diff_command,
                    {"gcdump diff before.gcdump after.gcdump",
                     "gcdump diff before.gcdump after.gcdump --max-bytes 10MiB"});
    command.add_option("BEFORE", options_.before, kHeapHelp)->required();
    command.add_option("AFTER", options_.heap, "A later one, from the same process or another run")
        ->required();
    add_findings_output(command);
    add_reading(command);
    add_gate(command);
  }

  void define_capture() {
    CLI::App& command =
        add_command("capture", "Make a dump of a running process or a core file", capture_command,
                    {"gcdump capture --pid 1234 -o app.gcdump",
                     "gcdump capture --core core.1234 --sysroot ./rootfs -o app.gcdump"});
    add_number(command, "--pid", options_.pid, "A process to pause and copy", 1, INT32_MAX)
        ->type_name("PID");
    add_path(command, "--core", options_.heap, "A core file");
    add_path(command, "-o,--output", options_.dump, "The dump to write")->required();
    add_reading(command);
  }

  void define_export() {
    CLI::App& command =
        add_command("export", "Write a heap in another format", export_command,
                    {"gcdump export app.gcdump --to rows -o app.jsonl",
                     "gcdump export app.gcdump --to heapsnapshot -o app.heapsnapshot"});
    command.add_option("HEAP", options_.heap, kHeapHelp)->required();
    add_choice(command, "--to", options_.export_to, {"rows", "heapsnapshot"}, "The format")
        ->required();
    add_path(command, "-o,--output", options_.output,
             "The file to write (default: standard output)");
    add_reading(command);
  }

  void define_completion() {
    const auto print = [this](const Options&) {
      std::vector<CommandSpec> commands;
      for (const auto& [name, action] : actions_)
        commands.push_back(describe(*app_.get_subcommand(name)));
      OutputFile output("-");
      output.write(shell_ == "bash" ? bash_completion(commands) : zsh_completion(commands));
      output.commit();
      return kDone;
    };
    CLI::App& command = add_command(
        "completion", "Print a completion script for a shell", print,
        {"source <(gcdump completion bash)", "gcdump completion zsh > ~/.zfunc/_gcdump"});
    add_choice(command, "SHELL", shell_, {"bash", "zsh"}, "The shell")->required();
  }

  CommandSpec describe(const CLI::App& command) {
    CommandSpec spec{command.get_name(), command.get_description()};
    for (const CLI::Option* option : command.get_options()) {
      if (!option->nonpositional()) continue;
      FlagSpec& flag = spec.flags.emplace_back(
          FlagSpec{{}, option->get_description(), option->get_type_size() != 0, choices_[option]});
      for (const std::string& name : option->get_snames()) flag.names.push_back("-" + name);
      for (const std::string& name : option->get_lnames()) flag.names.push_back("--" + name);
    }
    return spec;
  }

  CLI::App app_{"Finds the leaks in a CPython heap, and says which reference to cut.", "gcdump"};
  Options options_;
  std::string shell_;
  std::map<std::string, std::function<int(const Options&)>> actions_;
  std::map<const CLI::Option*, Words> choices_;
};

}  // namespace

int run_command_line(int argc, char** argv) {
  clean_up_on_signals();
  return CommandLine().run(argc, argv);
}

}  // namespace gcdump
