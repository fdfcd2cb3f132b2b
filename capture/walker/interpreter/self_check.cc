#include "capture/walker/interpreter/self_check.h"

#include "capture/walker/base/guard.h"
#include "capture/walker/base/text.h"
#include "capture/walker/interpreter/dicts.h"
#include "capture/walker/interpreter/find_layout.h"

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
  const Address interpreter = generation0 - layout.gc_generation0;
  const Address thread = word(interpreter + layout.interpreter_threads);
  require(thread == 0 || word(thread + kThreadInterpreter) == interpreter);
  const Address sys = word(interpreter + layout.interpreter_sys);
  require(sys == 0 || c_name_of(type_of(sys)) == "dict");
}

// Reading a key takes the layouts of both dicts and strings.
void check_dicts(const Layout& layout, Address generation0) {
  const Address sys = word(generation0 - layout.gc_generation0 + layout.interpreter_sys);
  if (sys == 0 || word(sys + kDictUsed) == 0) return;
  require(dict_get(layout, sys, "modules") != 0 || dict_get(layout, sys, "__name__") != 0);
}

Text version_text(Version version) {
  return Text("Python ").add_number(version.major).add(".").add_number(version.minor);
}

Layout checked_layout(Version version, Address generation0) {
  Layout layout{version.minor};
  const auto check = [&](std::string_view part, FunctionRef<void()> test) {
    if (succeeds(test)) return;
    Text text("the layout of ");
    text.add(part).add(" is not that of ").add(version_text(version).view());
    abandon(Status::kUnsupported, text.view());
  };
  check("the collector", [&] { layout = find_layout(version, generation0); });
  check("types", [&] { check_types(layout, generation0); });
  check("the interpreter", [&] { check_interpreter(layout, generation0); });
  check("dicts and strings", [&] { check_dicts(layout, generation0); });
  return layout;
}

Outcome unknown_version(Version version) {
  Outcome outcome{Status::kUnsupported};
  Text text("the native walker does not know ");
  text.add(version_text(version).view()).view().copy(outcome.message, sizeof outcome.message - 1);
  return outcome;
}

}  // namespace

Address find_metatype(const Layout& layout, Address generation0) {
  if (layout.free_threaded != 0)
    return metatype_of(word(generation0 - layout.gc_generation0 + layout.gc_garbage));
  const int permanent = layout.gc_permanent - layout.gc_generation0;
  for (const int list : {2 * kGenerationSize, permanent, kGenerationSize, 0}) {
    for (const int link : {0, kGcPrev}) {
      const Address head = word(generation0 + list + link) & ~kGcLinkFlags;
      Address metatype = 0;
      if (head != generation0 + list &&
          succeeds([&] { metatype = metatype_of(head + kGcHeadSize); })) {
        return metatype;
      }
    }
  }
  give_up();
}

bool has_table(Version version) {
  return version.major == 3 && version.minor >= kOldestMinor && version.minor <= kNewestMinor;
}

Outcome self_check(Version version, Address generation0, Layout& layout) {
  if (!has_table(version)) return unknown_version(version);
  return Guard().run([&] { layout = checked_layout(version, generation0); });
}

}  // namespace gcdump::walker
