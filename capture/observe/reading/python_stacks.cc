#include "capture/observe/reading/python_stacks.h"

#include "capture/walker/interpreter/threads.h"

namespace gcdump::observe {

std::vector<PythonFrame> PythonStacks::of(const ThreadRegisters& thread) {
  const auto frames_if_own = [&](Address state) {
    const bool is_own = state != 0 && thread.has_id(word(state + runtime_.layout.thread_id));
    return is_own ? frames_of(state) : std::vector<PythonFrame>();
  };
  // With several interpreters, the thread may have entered another since.
  Address& known = states_[thread.thread_pointer];
  std::vector<PythonFrame> frames = try_reading([&] {
    require(runtime_.interpreter_count() == 1 &&
            word(known + kThreadInterpreter) == runtime_.home().state);
    return frames_if_own(known);
  });
  if (!frames.empty()) return frames;
  // The state of a thread that has not started yet has its creator's id, but no frames.
  try_reading([&] {
    for_each_thread(runtime_, [&](Address state) {
      if (frames.empty() && !(frames = frames_if_own(state)).empty()) known = state;
    });
  });
  return frames;
}

std::vector<PythonFrame> PythonStacks::frames_of(Address state) {
  constexpr size_t kMostFrames = 128;
  const Layout& layout = runtime_.layout;
  std::vector<PythonFrame> frames;
  Address frame = top_frame(layout, state);
  for (size_t steps = 0; frame != 0 && frames.size() < kMostFrames && steps < 2 * kMostFrames;
       ++steps, frame = word(frame + layout.frame_previous)) {
    if (runs_python_code(layout, frame)) frames.push_back(describe(frame));
  }
  return frames;
}

const PythonFrame& PythonStacks::describe(Address frame) {
  constexpr size_t kMostKnown = 1 << 14;
  const Layout& layout = runtime_.layout;
  const Address code = slot_at(layout, frame + layout.frame_code).object;
  const Address at = frame + layout.frame_instruction;
  const std::array key{code, word(code + layout.code_lines),
                       layout.minor <= 10 ? peek<uint32_t>(at) : word(at)};
  if (const auto found = known_.find(key); found != known_.end()) return found->second;
  if (known_.size() == kMostKnown) known_.clear();
  const int name = layout.code_qualname == kNone ? layout.code_name : layout.code_qualname;
  PythonFrame described{text_of(layout, word(code + layout.code_filename)),
                        Frame(layout, frame).line(), text_of(layout, word(code + name))};
  return known_[key] = std::move(described);
}

}  // namespace gcdump::observe
