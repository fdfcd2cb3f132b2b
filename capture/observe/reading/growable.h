// Something in the program that a store can make larger, and how to tell whether that store stays.
// Every function here needs a RemoteReading, and may throw Unreadable.
#pragma once

#include <memory>
#include <optional>

#include "capture/observe/reading/remote_memory.h"
#include "capture/walker/base/stacks.h"
#include "capture/walker/interpreter/runtime.h"
#include "formats/probe.h"

namespace gcdump::observe {

struct Level {
  int64_t size = 0;   // in items or bytes; 0 for a value that has no length
  Address value = 0;  // of a variable

  bool operator==(const Level&) const = default;
};

// An item of a container. Its address alone would not do, since the allocator soon gives the
// address of a removed item to the next one.
struct Item {
  Address value = 0;
  Address key = 0;
  uint64_t hash = 0;
  uint64_t position = 0;
};

// One store. The watchpoint fires in the middle of it, so the item may be known only afterwards.
struct Store {
  Level before;
  Level after;
  std::vector<Address> clues;  // what the container noted when the watchpoint fired
  std::optional<Item> item;
};

class Growable {
 public:
  virtual ~Growable() = default;

  // The word that every store writes to. It may move, as when a dict is resized.
  virtual Address watched_word() const = 0;
  virtual Level level() const = 0;
  // Whether a write that led from one level to the other may have added something.
  virtual bool adds(const Level& before, const Level& after) const {
    return after.size > before.size;
  }

  // When the watchpoint fires.
  virtual void note_clues(Store& /*store*/, const ThreadRegisters& /*thread*/) const {}
  // When the store is complete.
  virtual void identify(Store& /*store*/) const {}
  // Looks at up to `reach` items. Without an item, a store stays until the size is back where it
  // was.
  bool still_has(Store& store, size_t reach) const {
    return store.item ? contains(*store.item, reach) : keeps_level(store);
  }

 protected:
  // It updates the position of an item that has moved.
  virtual bool contains(Item& /*item*/, size_t /*reach*/) const { return false; }
  virtual bool keeps_level(const Store& store) const { return level().size > store.before.size; }
};

// The address of an object, for as long as one of the same type is alive there.
class LiveObject {
 public:
  explicit LiveObject(Address object) : object_(object), type_(type_of(object)) {
    require(is_live_object(object));
  }

  Address get() const {
    require(refcount_of(object_) > 0 && type_of(object_) == type_);
    return object_;
  }

 private:
  Address object_;
  Address type_;
};

// For a target of the kind kContainer or kBuffer. Any of a buffer's fields may be its length.
std::vector<std::shared_ptr<Growable>> open_container(const Layout& layout,
                                                      const StoreTarget& target);
// For a target of the kind kVariable or kItem.
std::shared_ptr<Growable> open_variable(const Runtime& runtime, const StoreTarget& target);

}  // namespace gcdump::observe
