#include "report/stack_lines.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "analysis/identity/stable_names.h"
#include "report/wording.h"
#include "support/quantity.h"
#include "support/text.h"

namespace gcdump {
namespace {

using ObservedFrames = std::span<const ObservedStack::Frame>;

StackLine line_for(const ObservedStack::Frame& frame, std::string lead, bool is_inside) {
  const bool is_named = !frame.function.empty() && frame.function != "<module>";
  return {std::move(lead),
          format_place(frame.place),
          (is_named ? " in " + frame.function : "") +
              (frame.package.empty() ? "" : fmt::format(" ({})", frame.package)),
          frame.text,
          frame.is_own(),
          is_inside};
}

void add_folded(ObservedFrames frames, std::vector<StackLine>& lines) {
  constexpr size_t kMostPackages = 3;
  if (frames.empty()) return;
  std::vector<std::string_view> packages;
  for (auto frame = frames.rbegin(); frame != frames.rend(); ++frame) {
    if (std::ranges::count(packages, frame->package) == 0) packages.push_back(frame->package);
  }
  if (packages.size() > kMostPackages) {
    packages.resize(kMostPackages);
    packages.back() = "others";
  }
  lines.push_back({.lead = fmt::format("… {} in {}", format_count(frames.size(), "frame"),
                                       fmt::join(packages, ", ")),
                   .is_inside = true});
}

// The innermost line of a package is often a helper, so the one that calls it is shown too. The
// standard library is seldom at fault, and is shown only if no package is involved.
void add_library_frames(ObservedFrames frames, bool is_inside, std::vector<StackLine>& lines) {
  if (frames.empty()) return;
  const auto is_installed = [](const auto& frame) {
    return is_installed_package(frame.place.file);
  };
  const auto installed = std::ranges::find_if(frames, is_installed);
  const size_t first = installed == frames.end() ? 0 : installed - frames.begin();
  const size_t end = first + (first + 1 < frames.size() && is_installed(frames[first + 1]) ? 2 : 1);
  if (is_inside) add_folded(frames.subspan(end), lines);
  for (size_t at = end; at-- > first;) {
    const bool is_first = lines.empty();
    lines.push_back(line_for(frames[at], is_first ? "" : "→", !is_first));
  }
  add_folded(frames.first(first), lines);
}

// The interpreter and the C and C++ libraries are on every stack, and tell nothing.
bool is_runtime_code(const ObservedStack::NativeFrame& frame) {
  const std::string_view name = base_name(frame.file);
  return frame.package.empty() &&
         (is_library(frame.file) ||
          std::ranges::any_of(
              std::array{"python", "libpython", "libc.so", "libc-", "libstdc++", "libffi", "ld-"},
              [&](std::string_view start) { return name.starts_with(start); }));
}

void add_native_frames(const ObservedStack& stack, std::vector<StackLine>& lines) {
  constexpr size_t kMostShown = 2;
  constexpr size_t kLongestName = 70;
  std::vector<StackLine> shown;
  for (const ObservedStack::NativeFrame& frame : stack.native_frames) {
    if (shown.size() == kMostShown) break;
    if (is_runtime_code(frame) || (!shown.empty() && frame.function.empty())) continue;
    const std::string file(base_name(frame.file));
    const std::string package = frame.package.empty() ? "" : fmt::format(" ({})", frame.package);
    shown.push_back(
        {.lead = "→ native code",
         .place = frame.function.empty() ? fmt::format("{}+{:#x}", file, frame.offset)
                                         : shorten(frame.function, kLongestName),
         .remark = frame.function.empty() ? package : fmt::format(" in {}{}", file, package),
         .is_inside = true});
  }
  lines.insert(lines.end(), shown.rbegin(), shown.rend());
}

}  // namespace

std::string heading_of(const ObservedStack& stack) {
  const std::string others = stack.count_at_line > stack.count
                                 ? fmt::format("; {} more reached this line from other callers",
                                               format_count(stack.count_at_line - stack.count))
                                 : "";
  return fmt::format("Seen {} ({} of {}{}):",
                     stack.is_store ? "adding to it"
                     : stack.starts ? "starting them"
                                    : "allocating it",
                     format_count(stack.count), format_count(stack.total, "sample"), others);
}

std::vector<StackLine> lines_of(const ObservedStack& stack) {
  constexpr size_t kMostCallers = 2;
  const ObservedFrames frames = stack.frames;
  const size_t own = std::ranges::find_if(frames, &ObservedStack::Frame::is_own) - frames.begin();
  std::vector<StackLine> lines;
  if (own < frames.size()) lines.push_back(line_for(frames[own], "", false));
  add_library_frames(frames.first(own), own < frames.size(), lines);
  add_native_frames(stack, lines);
  size_t callers = 0;
  for (size_t at = own + 1; at < frames.size() && callers < kMostCallers; ++at) {
    // A comprehension has a frame of its own, at the same line as the function around it.
    const Place& callee = frames[at - 1].place;
    if (!frames[at].is_own() ||
        (frames[at].place.line == callee.line && frames[at].place.file == callee.file))
      continue;
    lines.push_back(line_for(frames[at], "called from", false));
    ++callers;
  }
  return lines;
}

}  // namespace gcdump
