#include "capture/walker/native/unowned_groups.h"

namespace gcdump::walker {

void UnownedGroups::add(Group part) {
  constexpr uint64_t kMixer = 0x9e3779b97f4a7c15;
  const uint64_t names = uint64_t{part.library} << 32 | part.type.name;
  uint32_t& number = numbers_[(names * kMixer + part.size) * 4 + (part.is_mapped ? 2 : 1)];
  if (number == 0) {
    groups_.push_back(part);
    number = groups_.size();
  } else {
    groups_[number - 1].count += part.count;
    groups_[number - 1].bytes += part.bytes;
  }
}

std::string_view UnownedGroups::file_of(const Group& group) const {
  if (group.library == 0) return names_.text(group.type.library);
  const auto image =
      std::ranges::find(mappings_.images(), names_.text(group.library), &Image::name);
  return image == mappings_.images().end() ? "" : image->path;
}

uint64_t UnownedGroups::write(Notes& notes) {
  constexpr uint64_t kFewestListedBytes = 32 << 10;
  for (size_t index = 0, listed = groups_.size(); index < listed; ++index) {
    const Group group = groups_[index];
    if (group.size == 0 || group.bytes >= kFewestListedBytes) continue;
    groups_[index].bytes = 0;
    add({group.library, 0, group.count, group.bytes});
  }
  uint64_t total = 0;
  for (const Group& group : groups_) {
    if (group.bytes == 0) continue;
    total += group.bytes;
    dump_writer::write_unowned(
        notes.lines(),
        {names_.text(group.library), group.size, group.count, group.bytes, group.is_mapped,
         names_.text(group.type.name), Text(file_of(group)).view()});
  }
  return total;
}

}  // namespace gcdump::walker
