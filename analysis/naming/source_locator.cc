#include "analysis/naming/source_locator.h"

#include <algorithm>

namespace gcdump {

namespace {

std::string_view if_source(std::string_view file) {
  return file.ends_with(".so") || file.ends_with(".pyd") ? "" : file;
}

}  // namespace

SourceLocator::SourceLocator(const Vocabulary& vocabulary) : vocabulary_(vocabulary) {
  const StringTable& strings = vocabulary.heap().strings();
  for (const Note& note : vocabulary.heap().notes()) {
    if (vocabulary.role(note.object) != Role::kModule) continue;
    files_by_module_.emplace(strings[note.label], strings[note.file]);
    if (note.file != 0) modules_by_file_.emplace(strings[note.file], strings[note.label]);
    if (note.file == 0 && strings[note.label] == "__main__") find_script(note.object);
  }
  // Any cell stands for a notebook's module, which has no file.
  if (const auto& cells = vocabulary.heap().notebook().cells; !cells.empty())
    files_by_module_["__main__"] = cells[0].name;
}

// When a script ends, its module loses __file__. Its functions still know it.
void SourceLocator::find_script(ObjectIndex module) {
  const Heap& heap = vocabulary_.heap();
  const ObjectIndex globals = vocabulary_.follow(module, ".__dict__");
  for (const Note& note : heap.notes()) {
    const std::string_view file = heap.strings()[note.file];
    if (vocabulary_.role(note.object) != Role::kFunction ||
        vocabulary_.follow(note.object, ".__globals__") != globals)
      continue;
    modules_by_file_.emplace(file, "__main__");
    if (!file.starts_with('<')) files_by_module_["__main__"] = file;
  }
}

std::string_view SourceLocator::module_of(std::string_view qualified_name) const {
  const std::string_view outer = qualified_name.substr(0, qualified_name.find(".<locals>"));
  const size_t last_dot = outer.rfind('.');
  for (size_t dot = last_dot; dot != std::string_view::npos && dot > 0;
       dot = outer.rfind('.', dot - 1)) {
    if (files_by_module_.contains(outer.substr(0, dot))) return outer.substr(0, dot);
  }
  return last_dot == std::string_view::npos ? "" : outer.substr(0, last_dot);
}

std::string_view SourceLocator::module_of(const Hop& hop) const {
  if (hop.is(Family::kModule)) return hop.label;
  if (vocabulary_.class_named(hop.label) != kNoObject) return module_of(hop.label);
  const auto found = modules_by_file_.find(hop.place.file);
  return found != modules_by_file_.end() ? found->second : module_of(hop.type.name);
}

ObjectIndex SourceLocator::class_of(const Hop& hop) const {
  return vocabulary_.class_named(hop.label.empty() ? hop.type.name : hop.label);
}

std::string_view SourceLocator::file_of(const Hop& hop) const {
  return if_source(module_file_of(hop));
}

std::string_view SourceLocator::module_file_of(const Hop& hop) const {
  if (hop.place.line != 0) return hop.place.file;
  const auto module = files_by_module_.find(module_of(hop));
  if (module != files_by_module_.end()) return module->second;
  // A dump of the youngest generation has no modules.
  const Heap& heap = vocabulary_.heap();
  return heap.strings()[heap.note(class_of(hop)).file];
}

std::string_view SourceLocator::file_of_base(const Hop& hop) const {
  constexpr int kMostBases = 64;
  ObjectIndex type = vocabulary_.class_named(hop.label);
  for (int depth = 0; depth < kMostBases && type != kNoObject; ++depth) {
    const std::string_view file = file_of({.type = {vocabulary_.heap().label(type)}});
    if (!file.empty()) return file;
    type = vocabulary_.follow(type, ".__base__");
  }
  return "";
}

Place SourceLocator::place_of(const Hop& hop) const {
  if (hop.place.line != 0) return hop.place;
  const Heap& heap = vocabulary_.heap();
  if (const ObjectIndex type = class_of(hop); type != kNoObject) {
    // Attributes are mostly set in __init__, and before 3.13 a class does not know its own line.
    for (const ObjectIndex object : {vocabulary_.attribute(type, "__init__"), type}) {
      const Note note = heap.note(object);
      const std::string_view file = heap.strings()[note.file];
      if (note.line != 0 && !file.starts_with('<')) return {std::string(file), note.line};
    }
  }
  const auto module = files_by_module_.find(module_of(hop));
  if (module == files_by_module_.end()) return hop.place;
  const std::string_view file = if_source(module->second);
  return is_library(file) ? hop.place : Place{std::string(file)};
}

void SourceLocator::locate(Finding& finding) const {
  std::vector<const Hop*> hops;
  for (const Cut& cut : finding.cut()) {
    if (cut.changeable) hops.push_back(&cut.hop);
  }
  const size_t first = hops.size();
  for (const Hop& hop : finding.path.hops) hops.push_back(&hop);
  // On a path from a root, the holder is near the end.
  if (finding.path.end) {
    std::reverse(hops.begin() + static_cast<ptrdiff_t>(first), hops.end());
    hops.push_back(&*finding.path.end);
  }
  for (const Hop* hop : hops) {
    const Place place = place_of(*hop);
    const bool is_closer_to_user = is_library(finding.place.file) && place.line != 0 &&
                                   !is_library(place.file) && !place.file.starts_with('<');
    if (finding.place.file.empty() || is_closer_to_user) finding.place = place;
    const std::string_view module = module_of(*hop);
    if (!module.empty()) finding.modules.emplace_back(module);
  }
  std::sort(finding.modules.begin(), finding.modules.end());
  finding.modules.erase(std::unique(finding.modules.begin(), finding.modules.end()),
                        finding.modules.end());
}

}  // namespace gcdump
