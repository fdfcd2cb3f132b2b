// Views of a dict and of the table of keys that dicts and instances may share.
#pragma once

#include <string_view>

#include "capture/walker/interpreter/objects.h"
#include "capture/walker/interpreter/strings.h"

namespace gcdump::walker {

class DictKeys {
 public:
  DictKeys(const Layout& layout, Address keys) : layout_(layout), keys_(keys) {
    size_t index_bytes = 0;
    if (layout.minor <= 10) {
      slots_ = word(keys + kWord);
      index_bytes = slots_ * (slots_ <= 0xff ? 1 : slots_ <= 0xffff ? 2 : slots_ >> 32 ? 8 : 4);
    } else {
      slots_ = size_t{1} << (peek<uint8_t>(keys + kKeysLog2Size) & 63);
      index_bytes = size_t{1} << (peek<uint8_t>(keys + kKeysLog2IndexBytes) & 63);
      // A table of str keys alone does not store their hashes.
      if (peek<uint8_t>(keys + kKeysKind) != 0) entry_size_ = 2 * kWord;
    }
    entries_ = keys + layout.keys_indices + index_bytes;
  }

  // Deleted entries count, and have no key.
  size_t count() const { return word(keys_ + layout_.keys_count); }
  Address key(size_t index) const { return word(entries_ + (index + 1) * entry_size_ - 2 * kWord); }
  Address value(size_t index) const { return word(value_slot(index)); }
  Address value_slot(size_t index) const { return entries_ + (index + 1) * entry_size_ - kWord; }
  // Of an entry that has a key.
  uint64_t hash(size_t index) const {
    return word(entry_size_ == 2 * size_t{kWord} ? key(index) + kStrHash
                                                 : entries_ + index * entry_size_);
  }

  bool is_shared() const { return word(keys_) != 1; }
  uint64_t size() const { return entries_ - keys_ + capacity() * entry_size_; }

  // How many values a dict that shares these keys makes room for.
  size_t shared_capacity() const {
    return layout_.minor <= 10 ? capacity() : count() + word(keys_ + layout_.keys_usable);
  }

 private:
  size_t capacity() const { return slots_ * 2 / 3; }

  const Layout& layout_;
  Address keys_;
  Address entries_;
  size_t slots_;
  size_t entry_size_ = 3 * kWord;
};

// Values that are stored apart from their keys: those of a split dict, or of an instance.
class SplitValues {
 public:
  SplitValues(const Layout& layout, Address values, const DictKeys& keys)
      : items_(values + layout.values_items),
        count_(layout.minor >= 13 ? std::min<size_t>(keys.count(), peek<uint8_t>(values))
                                  : keys.count()) {}

  size_t count() const { return count_; }
  Address operator[](size_t index) const { return word(items_ + index * kWord); }

 private:
  Address items_;
  size_t count_;
};

inline bool is_dict(Address object) { return object != 0 && is_a(object, kDictFlag); }
inline bool is_split(Address dict) { return word(dict + kDictValues) != 0; }

// Calls `take(key, value)` for each item, in the order of the table, until it returns false.
template <typename Take>
void for_each_item(const Layout& layout, Address dict, Take take) {
  const DictKeys keys(layout, word(dict + kDictKeys));
  const auto each = [&](size_t count, auto value_at) {
    for (size_t index = 0; index < count; ++index) {
      const Address value = value_at(index);
      if (value != 0 && !take(keys.key(index), value)) return;
    }
  };
  if (is_split(dict)) {
    const SplitValues values(layout, word(dict + kDictValues), keys);
    each(values.count(), [&](size_t index) { return values[index]; });
  } else {
    each(keys.count(), [&](size_t index) { return keys.value(index); });
  }
}

// The nodes that keep an OrderedDict's order. Each starts with its key.
template <typename Take>
void for_each_ordered_node(Address dict, Take take) {
  constexpr FieldOffset kFirstNode{48};
  constexpr int kNextNode = 16;
  Address node = word(dict + kFirstNode);
  for (size_t left = word(dict + kDictUsed); node != 0 && left > 0;
       --left, node = word(node + kNextNode)) {
    take(node);
  }
}

// The value under a str key, or 0.
inline Address dict_get(const Layout& layout, Address dict, std::string_view name) {
  Address found = 0;
  if (!is_dict(dict)) return found;
  for_each_item(layout, dict, [&](Address key, Address value) {
    if (is_str(key) && Str(layout, key).equals(name)) found = value;
    return found == 0;
  });
  return found;
}

}  // namespace gcdump::walker
