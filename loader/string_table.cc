#include "loader/string_table.h"

#include <functional>

namespace gcdump {

StringIndex StringTable::intern(std::string_view text) {
  if (text.empty()) return 0;
  if (strings_.size() > slots_.size() / 4 * 3) grow();
  const auto hash = static_cast<uint32_t>(std::hash<std::string_view>()(text));
  Slot& slot = slot_of(hash, text);
  if (slot.index == 0) {
    strings_.push_back(store(text));
    slot = {hash, static_cast<StringIndex>(strings_.size() - 1)};
  }
  return slot.index;
}

std::string_view StringTable::store(std::string_view text) {
  constexpr size_t kChunk = size_t{64} << 10;
  if (chunks_.empty() || chunks_.back().capacity() - chunks_.back().size() < text.size()) {
    charge_.add(std::max(kChunk, text.size()));
    chunks_.emplace_back().reserve(std::max(kChunk, text.size()));
  }
  std::vector<char>& chunk = chunks_.back();
  chunk.insert(chunk.end(), text.begin(), text.end());
  return {chunk.data() + chunk.size() - text.size(), text.size()};
}

StringTable::Slot& StringTable::slot_of(uint32_t hash, std::string_view text) {
  for (size_t at = hash;; ++at) {
    Slot& slot = slots_[at & (slots_.size() - 1)];
    if (slot.index == 0 || (slot.hash == hash && strings_[slot.index] == text)) return slot;
  }
}

void StringTable::grow() {
  const BigVector<Slot> old = std::exchange(slots_, BigVector<Slot>(2 * slots_.size()));
  for (const Slot& slot : old) {
    if (slot.index != 0) slot_of(slot.hash, strings_[slot.index]) = slot;
  }
}

}  // namespace gcdump
