#include "analysis/observation/stack_tally.h"

#include <algorithm>
#include <map>

#include "support/library_paths.h"

namespace gcdump {
namespace {

using FrameKey = std::vector<std::pair<std::string_view, uint32_t>>;

// The innermost frame, and the first `own_frames` of the user's own. One call of a library
// allocates in many places, so those are not told apart for display.
FrameKey key_of(const StackSample& sample, size_t own_frames) {
  const bool is_allocation =
      sample.event == StackSample::Event::kObject || sample.event == StackSample::Event::kBlock;
  const bool has_own = std::ranges::any_of(sample.frames, is_own_code, &PythonFrame::file);
  const bool needs_innermost = own_frames == SIZE_MAX || !is_allocation || !has_own;
  FrameKey key;
  for (const PythonFrame& frame : sample.frames) {
    const bool is_own = is_own_code(frame.file) && own_frames > 0;
    if (is_own || (key.empty() && needs_innermost)) key.emplace_back(frame.file, frame.line);
    own_frames -= is_own ? 1 : 0;
  }
  return key;
}

// The samples of one caller.
struct Caller {
  // What was stored a moment before the capture is still there, however innocent its caller. So a
  // sample counts only once it is older than any of the same caller that was removed.
  std::vector<WeighedSample> outlasting() const {
    std::vector<WeighedSample> old = staying;
    std::erase_if(old, [&](const WeighedSample& each) {
      return removed > 0 && each.sample->age_ms <= 2 * longest_stay_ms;
    });
    return old;
  }

  double survival() const {
    return static_cast<double>(staying.size()) / static_cast<double>(staying.size() + removed);
  }

  std::vector<WeighedSample> staying;
  size_t removed = 0;
  uint64_t longest_stay_ms = 0;  // of those
};

void keep_only_old_samples(std::map<FrameKey, Caller>& callers) {
  // In a queue that falls behind, everything is removed in the end, and it still grows.
  if (std::ranges::all_of(callers, [](auto& each) { return each.second.outlasting().empty(); }))
    return;
  for (auto& [key, caller] : callers) caller.staying = caller.outlasting();
}

// Now and then a removal is missed, because the leak's next item looks just like the one removed.
void drop_nearly_innocent(std::map<FrameKey, Caller>& callers) {
  size_t most_of_guilty = 0;
  for (const auto& [key, caller] : callers) {
    if (caller.survival() >= 0.75) most_of_guilty = std::max(most_of_guilty, caller.staying.size());
  }
  std::erase_if(callers, [&](const auto& each) {
    return each.second.survival() < 0.25 && each.second.staying.size() <= 2 * most_of_guilty;
  });
}

}  // namespace

std::vector<SampleGroup> tally_stacks(std::span<const WeighedSample> samples) {
  constexpr size_t kOwnFramesShown = 3;
  std::map<FrameKey, Caller> callers;
  for (const WeighedSample& each : samples) {
    Caller& caller = callers[key_of(*each.sample, SIZE_MAX)];
    if (each.sample->is_removed) {
      ++caller.removed;
      caller.longest_stay_ms = std::max(caller.longest_stay_ms, each.sample->age_ms);
    } else {
      caller.staying.push_back(each);
    }
  }
  keep_only_old_samples(callers);
  std::erase_if(callers, [](const auto& each) { return each.second.staying.empty(); });
  drop_nearly_innocent(callers);

  std::map<FrameKey, std::pair<SampleGroup, double>>
      by_key;  // with the bytes of its largest caller
  for (const auto& [key, caller] : callers) {
    double bytes = 0;
    for (const WeighedSample& each : caller.staying) bytes += each.bytes;
    auto& [group, most] = by_key[key_of(*caller.staying[0].sample, kOwnFramesShown)];
    if (bytes >= most) {
      most = bytes;
      group.typical = std::ranges::max(caller.staying, {}, &WeighedSample::bytes).sample;
    }
    group.count += caller.staying.size();
    group.bytes += bytes;
  }
  std::vector<SampleGroup> groups;
  groups.reserve(by_key.size());
  for (const auto& [key, group] : by_key) groups.push_back(group.first);
  std::ranges::stable_sort(groups, std::greater(), &SampleGroup::bytes);
  return groups;
}

bool have_same_lines(const StackSample& one, const StackSample& other) {
  return key_of(one, 1) == key_of(other, 1);
}

}  // namespace gcdump
