#include "analysis/source/code_index.h"

#include <algorithm>
#include <charconv>

namespace gcdump {
namespace {

void parse_uses(const UsesRecord& record, std::vector<Use>& uses) {
  for (std::string_view rest = record.uses; !rest.empty();) {
    const std::string_view entry = rest.substr(0, rest.find(' '));
    rest.remove_prefix(std::min(rest.size(), entry.size() + 1));
    uint32_t line = 0;
    const size_t digits =
        std::from_chars(entry.data(), entry.data() + entry.size(), line).ptr - entry.data();
    if (line == 0 || digits + 1 >= entry.size()) continue;
    const char sigil = entry[digits + 1];
    const Use::Scope scope = sigil == '.'   ? Use::Scope::kAttribute
                             : sigil == '$' ? Use::Scope::kVariable
                                            : Use::Scope::kGlobal;
    uses.push_back({entry[digits], scope,
                    entry.substr(digits + (scope == Use::Scope::kGlobal ? 1 : 2)), line,
                    static_cast<ObjectIndex>(record.code)});
  }
}

}  // namespace

CodeIndex::CodeIndex(const Vocabulary& vocabulary) : vocabulary_(vocabulary) {
  const Heap& heap = vocabulary.heap();
  std::unordered_map<StringIndex, File*> by_string;
  const auto file_at = [&](StringIndex name) -> File& {
    File*& file = by_string[name];
    if (file == nullptr) file = &files_[names_.emplace_back(heap.strings()[name])];
    return *file;
  };
  for (const Note& note : heap.notes()) {
    if (note.line != 0 && vocabulary.family(note.object) == Family::kCode)
      file_at(note.file).code.push_back(note);
  }
  for (const UsesRecord& record : heap.uses())
    file_at(heap.note(record.code).file).unread.push_back(&record);
  std::ranges::sort(names_);
}

std::span<const Use> CodeIndex::uses_in(std::string_view name) {
  const auto found = files_.find(name);
  if (found == files_.end()) return {};
  File& file = found->second;
  for (const UsesRecord* record : std::exchange(file.unread, {})) parse_uses(*record, file.uses);
  return file.uses;
}

// Before 3.11, code does not know the class that it is in; a function that runs it does.
std::string CodeIndex::function_name(ObjectIndex code) const {
  const std::string own(vocabulary_.heap().label(code));
  const std::string_view qualified = vocabulary_.heap().label(vocabulary_.function_of(code));
  return qualified.ends_with("." + own) ? std::string(qualified) : own;
}

ObjectIndex CodeIndex::code_at(const Place& place) {
  for (const Use& use : uses_in(place.file)) {
    if (use.line == place.line) return use.code;
  }
  Note nearest;
  if (const auto file = files_.find(place.file); file != files_.end()) {
    for (const Note& note : file->second.code) {
      const bool is_named = !vocabulary_.heap().strings()[note.label].ends_with('>');
      if (is_named && note.line <= place.line && note.line > nearest.line) nearest = note;
    }
  }
  return nearest.object;
}

}  // namespace gcdump
