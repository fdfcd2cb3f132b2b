#include "cli/common/reporting.h"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <utility>

#include "analysis/commands/collection_cost.h"
#include "analysis/commands/package_costs.h"
#include "analysis/gate/baseline.h"
#include "analysis/savings/savings.h"
#include "analysis/stages/pipeline.h"
#include "cli/common/heap_file.h"
#include "cli/common/settings.h"
#include "cli/common/terminal.h"
#include "report/dot.h"
#include "report/gate_text.h"
#include "report/html.h"
#include "report/json.h"
#include "report/junit.h"
#include "report/sarif.h"
#include "report/series_text.h"
#include "report/text.h"
#include "support/error.h"
#include "support/quantity.h"

namespace gcdump {
namespace {

constexpr size_t kUsualLimit = 10;
constexpr size_t kUsualPageLimit = 300;

// Either may be absent as yet. A device can take any number of outputs.
bool is_same_file(const std::string& first, const std::string& second) {
  namespace fs = std::filesystem;
  if (first.empty() || first == "-" || second.empty() || second == "-") return false;
  std::error_code error;
  const auto whole = [&](const std::string& path) {
    return fs::weakly_canonical(fs::absolute(path, error), error);
  };
  const fs::path file = whole(first);
  return !file.empty() && first != "/dev/stdout" && !fs::is_other(file, error) &&
         file == whole(second);
}

void refuse_shared_files(const Options& options, const std::string& baseline) {
  const auto refuse = [](const std::string& output, const std::string& other, const char* role) {
    if (!is_same_file(output, other)) return;
    throw UsageError(fmt::format("{}: this is also the {}; name another file", output, role));
  };
  refuse(options.output, options.dump, "dump");
  for (const std::string* output : {&options.output, &options.dump}) {
    refuse(*output, baseline, "baseline");
    refuse(*output, options.write_baseline, "baseline");
  }
}

// A file that stands for the whole project: the program's script, if it has one.
std::string anchor_of(const Options& options) {
  std::vector<std::string> files;
  std::ranges::copy_if(options.program, std::back_inserter(files),
                       [](const std::string& word) { return word.ends_with(".py"); });
  files.insert(files.end(), {"gcdump.toml", "pyproject.toml", options.gate.baseline, "setup.py",
                             "README.md", options.heap});
  std::error_code ignored;
  for (const std::string& file : files) {
    if (std::filesystem::is_regular_file(file, ignored))
      return std::filesystem::absolute(file, ignored).lexically_normal().string();
  }
  return "pyproject.toml";
}

// Settings serve every command, so there it is enough that one of the kinds can occur.
void warn_of_absent_kinds(const Options& options, const Gate& gate, bool in_diff) {
  const auto occurs = [&](Kind kind) { return can_occur(kind, in_diff); };
  if (!gate.fail_on.empty() && std::ranges::none_of(gate.fail_on, occurs)) {
    return print_note(
        "this command finds none of the kinds to fail on; growth and unowned come from diff, and "
        "the others from analyze and run");
  }
  for (const std::string& name : options.gate.fail_on) {
    if (std::ranges::any_of(parse_kinds({name}), occurs)) continue;
    print_note(fmt::format("--fail-on {0}: this command never finds {0}, which comes from {1}",
                           name, in_diff ? "analyze and run" : "diff"));
  }
}

// Otherwise a CI log would show a failure with no reason, or a pass that proves less than it seems.
void explain_outcome(const Report& report) {
  if (!report.gate) return;
  for (const std::string& note : notes_on(report.uncompared)) print_note(note);
  if (const std::optional<Series>& series = report.series) {
    for (const std::string& text : {unexplained_text(*series), undecided_text(*series)}) {
      if (!text.empty()) print_note(text);
    }
  }
  for (const std::string& failure : gate_failures(report)) print_note("gate failed: " + failure);
}

}  // namespace

Gate choose_gate(const Options& options) {
  const GateSettings& flags = options.gate;
  const GateSettings file = read_settings(options);
  const auto chosen = [&](auto GateSettings::*setting) {
    return flags.*setting != GateSettings{}.*setting ? flags.*setting : file.*setting;
  };
  Gate gate{.fail_on = parse_kinds(chosen(&GateSettings::fail_on)),
            .max_objects = chosen(&GateSettings::max_objects),
            .max_bytes = chosen(&GateSettings::max_bytes),
            .ignore_types = chosen(&GateSettings::ignore_types),
            .ignore_modules = chosen(&GateSettings::ignore_modules),
            .ignore_fingerprints = chosen(&GateSettings::ignore_fingerprints),
            .include_startup = chosen(&GateSettings::include_startup).value_or(false),
            .allow_partial = chosen(&GateSettings::allow_partial).value_or(false),
            .own_only = chosen(&GateSettings::own_only).value_or(false),
            .leaks = options.leaks,
            .leak_growth = chosen(&GateSettings::leak_growth).value_or(kUsualLeakGrowth),
            .leeway = {chosen(&GateSettings::swell_factor).value_or(Leeway{}.factor),
                       chosen(&GateSettings::swell_bytes).value_or(Leeway{}.bytes)}};
  const std::string baseline = chosen(&GateSettings::baseline);
  refuse_shared_files(options, baseline);
  if (!baseline.empty() && options.write_baseline.empty()) {
    std::error_code ignored;
    if (baseline != "-" && !std::filesystem::exists(baseline, ignored) &&
        options.gate.baseline.empty()) {
      throw Error(
          fmt::format("{}: the settings name this baseline, but it does not exist; "
                      "make it with --write-baseline, or pytest's --gcdump-write-baseline",
                      baseline));
    }
    gate.baseline = read_baseline(Input::open(baseline));
  }
  return gate;
}

bool names_a_report(const std::string& path, const Options& options) {
  return options.output.empty() &&
         path.ends_with(options.format == "junit" ? ".xml" : "." + options.format);
}

Reporting::Reporting(const Options& options)
    : options_(options),
      gate_(choose_gate(options)),
      writes_baseline_(!options.write_baseline.empty()) {
  // Opened and dropped, to learn now whether they can be written.
  for (const std::string* path : {&options.output, &options.write_baseline}) {
    std::error_code ignored;
    if (!std::filesystem::exists(*path, ignored)) OutputFile{*path};
  }
}

void Reporting::keep_baseline(std::string_view reason) {
  if (std::exchange(writes_baseline_, false))
    print_note(fmt::format("{}, so {} is not written", reason, options_.write_baseline));
}

Report Reporting::analyze_only(Heap heap, Request request) const {
  const Progress progress("collecting");
  using Coverage = HeapSession::Coverage;
  HeapSession session(std::move(heap),
                      request.inherited != nullptr ? Coverage::kEveryLeaf : Coverage::kLive,
                      options_.generation);
  request.gate = {};
  return make_report(session, request);
}

int Reporting::analyze_and_deliver(Heap heap, const Request& request) {
  std::optional<Progress> progress(std::in_place, "collecting");
  HeapSession session(std::move(heap), coverage(), options_.generation);
  Report report = make_report(session, request);
  progress.reset();
  return deliver(std::move(report), session);
}

int Reporting::deliver(Report report, HeapSession& session, const EarlierHeap* before) {
  if (report.comparison) {
    print_warnings(report.comparison->before);
    for (const Mismatch& mismatch : report.comparison->mismatches)
      report.heap.warnings.push_back(warning_of(mismatch));
  }
  print_warnings(report.heap);
  if (options_.previews && !report.heap.header.previews) {
    report.heap.caveats.push_back(
        {"this dump has no previews; take it with `capture --previews` or `dump(previews=True)`"});
  }
  if (writes_baseline_) write_baseline(report);
  warn_of_absent_kinds(options_, gate_, report.comparison.has_value());
  if (options_.size || wants_charts()) {
    const Progress progress("looking for savings");
    report.size = {find_savings(session), cost_by_package(session), estimate_collection(session)};
  }
  // Of the heaps that are gone, only a program's can be saved by running the command again.
  if (const HeapAccess access = access_to(session.heap(), options_);
      !access.argument.empty() || access.is_in_notebook ||
      (!options_.program.empty() && !report.series))
    report.access = access;
  write_report(report, session, before);
  if (options_.format != "text" || !options_.output.empty()) explain_outcome(report);
  return !report.gate || report.gate->passed() ? kDone : kGateFailed;
}

void Reporting::write_baseline(Report& report) {
  const std::string& path = options_.write_baseline;
  std::error_code ignored;
  const bool exists = std::filesystem::is_regular_file(path, ignored) &&
                      std::filesystem::file_size(path, ignored) > 0;
  std::vector<BaselineEntry> entries =
      baseline_of(report, exists ? read_baseline(Input::open(path)) : std::vector<BaselineEntry>(),
                  gate_.leaks);
  OutputFile file(path);
  file.write(format_baseline(entries));
  file.commit();
  print_note(fmt::format("wrote {} to {}", format_count(entries.size(), "finding"), path));
  // What was just accepted does not fail this run.
  if (!gate_.is_asked_for()) return;
  gate_.baseline = std::move(entries);
  apply_gate(gate_, report);
}

void Reporting::write_report(const Report& report, HeapSession& session,
                             const EarlierHeap* before) {
  OutputFile output(options_.output);
  const TextSink sink = sink_into(output);
  if (options_.format == "json") {
    write_json(report, options_.objects ? &session.collected() : nullptr, sink);
  } else if (options_.format == "junit") {
    sink(to_junit(report));
  } else if (options_.format == "sarif") {
    write_sarif(report, anchor_of(options_), sink);
  } else if (options_.format == "html") {
    const HeapCharts charts = [&] {
      const Progress progress("finding owners");
      if (before == nullptr || !report.comparison) return chart_heap(session);
      return chart_heap(before->summary, before->bars, session, report.comparison->types);
    }();
    write_html(report, charts, options_.limit_or(kUsualPageLimit), sink);
  } else if (options_.format == "dot") {
    sink(to_dot(report, options_.limit_or(kUsualLimit)));
  } else {
    sink(to_text(report, style_for(output), options_.limit_or(kUsualLimit)));
    if (options_.objects) write_objects_text(session.collected(), sink);
  }
  output.commit();
}

}  // namespace gcdump
