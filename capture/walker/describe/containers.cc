#include "capture/walker/describe/containers.h"

#include "capture/walker/describe/previews.h"
#include "capture/walker/interpreter/dicts.h"
#include "capture/walker/interpreter/numpy.h"

namespace gcdump::walker {
namespace {

using dump_writer::item_name;

// From the last to the first, as tp_traverse goes.
void claim_items(const Subject& sequence, Address items) {
  for (int64_t index = length_of(sequence.object); index-- > 0;) {
    if (sequence.references.unnamed() == 0) return;
    sequence.references.claim(word(items + index * kWord), item_name(index), Hold::kUncertain);
  }
}

Name preview_of_key(const Subject& dict, Address key) {
  Text text("[");
  return add_preview(text, dict.layout, key) ? dict.names.name(text.add("]").view())
                                             : dict.names.literal("[*]");
}

}  // namespace

void claim_tuple(const Subject& tuple) {
  claim_items(tuple, tuple.object + tuple.layout.tuple_items);
}

void claim_list(const Subject& list) { claim_items(list, word(list.object + kListItems)); }

void claim_dict(const Subject& dict) {
  References& references = dict.references;
  const size_t used = word(dict.object + kDictUsed);
  if (used == 0) return;

  // Only instances' dicts are split. Their keys belong to the class, and from 3.13 their values may
  // belong to the instance.
  const bool split = is_split(dict.object);
  const bool is_namespace = split || dict.census.has(dict.position, kNamespaceMark);
  const Name unknown = dict.names.literal("[*]");
  const Name key_name = dict.names.literal("<key>");
  const auto value_name = [&](Address key) {
    return is_namespace    ? dict.names.name(key, Style::kKey)
           : dict.previews ? preview_of_key(dict, key)
                           : unknown;
  };

  // tp_traverse visits a key after its value, unless all keys are str.
  const bool visits_keys = !split && references.unnamed() >= 2 * used;
  for_each_item(dict.layout, dict.object, [&](Address key, Address value) {
    references.claim(value, value_name(key), split ? Hold::kUncertain : Hold::kCounted);
    if (visits_keys) references.claim(key, key_name);
    return true;
  });
  const auto claim_keys = [&] {
    for_each_item(dict.layout, dict.object,
                  [&](Address key, Address) { return references.claim(key, key_name); });
  };
  if (!split && !visits_keys) claim_keys();
  // The nodes that keep the order hold each key once more.
  if (dict.type.kind == Kind::kOrderedDict) {
    for_each_ordered_node(dict.object,
                          [&](Address node) { references.claim(word(node), key_name); });
  }
}

// tp_traverse goes from left to right.
void claim_deque(const Subject& deque) {
  const auto length = static_cast<size_t>(length_of(deque.object));
  if (deque.references.unnamed() == length) deque.references.name_rest(item_name);
}

void claim_bag(const Subject& bag) {
  bag.references.name_rest([name = bag.names.literal("[*]")](size_t) { return name; });
}

// A bounded cache keeps a ring of links, which are outside the collector. The ring holds a count of
// each, and the cache's tp_traverse reports what the links refer to.
void claim_lru_cache(const Subject& cache) {
  constexpr FieldOffset kNext{24};
  constexpr FieldOffset kKey{40};
  constexpr FieldOffset kResult{48};
  Address link = word(cache.object + kNext);
  size_t left = cache.references.unnamed();
  for (; link != cache.object && link != 0 && left > 0; link = word(link + kNext), --left) {
    cache.claim(word(link + kKey), "<cached arguments>", Hold::kUncertain);
    cache.claim(word(link + kResult), "<cached result>", Hold::kUncertain);
    if (is_a(link, kHeapTypeFlag)) cache.claim(type_of(link), "<link type>");
    cache.claim(link, "<link>");
  }
}

void claim_numpy_array(const Subject& subject) {
  const NumpyArray array(subject.object);
  if (!array.holds_objects()) return;
  const Name unknown = subject.names.literal("[*]");
  const size_t count = array.owned_bytes() / kWord;
  for (size_t index = 0; index < count; ++index) {
    subject.references.claim(word(array.data() + index * kWord),
                             array.dimensions() == 1 ? item_name(index) : unknown);
  }
}

}  // namespace gcdump::walker
