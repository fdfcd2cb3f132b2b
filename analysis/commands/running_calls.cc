#include "analysis/commands/running_calls.h"

#include "analysis/identity/stable_names.h"

namespace gcdump {
namespace {

enum class Involvement : uint8_t { kNone, kFeeds, kHolds };

Involvement involvement_of(const Stack& stack, const Finding& cause) {
  const auto is_in = [&](std::string_view function, const Place& place) {
    return std::ranges::any_of(stack.frames, [&](const StackFrame& frame) {
      return frame.place.file == place.file && last_part(frame.function) == last_part(function);
    });
  };
  const std::vector<Hop>& hops = cause.path.hops;
  if (!hops.empty() && hops[0].is(Family::kFrame) && is_in(hops[0].label, hops[0].place))
    return Involvement::kHolds;
  return std::ranges::any_of(cause.sites,
                             [&](const Site& site) { return is_in(site.function, site.place); })
             ? Involvement::kFeeds
             : Involvement::kNone;
}

}  // namespace

std::vector<Recording::Call> own_running_calls(HeapSession& session,
                                               std::span<const Finding> causes) {
  constexpr size_t kMostCalls = 3;
  std::vector<std::pair<Involvement, const StackFrame*>> frames;
  for (const Stack& stack : session.stacks()) {
    // A console script such as bin/gunicorn only starts a library, and has no suffix.
    const std::string& file = stack.own_frame().place.file;
    if (stack.kind == StackKind::kThread && is_own_code(file) &&
        (file.ends_with(".py") || stack.own_frame().function != "<module>" ||
         stack.frames.size() == 1))
      frames.emplace_back(causes.empty() ? Involvement::kNone : involvement_of(stack, causes[0]),
                          &stack.own_frame());
  }
  std::ranges::stable_sort(frames, std::greater(), [](const auto& each) { return each.first; });
  std::vector<Recording::Call> calls;
  for (const auto& [involvement, frame] : frames) {
    // Beside a thread that has a part in the cause, the others say nothing.
    if (calls.size() == kMostCalls || involvement < frames[0].first) break;
    if (std::ranges::count(calls, frame->function, &Recording::Call::function) == 0)
      calls.push_back({frame->function, frame->place, session.sites().text_of(frame->place)});
  }
  return calls;
}

}  // namespace gcdump
