#include "formats/stack_samples.h"

#include <fmt/format.h>

#include "support/text.h"

namespace gcdump {
namespace {

std::string quoted_json(std::string_view text) {
  std::string json;
  append_json_string(json, text);
  return json;
}

template <class Frame>
std::string format_frames(const std::vector<Frame>& frames, std::string_view key,
                          auto Frame::*position) {
  std::string list;
  for (const Frame& frame : frames) {
    list += fmt::format(R"({}{{"file":{},"{}":{},"function":{}}})", list.empty() ? "" : ",",
                        quoted_json(frame.file), key, frame.*position, quoted_json(frame.function));
  }
  return list;
}

}  // namespace

std::string format_samples(std::span<const StackSample> samples) {
  std::string lines;
  for (const StackSample& sample : samples) {
    lines += fmt::format(
        R"({{"sample":"{}","address":{},"holder":{},"variable":{},"amount":{},"age_ms":{},)"
        R"("removed":{},"frames":[{}],"native_frames":[{}]}})"
        "\n",
        StackSample::kEventNames[static_cast<size_t>(sample.event)], sample.address, sample.holder,
        quoted_json(sample.variable), sample.amount, sample.age_ms, sample.is_removed,
        format_frames(sample.frames, "line", &PythonFrame::line),
        format_frames(sample.native_frames, "offset", &NativeFrame::offset));
  }
  return lines;
}

std::string format_obstacle(const SamplingObstacle& obstacle) {
  if (obstacle.text.empty()) return "";
  return fmt::format("{{\"not_sampled\":{}}}\n", quoted_json(obstacle.text));
}

}  // namespace gcdump
