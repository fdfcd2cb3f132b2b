// The position of an item in its container.
#pragma once

#include <fmt/format.h>

#include "analysis/naming/vocabulary.h"
#include "support/interned.h"

namespace gcdump {

inline bool is_item_edge(const Vocabulary& vocabulary, EdgeIndex edge) {
  return Reference{vocabulary.kind(edge)}.is_item();
}

// How many of the holder's items come before this reference.
inline uint32_t items_before(const Vocabulary& vocabulary, ObjectIndex holder, EdgeIndex edge) {
  uint32_t count = 0;
  for (const EdgeIndex earlier : IndexRange{vocabulary.heap().edges(holder).from, edge})
    count += is_item_edge(vocabulary, earlier) ? 1 : 0;
  return count;
}

// How an item is written when its key is not known: `[#7]`.
inline Reference item_at_position(uint32_t position) {
  return {Reference::Kind::kItem, Link::kNone, intern(fmt::format("#{}", position))};
}

}  // namespace gcdump
