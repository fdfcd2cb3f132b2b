#include "capture/walker/interpreter/self_check.h"

#include "capture/walker/base/guard.h"
#include "capture/walker/base/text.h"
#include "capture/walker/interpreter/dicts.h"
#include "capture/walker/interpreter/layout_3_14.h"

namespace gcdump::walker {
namespace {

Address metatype_of(Address object) {
  constexpr int kMostSteps = 100;
  for (int step = 0; step < kMostSteps && type_of(object) != object; ++step)
    object = type_of(object);
  require(type_of(object) == object && c_name_of(object) == "type");
  return object;
}

// Functions, code and the rest are checked by their size when their types are met.
void check_types(const Layout& layout, Address generation0) {
  const Address metatype = find_metatype(layout, generation0);
  require(peek<int64_t>(metatype + kTypeBasicSize) == layout.heap_type_size);
  require(peek<int64_t>(metatype + kTypeDictOffset) == kTypeDict);
  require(peek<int64_t>(word(metatype + kTypeBase) + kTypeBasicSize) == kObjectHeader);
}

// An interpreter that is shutting down may have no threads and no sys left.
void check_interpreter(const Layout& layout, Address generation0) {
  const Address interpreter = generation0 - layout.interpreter_sentinel;
  const Address thread = word(interpreter + layout.interpreter_threads);
  require(thread == 0 || word(thread + kThreadInterpreter) == interpreter);
  const Address sys = word(interpreter + layout.interpreter_sys);
  require(sys == 0 || c_name_of(type_of(sys)) == "dict");
}

// Reading a key takes the layouts of both dicts and strings.
void check_dicts(const Layout& layout, Address generation0) {
  const Address sys = word(generation0 - layout.interpreter_sentinel + layout.interpreter_sys);
  if (sys == 0 || word(sys + kDictUsed) == 0) return;
  require(dict_get(layout, sys, "modules") != 0 || dict_get(layout, sys, "__name__") != 0);
}

// Each pair is a place in the table of 3.14, in words, and what must stand there.
void check_debug_offsets(const Layout& layout, Address generation0) {
  constexpr int kGcBeforeSentinel = 24;
  const Address runtime =
      word(generation0 - layout.interpreter_sentinel + layout.interpreter_runtime);
  const auto offsets = peek<DebugOffsets>(runtime);
  require(offsets.cookie == DebugOffsets::kCookie && offsets.python().minor == layout.minor &&
          offsets.free_threaded == 0);
  // clang-format off
  const std::initializer_list<std::array<int, 2>> expected = {
      {5, layout.runtime_interpreters}, {7, layout.interpreter_id}, {8, layout.interpreter_next},
      {9, layout.interpreter_threads}, {11, layout.interpreter_sentinel - kGcBeforeSentinel},
      {13, layout.interpreter_sys}, {14, layout.interpreter_builtins}, {26, layout.thread_frame},
      {27, layout.thread_id}, {32, layout.frame_previous}, {33, layout.frame_code},
      {34, layout.frame_instruction}, {35, layout.frame_variables}, {36, layout.frame_owner},
      {37, layout.frame_stack_top}, {40, layout.code_filename}, {42, layout.code_qualname},
      {43, layout.code_lines}, {46, layout.code_variables}, {48, layout.code_size},
      {55, kTypeFlags}, {57, layout.tuple_items}, {67, kDictKeys}, {80, layout.str_ascii_size},
      {82, layout.gc_collecting + kGcBeforeSentinel}, {85, layout.generator_frame},
      {86, layout.generator_state}};
  // clang-format on
  for (const auto [place, offset] : expected)
    require(peek<int64_t>(runtime + place * kWord) == offset);
}

Text version_text(Version version) {
  return Text("Python ").add_number(version.major).add(".").add_number(version.minor);
}

}  // namespace

Address find_metatype(const Layout& layout, Address generation0) {
  for (const int list : {2 * kGenerationSize, layout.gc_permanent, kGenerationSize, 0}) {
    for (const int link : {0, kGcPrev}) {
      const Address head = word(generation0 + list + link);
      Address metatype = 0;
      if (head != generation0 + list &&
          succeeds([&] { metatype = metatype_of(head + kGcHeadSize); })) {
        return metatype;
      }
    }
  }
  give_up();
}

void check_layout(Version version, Address generation0) {
  const auto check = [&](std::string_view part, auto test) {
    if (succeeds([&] { test(layout_of(version, generation0), generation0); })) return;
    Text text("the layout of ");
    text.add(part).add(" is not that of ").add(version_text(version).view());
    abandon(Status::kUnsupported, text.view());
  };
  check("the collector", [](const Layout& layout, Address sentinel) {
    require(layout.incremental || word(sentinel + layout.gc_generation0) == sentinel);
  });
  if (version.minor == kUnverifiedMinor) check("what it tells debuggers", check_debug_offsets);
  check("types", check_types);
  check("the interpreter", check_interpreter);
  check("dicts and strings", check_dicts);
}

Outcome unknown_version(Version version) {
  Outcome outcome{Status::kUnsupported};
  Text text("the native walker does not know ");
  text.add(version_text(version).view()).view().copy(outcome.message, sizeof outcome.message - 1);
  return outcome;
}

bool has_table(Version version) {
  return version.major == 3 && version.minor >= kOldestMinor && version.minor <= kUnverifiedMinor;
}

Outcome self_check(Version version, uintptr_t generation0) {
  if (!has_table(version)) return unknown_version(version);
  return Guard(false).run([&] { check_layout(version, generation0); });
}

int64_t interpreter_id(Version version, uintptr_t generation0) {
  int64_t id = -1;
  if (!has_table(version)) return id;
  Guard(false).run([&] {
    check_layout(version, generation0);
    const Layout layout = layout_of(version, generation0);
    id = peek<int64_t>(generation0 - layout.interpreter_sentinel + layout.interpreter_id);
  });
  return id;
}

}  // namespace gcdump::walker
