#include "cli/internal_commands.h"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <sstream>
#include <unordered_set>

#include "analysis/commands/observation_plan.h"
#include "analysis/gate/baseline.h"
#include "analysis/series/steps.h"
#include "report/json_writer.h"
#include "support/error.h"
#include "support/library_paths.h"
#include "support/text.h"

namespace gcdump {
namespace {

Words read_fields() {
  Input input = Input::open("-");
  std::string bytes;
  char buffer[1 << 14];
  while (const size_t count = input.read(buffer, sizeof buffer)) bytes.append(buffer, count);
  std::istringstream stream(bytes);
  Words fields;
  for (std::string field; std::getline(stream, field, '\0');) fields.push_back(field);
  return fields;
}

template <class Value>
std::vector<Value> split_field(const std::string& field) {
  std::istringstream stream(field);
  std::vector<Value> values;
  for (Value value; stream >> std::ws, !stream.eof(); values.push_back(value)) {
    if (!(stream >> value))
      throw UsageError(fmt::format("\"{}\" is not a list of numbers", shorten(field, 40)));
  }
  return values;
}

// Prints an array with the answer for each field.
template <class Answer>
int answer_each_field(Answer answer) {
  const Words fields = read_fields();
  OutputFile output("");
  JsonWriter json(sink_into(output), 0);
  json.array([&] {
    for (const std::string& field : fields) json.value(answer(field));
  });
  output.commit();
  return kDone;
}

// Each field is a file name. The answer says whether it is the user's own code.
int own_code_command(const Options&) { return answer_each_field(is_own_code); }

// The sizes of a holder at a few points of a test run, as a series of dumps would show them.
struct SampledRun {
  std::vector<int64_t> levels = {0};
  std::vector<Interval> steps;  // each test counts as one second
};

// Tests that add to a holder are often clustered, so a step spans an equal share of those tests
// rather than of all tests. If the run goes on for a step's share of all tests after the last of
// them, that remainder is a step without growth.
SampledRun sample_run(std::span<const int64_t> changes) {
  constexpr size_t kSteps = 4;
  const auto adds = [](int64_t change) { return change > 0; };
  changes = {std::ranges::find_if(changes, adds), changes.end()};
  std::vector<size_t> after_addition;
  for (size_t at = 0; at < changes.size(); ++at) {
    if (adds(changes[at])) after_addition.push_back(at + 1);
  }
  SampledRun run;
  if (after_addition.empty()) return run;
  const size_t count = std::min(kSteps, after_addition.size());
  std::vector<size_t> ends;
  for (size_t step = 1; step <= count; ++step)
    ends.push_back(after_addition[step * after_addition.size() / count - 1]);
  if ((changes.size() - ends.back()) * kSteps < changes.size()) ends.pop_back();
  ends.push_back(changes.size());
  size_t start = 0;
  for (const size_t end : ends) {
    const std::span step = changes.subspan(start, end - start);
    run.levels.push_back(std::accumulate(step.begin(), step.end(), run.levels.back()));
    run.steps.push_back({.seconds = static_cast<double>(step.size())});
    start = end;
  }
  return run;
}

int64_t steady_growth_in(const std::string& field) {
  constexpr size_t kFewestRises = 3;
  // Tests add at uneven rates, so a lasting rate of half the average still counts in full.
  constexpr int64_t kUnevenness = 2;
  constexpr int64_t kLargestChange = int64_t{1} << 40;  // so that no sum overflows
  const std::vector<int64_t> changes = split_field<int64_t>(field);
  for (const int64_t change : changes) {
    if (change > kLargestChange || change < -kLargestChange)
      throw UsageError(fmt::format("a change of {} is too large", change));
  }
  const SampledRun run = sample_run(changes);
  const Course course = judge_course(run.levels, run.steps);
  if (!course.is_steady || course.levels_off || course.rising_steps.size() < kFewestRises) return 0;
  const int64_t lasting = lasting_growth(run.levels, run.steps);
  return lasting > run.levels.back() / kUnevenness ? run.levels.back() : kUnevenness * lasting;
}

// Each field lists how much a holder changed in each test, in any unit. The answer is how much of
// the total is steady growth, which is 0 if the holder was filled once or has leveled off.
int steady_growth_command(const Options&) { return answer_each_field(steady_growth_in); }

std::vector<BaselineEntry> entries_in(const std::string& text) {
  return read_baseline(Input::from_bytes("a partial baseline", text));
}

// The first two fields are the file to write and the text of a baseline to start from. Each further
// group of three has the text of a baseline, the kinds or fingerprints to take from it, and a size
// to record instead of theirs, which may be empty. Prints the number of entries in the file.
int merge_baselines_command(const Options&) {
  const Words fields = read_fields();
  if (fields.size() % 3 != 2) throw UsageError("expected two fields, and then groups of three");
  std::vector<BaselineEntry> entries;
  std::unordered_set<std::string> fingerprints;
  for (size_t at = 2; at < fields.size(); at += 3) {
    const Words wanted = split_field<std::string>(fields[at + 1]);
    for (BaselineEntry& entry : entries_in(fields[at])) {
      if (std::ranges::count(wanted, entry.kind) + std::ranges::count(wanted, entry.fingerprint) ==
          0)
        continue;
      if (const auto size = parse_number(fields[at + 2])) entry.bytes = size;
      fingerprints.insert(entry.fingerprint);
      entries.push_back(std::move(entry));
    }
  }
  for (BaselineEntry& entry : entries_in(fields[1])) {
    if (fingerprints.insert(entry.fingerprint).second) entries.push_back(std::move(entry));
  }
  OutputFile file(fields[0]);
  file.write(format_baseline(std::move(entries)));
  file.commit();
  OutputFile output("");
  output.write(fmt::format("{}\n", fingerprints.size()));
  output.commit();
  return kDone;
}

// The two fields are dumps of the calling process. Prints the containers and variables that the
// largest growth between them may have come through.
int store_targets_command(const Options&) {
  const Words dumps = read_fields();
  if (dumps.size() != 2) throw UsageError("expected two dumps");
  const std::vector<Probe> probes = plan_observation(Input::open(dumps[0]), Input::open(dumps[1]));
  OutputFile output("");
  JsonWriter json(sink_into(output), 0);
  json.array([&] {
    for (const Probe& probe : probes) {
      for (const StoreTarget& target : probe.targets) {
        if (target.object == 0 || target.kind == StoreTarget::Kind::kItem) continue;
        json.object([&] {
          json.field("holder", target.object);
          json.field("variable", target.name);
          json.field("is_chain", target.growth == StoreTarget::Growth::kChain);
        });
      }
    }
  });
  output.commit();
  return kDone;
}

// The fields are a dump, the file to write, and lines with further records. It writes the dump
// without compression, and with those records after its header.
int add_records_command(const Options&) {
  const Words fields = read_fields();
  if (fields.size() != 3) throw UsageError("expected two files and the records");
  Input input = Input::open(fields[0]);
  OutputFile file(fields[1], {.owner_only = true});
  std::string piece(size_t{1} << 16, '\0');
  bool is_added = false;
  while (const size_t count = input.read(piece.data(), piece.size())) {
    std::string text = piece.substr(0, count);
    const size_t end_of_header = is_added ? std::string::npos : text.find('\n');
    if (end_of_header != std::string::npos) text.insert(end_of_header + 1, fields[2]);
    is_added |= end_of_header != std::string::npos;
    file.write(text);
  }
  file.commit();
  OutputFile output("");
  output.write("null\n");
  output.commit();
  return kDone;
}

}  // namespace

const Command* find_internal_command(std::string_view name) {
  static const std::vector<Command> commands = {
      {.name = "__own-code", .run = own_code_command},
      {.name = "__steady-growth", .run = steady_growth_command},
      {.name = "__store-targets", .run = store_targets_command},
      {.name = "__add-records", .run = add_records_command},
      {.name = "__merge-baselines", .run = merge_baselines_command}};
  const auto found = std::ranges::find(commands, name, &Command::name);
  return found == commands.end() ? nullptr : &*found;
}

}  // namespace gcdump
