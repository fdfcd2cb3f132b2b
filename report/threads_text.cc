#include "report/threads_text.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include "report/text.h"
#include "report/wording.h"
#include "support/quantity.h"

namespace gcdump {
namespace {

std::string stack_heading(const StackGroup& group, const Style& style) {
  const std::string name = group.ids.size() > 1
                               ? format_count(group.ids.size(), name_of(group.kind))
                           : group.kind == StackKind::kThread
                               ? fmt::format("thread {}", group.ids[0])
                               : fmt::format("{} {:#x}", name_of(group.kind), group.ids[0]);
  return style(Tone::kStrong, name) +
         (group.ended_process ? style(Tone::kBad, ", which got the signal") : "") +
         fmt::format(": {}, whose variables alone keep {}\n",
                     format_count(group.frames.size(), "frame"), format_bytes(group.bytes));
}

std::string variables_text(const ShownFrame& frame) {
  constexpr size_t kMostVariables = 4;
  constexpr uint64_t kLeastListed = 4 << 10;
  std::vector<std::string> parts;
  for (const KeptByVariable& variable : frame.variables) {
    if (parts.size() == kMostVariables || variable.retained < kLeastListed) break;
    parts.push_back(fmt::format("{} ({}, {}{})", variable.name, variable.type,
                                format_bytes(variable.retained),
                                variable.shared ? ", held elsewhere too" : ""));
  }
  return fmt::format("{}", fmt::join(parts, ", "));
}

std::string stack_text(const StackGroup& group, const Style& style) {
  std::string text = stack_heading(group, style);
  const std::vector<ShownFrame>& frames = group.frames;
  for (size_t at = 0, end = 0; at < frames.size(); at = end) {
    const ShownFrame& frame = frames[at];
    const auto repeats = [&](const ShownFrame& other) {
      return other.function == frame.function && other.place.line == frame.place.line &&
             other.place.file == frame.place.file && variables_text(other) == variables_text(frame);
    };
    for (end = at + 1; end < frames.size() && repeats(frames[end]);) ++end;
    const bool is_own = is_own_code(frame.place.file);
    text += fmt::format("  {} {}{}\n", style(is_own ? Tone::kStrong : Tone::kPlain, frame.function),
                        style(Tone::kFaint, format_place(frame.place)),
                        end - at > 1 ? fmt::format(" × {}", format_count(end - at)) : "");
    if (!frame.text.empty() && (is_own || at == 0))
      text += "      " + style(Tone::kPlain, frame.text) + "\n";
    if (const std::string kept = variables_text(frame); !kept.empty())
      text += fmt::format("    {} {}\n", style(Tone::kFaint, "keeps"), style(Tone::kName, kept));
  }
  return text;
}

}  // namespace

std::string to_text(const ThreadsReport& report, const Style& style, size_t limit) {
  std::string text = heap_text(report.heap, style);
  if (report.stacks.empty()) return text + "No thread, greenlet or task has a Python frame.\n";
  for (size_t at = 0; at < std::min(limit, report.stacks.size()); ++at)
    text += "\n" + stack_text(report.stacks[at], style);
  if (report.stacks.size() > limit)
    text += fmt::format("\n{}; --limit 0 shows all\n",
                        format_count(report.stacks.size() - limit, "more stack"));
  return text;
}

}  // namespace gcdump
