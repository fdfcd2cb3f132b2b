// The one file that includes CLI11, which is slow to compile.
#include "cli/parser.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <filesystem>

#include "capture/launch/python_command.h"
#include "cli/internal_commands.h"
#include "support/console.h"
#include "support/error.h"
#include "support/text.h"

namespace gcdump {
namespace {

// The help's own word for a value, without CLI11's list of checks.
class HelpFormatter : public CLI::Formatter {
  std::string make_option_opts(const CLI::Option* option) const override {
    const bool has_value = option->get_type_size() != 0 && option->nonpositional();
    return has_value ? " " + option->get_type_name() : "";
  }
};

// Makes the option that suits an argument's target.
struct OptionMaker {
  CLI::App& app;
  const Argument& argument;
  std::string names = fmt::format("{}", fmt::join(argument.names, ","));

  CLI::Option* operator()(std::monostate) const {
    return app.set_help_flag(names, argument.description);
  }
  CLI::Option* operator()(bool* value) const {
    return app.add_flag(names, *value, argument.description);
  }
  CLI::Option* operator()(std::optional<bool>* value) const {
    return app.add_flag_function(
        names, [value](int64_t count) { *value = count > 0; }, argument.description);
  }
  CLI::Option* operator()(std::string* value) const {
    return app.add_option(names, *value, argument.description);
  }
  CLI::Option* operator()(Words* values) const {
    CLI::Option* option = app.add_option(names, *values, argument.description);
    return argument.is_flag() ? option->delimiter(',')->allow_extra_args(false) : option;
  }
  CLI::Option* operator()(const Argument::Reader& read) const {
    return app.add_option_function<std::string>(names, read, argument.description);
  }
};

bool is_replaced(const Argument& argument, const Words& words) {
  const std::string& flag = argument.replaced_by;
  return !flag.empty() && std::ranges::any_of(words, [&](const std::string& word) {
    return word == flag || word.starts_with(flag + "=");
  });
}

void describe_to_parser(CLI::App& app, const std::vector<Command>& commands, const Words& words) {
  app.formatter(std::make_shared<HelpFormatter>());
  app.get_formatter()->column_width(32);
  app.set_version_flag("--version", "gcdump " GCDUMP_VERSION);
  app.require_subcommand(0, 1);
  app.footer(
      "Start with:\n  gcdump run -- python app.py\n"
      "  gcdump PID, or gcdump FILE     the same as analyze\n\n`gcdump COMMAND --help` has "
      "examples.\n"
      "Exit status: 0 done, 1 a gate failed, 2 wrong usage, 3 bad input or a failed capture.");
  for (const Command& command : commands) {
    CLI::App& subcommand = *app.add_subcommand(command.name, command.description);
    subcommand.group("Commands");
    subcommand.footer(fmt::format("{}{}Examples:\n  {}", command.reference,
                                  command.reference.empty() ? "" : "\n",
                                  fmt::join(command.examples, "\n  ")));
    for (const Argument& argument : command.arguments) {
      if (is_replaced(argument, words)) continue;
      CLI::Option* option = std::visit(OptionMaker{subcommand, argument}, argument.target);
      option->required(argument.required);
      if (!argument.value_name.empty()) option->type_name(argument.value_name);
      if (!argument.heading.empty()) option->group(argument.heading);
    }
  }
}

bool is_heap(const std::string& word) {
  std::error_code ignored;
  const bool is_file = std::filesystem::exists(word, ignored);
  // No command has these characters, so the error had better be that the file is missing.
  return is_file || word == "-" || parse_number(word) || word.find_first_of("./\\") != word.npos;
}

// Puts `analyze` before words that name a heap, and no command.
void imply_analyze(Words& words, const std::vector<Command>& commands) {
  const auto is_command = [&](const std::string& word) {
    return std::ranges::count(commands, word, &Command::name) > 0;
  };
  const std::string& first = words[0];
  if (is_command(first) || first == "-h" || first == "--help" || first == "--version") return;
  const bool is_flag = first.size() > 1 && first[0] == '-';
  if (is_flag && std::ranges::any_of(words, is_command)) return;
  const auto dashes = std::ranges::find(words, "--");
  const auto program = dashes == words.end() ? words.begin() : dashes + 1;
  if ((is_flag || dashes == words.end()) && program != words.end() &&
      (program->ends_with(".py") || is_named_python(*program))) {
    const Words flags(words.begin(), dashes == words.end() ? words.begin() : dashes);
    throw UsageError(fmt::format(
        "to run a program: gcdump run {}{}-- {}{}", fmt::join(flags, " "), flags.empty() ? "" : " ",
        is_named_python(*program) ? "" : "python ", fmt::join(program, words.end(), " ")));
  }
  if (is_flag || is_heap(first)) words.insert(words.begin(), "analyze");
}

const Command& find_command(const std::string& word, const std::vector<Command>& commands) {
  Words names;
  for (const Command& command : commands) {
    if (command.name == word) return command;
    names.push_back(command.name);
  }
  throw UsageError(
      fmt::format("\"{}\" is not a command or a file; {}", word, suggest(word, names)));
}

// The list that takes the words of a command's program, if it has one.
Words* rest_of(const Command& command) {
  for (const Argument& argument : command.arguments) {
    const auto* list = std::get_if<Words*>(&argument.target);
    if (list != nullptr && argument.names[0] == "PROGRAM") return *list;
  }
  return nullptr;
}

std::string explain(const CLI::ParseError& error, const Command* command, const Words& words,
                    const Words& unknown) {
  if (command == nullptr) return fmt::format("{}; see `gcdump --help`", error.what());
  Words flags;
  for (const Argument& argument : command->arguments) {
    if (argument.is_flag()) flags.push_back(argument.names.back());
  }
  for (const std::string& word : unknown) {
    const Words similar = closest(word.substr(0, word.find('=')), flags, 1);
    if (word.starts_with("--") && !similar.empty()) {
      return fmt::format("{} has no option {}; did you mean {}?", command->name, word, similar[0]);
    }
  }
  for (const Argument& argument : command->arguments) {
    if (is_replaced(argument, words) && !unknown.empty() && !unknown[0].starts_with('-')) {
      return fmt::format("{} takes either {} or {}, not both", command->name, argument.names[0],
                         argument.replaced_by);
    }
  }
  const std::string hint = rest_of(*command) != nullptr ? "put -- before the program, or " : "";
  return fmt::format("{}; {}see `gcdump {} --help`", error.what(), hint, command->name);
}

}  // namespace

const Command* parse_command_line(Words words, const std::vector<Command>& commands) {
  if (const Command* internal = words.size() == 1 ? find_internal_command(words[0]) : nullptr)
    return internal;
  CLI::App app("Says why a Python process is large or grows, and which line to change.", "gcdump");
  describe_to_parser(app, commands, words);
  if (words.empty()) {
    write_bytes(stderr, app.help());
    throw UsageError("a command is needed");
  }
  if (words[0] == "help") words = {words.size() > 1 ? words[1] : "-h", "--help"};
  imply_analyze(words, commands);
  const Command* command = words[0].starts_with('-') ? nullptr : &find_command(words[0], commands);
  // What follows `--` is the program's, untouched by any parser.
  Words* rest = command != nullptr ? rest_of(*command) : nullptr;
  const auto dashes = rest != nullptr ? std::find(words.begin(), words.end(), "--") : words.end();
  try {
    app.parse(Words(std::make_reverse_iterator(dashes), words.rend()));
  } catch (const CLI::Success& request) {
    app.exit(request);
    return nullptr;
  } catch (const CLI::ParseError& error) {
    throw UsageError(explain(error, command, words, app.remaining(true)));
  }
  if (command == nullptr) throw UsageError("a command is needed; see `gcdump --help`");
  if (dashes != words.end()) rest->insert(rest->end(), dashes + 1, words.end());
  return command;
}

}  // namespace gcdump
