#include "capture/walker/self_check.h"

#include "capture/walker/dicts.h"
#include "capture/walker/guard.h"
#include "capture/walker/text.h"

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
  const Address metatype = find_metatype(generation0);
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

Text version_text(Version version) {
  return Text("Python ").add_number(version.major).add(".").add_number(version.minor);
}

}  // namespace

Address find_metatype(Address generation0) {
  for (const int list : {2 * kGenerationSize, kGcPermanent, kGenerationSize, 0}) {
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
  const Layout layout{version.minor};
  const auto check = [&](std::string_view part, auto test) {
    if (succeeds([&] { test(layout, generation0); })) return;
    Text text("the layout of ");
    text.add(part).add(" is not that of ").add(version_text(version).view());
    abandon(Status::kUnsupported, text.view());
  };
  check("the collector", [](const Layout&, Address sentinel) {
    require(word(sentinel + kGcGeneration0) == sentinel);
  });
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
  return version.major == 3 && version.minor >= kOldestMinor && version.minor <= kNewestMinor;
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
    const Layout layout{version.minor};
    id = peek<int64_t>(generation0 - layout.interpreter_sentinel + layout.interpreter_id);
  });
  return id;
}

}  // namespace gcdump::walker
