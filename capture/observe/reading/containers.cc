// Lists, dicts, sets, deques and buffers. Each writes its length whenever it gains an item.
#include <unordered_set>

#include "capture/observe/reading/growable.h"
#include "capture/walker/interpreter/dicts.h"

namespace gcdump::observe {
namespace {

// An object that has its length in one of its words.
class Sized : public Growable {
 public:
  Sized(Address object, int offset) : object_(object), offset_(offset) {}

  Address watched_word() const override { return object() + offset_; }
  Level level() const override { return {peek<int64_t>(watched_word())}; }

 protected:
  Address object() const { return object_.get(); }

  // A list may have such an object many times, so its address says nothing about one store.
  static std::optional<Item> unless_shared(Item item) {
    constexpr int64_t kMostReferences = 16;
    const bool is_unique = item.value != 0 && refcount_of(item.value) <= kMostReferences;
    return is_unique ? std::optional(item) : std::nullopt;
  }

 private:
  LiveObject object_;
  int offset_;
};

// The length is written before the item, and insert() and heappush() then move the others. So the
// new item is the one that was not there before.
class List final : public Sized {
 public:
  explicit List(Address list) : Sized(list, kObjectLength) {}

  bool adds(const Level& before, const Level& after) const override {
    return after.size > before.size && !is_being_sorted();
  }

  void note_clues(Store& store, const ThreadRegisters& /*thread*/) const override {
    const auto old = items(first_compared(store), store.before.size);
    store.clues.assign(old.begin(), old.end());
  }

  void identify(Store& store) const override {
    const size_t first = first_compared(store);
    const auto now = items(first, std::min(store.before.size + 1, level().size));
    auto fresh = std::ranges::mismatch(store.clues, now).in2;
    if (fresh != now.end() && fresh + 1 != now.end()) {
      const std::unordered_set<Address> old(store.clues.begin(), store.clues.end());
      fresh = std::find_if(fresh, now.end(), [&](Address item) { return !old.contains(item); });
    }
    if (fresh != now.end())
      store.item = unless_shared({.value = *fresh, .position = first + (fresh - now.begin())});
  }

 private:
  // sort() takes the items away while it runs.
  bool is_being_sorted() const { return peek<int64_t>(object() + kListAllocated) < 0; }

  static size_t first_compared(const Store& store) {
    constexpr int64_t kMostCompared = 4096;
    return std::max<int64_t>(store.before.size - kMostCompared, 0);
  }

  std::span<const Address> items(size_t begin, size_t end) const {
    return words_at(word(object() + kListItems) + begin * kWord, end - std::min(begin, end));
  }

  bool contains(Item& item, size_t reach) const override {
    require(!is_being_sorted());
    const auto length = static_cast<size_t>(level().size);
    if (item.position < length && items(item.position, item.position + 1)[0] == item.value)
      return true;
    const size_t middle = std::min(item.position, length);
    const size_t first = middle - std::min(middle, reach);
    const auto near = items(first, std::min(length, middle + reach));
    const auto found = std::ranges::find(near, item.value);
    item.position = first + (found - near.begin());
    return found != near.end();
  }
};

// A new key goes after all the others, and moves only when a resize closes the gaps before it.
class Dict final : public Sized {
 public:
  Dict(const Layout& layout, Address dict) : Sized(dict, kDictUsed), layout_(layout) {}

  void note_clues(Store& store, const ThreadRegisters& /*thread*/) const override {
    // An instance's dict has its values elsewhere, and never grows far.
    if (is_split(object()) || store.before.size == 0) return;
    // From 3.13, the table counts the new entry before the dict does.
    store.clues = {keys().count() - (layout_.minor >= 13 ? 1 : 0)};
    identify(store);
  }

  void identify(Store& store) const override {
    if (store.item || store.clues.empty()) return;
    const size_t position = store.clues[0];
    const DictKeys table = keys();
    if (position <= table.count() && table.key(position) != 0 && table.value(position) != 0)
      store.item = {table.value(position), table.key(position), table.hash(position), position};
  }

 private:
  DictKeys keys() const { return {layout_, word(object() + kDictKeys)}; }

  bool contains(Item& item, size_t reach) const override {
    const DictKeys table = keys();
    for (size_t at = std::min(item.position + 1, table.count()); at-- > 0 && reach-- > 0;) {
      if (table.key(at) != item.key || table.hash(at) != item.hash) continue;
      item = {table.value(at), item.key, item.hash, at};
      return true;
    }
    return false;
  }

  const Layout& layout_;
};

// A new key may go anywhere in the table, but a register points at that entry during the store.
class Set final : public Sized {
 public:
  explicit Set(Address set) : Sized(set, kSetUsed) {}

  void note_clues(Store& store, const ThreadRegisters& thread) const override {
    const Address table = word(object() + kSetTable);
    store.clues = {table};
    for (const Address value : thread.general) {
      if (value - table <= mask() * kEntrySize && (value - table) % kEntrySize == 0 &&
          !is_in_use(value))
        store.clues.push_back(value);
    }
  }

  void identify(Store& store) const override {
    if (store.clues.empty() || store.clues[0] != word(object() + kSetTable)) return;
    for (const Address entry : std::span(store.clues).subspan(1)) {
      if (is_in_use(entry)) store.item = {word(entry), word(entry), word(entry + kWord)};
    }
  }

 private:
  static constexpr size_t kEntrySize = size_t{2} * kWord;  // a key and its hash

  size_t mask() const { return word(object() + kSetMask); }
  // The entry of a key that was removed has the hash -1.
  static bool is_in_use(Address entry) {
    return word(entry) != 0 && peek<int64_t>(entry + kWord) != -1;
  }

  // A set tries a run of entries, and then jumps to a place that more bits of the hash select.
  bool contains(Item& item, size_t reach) const override {
    constexpr size_t kRun = 10;
    constexpr int kBitsPerJump = 5;
    const Address table = word(object() + kSetTable);
    size_t start = item.hash & mask();
    for (uint64_t bits = item.hash; reach-- > 0;) {
      for (size_t at = start; at < start + (start + kRun - 1 <= mask() ? kRun : 1); ++at) {
        const Address entry = table + at * kEntrySize;
        if (word(entry) == 0) return false;
        if (word(entry) == item.key && word(entry + kWord) == item.hash) return true;
      }
      bits >>= kBitsPerJump;
      start = (5 * start + 1 + bits) & mask();
    }
    return false;
  }
};

// A doubly linked list of blocks, whose items stay where they are. The length is written before the
// index of the end that grows. No header declares these structs.
class Deque final : public Sized {
 public:
  explicit Deque(Address deque) : Sized(deque, kObjectLength) {}

  void note_clues(Store& store, const ThreadRegisters& /*thread*/) const override {
    store.clues = {end_slot(kLeft), end_slot(kRight)};
  }

  void identify(Store& store) const override {
    if (store.clues.empty()) return;
    for (const int end : {kLeft, kRight}) {
      const Address slot = store.clues[end] + (end == kLeft ? -kWord : kWord);
      if (end_slot(end) == slot) store.item = unless_shared({word(slot), 0, 0, slot});
    }
  }

 private:
  static constexpr int kLeft = 0;
  static constexpr int kRight = 1;
  static constexpr FieldOffset kEndBlocks{24};
  static constexpr FieldOffset kEndIndexes{40};
  static constexpr size_t kItemsInBlock = 64;  // between a link to the left and one to the right

  Address end_block(int end) const { return word(object() + kEndBlocks + end * kWord); }
  Address end_slot(int end) const {
    return end_block(end) + (1 + word(object() + kEndIndexes + end * kWord)) * kWord;
  }

  bool contains(Item& item, size_t reach) const override {
    const auto length = static_cast<size_t>(level().size);
    for (const int end : {kRight, kLeft}) {
      Address block = end_block(end);
      Address slot = end_slot(end);
      const Address step = end == kLeft ? kWord : -kWord;
      for (size_t seen = 0; seen < std::min(length, reach); ++seen, slot += step) {
        if (slot == block || slot == block + (kItemsInBlock + 1) * kWord) {
          block = word(slot);
          slot = block + (end == kLeft ? 1 : kItemsInBlock) * kWord;
        }
        if (word(slot) == item.value) return true;
      }
      if (length <= reach) return false;
    }
    return length > 2 * reach && word(item.position) == item.value && refcount_of(item.value) > 0;
  }
};

// The fields that are about as large as the buffer.
std::vector<std::shared_ptr<Growable>> possible_lengths(Address object, uint64_t bytes) {
  constexpr FieldOffset kMostFieldBytes{128};
  constexpr uint64_t kTolerance = 32;  // for wide items, and for growth since the dump
  const int64_t end =
      std::min<int64_t>(peek<int64_t>(type_of(object) + kTypeBasicSize), kMostFieldBytes);
  std::vector<std::shared_ptr<Growable>> fields;
  for (int offset = kObjectHeader; offset + kWord <= end; offset += kWord) {
    const uint64_t value = word(object + offset);
    const bool is_pointer_to_memory =
        is_pointer(value) && try_reading([&] { return view(value, 1) != nullptr; });
    if (value >= bytes / kTolerance && value / kTolerance <= bytes && !is_pointer_to_memory)
      fields.push_back(std::make_shared<Sized>(object, offset));
  }
  return fields;
}

}  // namespace

std::vector<std::shared_ptr<Growable>> open_container(const Layout& layout,
                                                      const StoreTarget& target) {
  const Address object = target.object;
  require(is_live_object(object));
  if (is_a(object, kListFlag)) return {std::make_shared<List>(object)};
  if (is_a(object, kDictFlag)) return {std::make_shared<Dict>(layout, object)};
  if (derives_from(type_of(object), "set")) return {std::make_shared<Set>(object)};
  if (derives_from(type_of(object), "collections.deque")) return {std::make_shared<Deque>(object)};
  if (derives_from(type_of(object), "bytearray"))
    return {std::make_shared<Sized>(object, kObjectLength)};
  if (target.kind != StoreTarget::Kind::kBuffer) return {};
  return possible_lengths(object, target.number);
}

}  // namespace gcdump::observe
