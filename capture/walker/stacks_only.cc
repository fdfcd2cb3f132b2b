#include "capture/walker/stacks_only.h"

#include "capture/walker/base/text.h"
#include "capture/walker/interpreter/self_check.h"
#include "capture/walker/interpreter/strings.h"
#include "capture/walker/interpreter/threads.h"
#include "formats/dump_writer.h"

namespace gcdump::walker {
namespace {

// A root needs an object, so the dump has one, which stands for every frame.
void write_start(const Target& target, dump_writer::Lines& lines) {
  dump_writer::write_header(
      lines, {.source = target.source, .pid = target.pid, .readings = target.readings});
  dump_writer::write_type(lines, {.number = 1, .name = "frame"});
  const dump_writer::Object frame{.id = kPage, .refcount = 1, .type = 1};
  dump_writer::write_block(lines, {Generation::kUntracked, 0, {&frame, 1}, {}});
}

void write_frames(const Layout& layout, Address thread, dump_writer::Lines& lines) {
  constexpr uint32_t kMostFrames = 128;
  const int name = layout.code_qualname == kNone ? layout.code_name : layout.code_qualname;
  uint32_t depth = 0;
  for_each_frame(layout, thread, [&](Address address) {
    require(depth < kMostFrames);
    const Frame frame(layout, address);
    Text label;
    Text file;
    dump_writer::write_root(
        lines, {.name = "<frame>",
                .kind = "frame",
                .thread = word(thread + layout.thread_id),
                .label = label.add(Str(layout, word(frame.code() + name))).view(),
                .file = file.add(Str(layout, word(frame.code() + layout.code_filename))).view(),
                .line = frame.line(),
                .depth = depth++});
  });
}

}  // namespace

Outcome write_stacks_only(const Target& target, Sink& sink) {
  constexpr size_t kLongest = 64 << 10;
  Layout layout;
  const Outcome checked = self_check(target.version, target.generation0, layout);
  if (checked.status != Status::kDone) return checked;
  const Runtime runtime(layout, target.generation0);
  dump_writer::Lines lines;
  return Guard().run([&] {
    write_start(target, lines);
    attempt([&] {
      for_each_thread(runtime, [&](Address thread) {
        if (lines.size() < kLongest) attempt([&] { write_frames(layout, thread, lines); });
      });
    });
    dump_writer::write_end(lines, 1);
    if (!sink.write({lines.begin(), lines.size()}))
      abandon(Status::kSinkFailed, "the dump cannot be written");
  });
}

}  // namespace gcdump::walker
