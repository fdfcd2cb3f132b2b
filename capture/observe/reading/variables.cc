// Globals, attributes, local variables and items whose value is replaced by a larger one.
#include "capture/observe/reading/growable.h"
#include "capture/walker/interpreter/instances.h"
#include "capture/walker/interpreter/threads.h"

namespace gcdump::observe {
namespace {

// Each of these functions gives the address of the word that holds the value, or 0.
class SlotFinder {
 public:
  SlotFinder(const Runtime& runtime, const StoreTarget& target)
      : runtime_(runtime), layout_(runtime.layout), target_(target) {}

  Address find() const {
    const Address object = target_.object;
    if (object == 0) return in_running_frames();
    require(is_live_object(object));
    if (is_dict(object)) return in_dict(object);
    if (target_.kind == StoreTarget::Kind::kItem) {
      require(is_a(object, kListFlag) && target_.number < static_cast<size_t>(length_of(object)));
      return word(object + kListItems) + target_.number * kWord;
    }
    const std::string_view type = c_name_of(type_of(object));
    if (type == "cell") return object + kObjectHeader;
    if (type == "frame")
      return in_frame(layout_.minor <= 10 ? object : word(object + layout_.frame_object_frame));
    if (type == "generator" || type == "coroutine" || type == "async_generator")
      return layout_.minor <= 10 ? 0 : in_frame(object + layout_.generator_frame);
    const Address slot = in_managed_attributes(object);
    return slot != 0 ? slot : in_slots(object);
  }

 private:
  bool is_named(Address key) const { return is_str(key) && text_of(layout_, key) == target_.name; }

  // With `values`, the keys are shared and the values are in that array.
  Address among(const DictKeys& keys, Address values) const {
    constexpr size_t kMostKeys = 1 << 16;
    size_t position = 0;
    for (size_t at = 0; at < std::min(keys.count(), kMostKeys); ++at) {
      if (keys.key(at) == 0) continue;
      if (target_.kind == StoreTarget::Kind::kItem ? position++ == target_.number
                                                   : is_named(keys.key(at)))
        return values == 0 ? keys.value_slot(at) : values + layout_.values_items + at * kWord;
    }
    return 0;
  }

  Address in_dict(Address dict) const {
    return among(DictKeys(layout_, word(dict + kDictKeys)), word(dict + kDictValues));
  }

  Address in_managed_attributes(Address object) const {
    const Address type = type_of(object);
    if (layout_.minor <= 10 || (flags_of(type) & kManagedDictFlag) == 0) return 0;
    const ManagedAttributes attributes(layout_, object, flags_of(type),
                                       peek<int64_t>(type + kTypeBasicSize));
    if (attributes.values != 0)
      return among(DictKeys(layout_, word(type + layout_.heap_type_keys)), attributes.values);
    return attributes.dict == 0 ? 0 : in_dict(attributes.dict);
  }

  Address in_slots(Address object) const {
    Address slot = 0;
    for_each_link(type_of(object), int{kTypeBase}, [&](Address type) {
      for (Address member = word(type + kTypeMembers); member != 0 && word(member) != 0;
           member += kMemberSize) {
        if (slot == 0 && c_string(word(member)) == target_.name)
          slot = object + word(member + kMemberOffset);
      }
    });
    return slot;
  }

  Address in_frame(Address address) const {
    const Frame frame(layout_, address);
    for (size_t at = 0; at < frame.variable_count(); ++at) {
      if (is_named(frame.variable_name(at))) return address + layout_.frame_variables + at * kWord;
    }
    return 0;
  }

  Address in_running_frames() const {
    const int name = layout_.code_qualname == kNone ? layout_.code_name : layout_.code_qualname;
    Address slot = 0;
    for_each_thread(runtime_, [&](Address thread) {
      try_reading([&] {
        for_each_frame(layout_, thread, [&](Address frame) {
          if (slot != 0) return;
          const Address code = slot_at(layout_, frame + layout_.frame_code).object;
          if (text_of(layout_, word(code + name)) == target_.function) slot = in_frame(frame);
        });
      });
    });
    return slot;
  }

  const Runtime& runtime_;
  const Layout& layout_;
  const StoreTarget& target_;
};

class Variable final : public Growable {
 public:
  Variable(const Runtime& runtime, StoreTarget target)
      : runtime_(runtime), target_(std::move(target)) {
    watched_word();
  }

  Address watched_word() const override {
    slot_ = SlotFinder(runtime_, target_).find();
    require(slot_ != 0);
    return slot_;
  }

  // `text += more` empties a local variable for a moment, so that the string can grow in place.
  Level level() const override {
    const Address value = slot_at(runtime_.layout, slot_).object;
    require(is_live_object(value));
    return {length_of_value(value).value_or(0), value};
  }

  bool adds(const Level& before, const Level& after) const override {
    if (target_.growth == StoreTarget::Growth::kChain)
      return after.value != before.value && is_live_object(before.value);
    // A tensor grows in place in `total += loss`.
    if (!length_of_value(after.value)) return target_.growth == StoreTarget::Growth::kAny;
    // Of the rest only a string does, and a list that is assigned again has grown elsewhere.
    return after.size > before.size && (after.value != before.value || is_str(after.value));
  }

 private:
  static std::optional<int64_t> length_of_value(Address value) {
    const Address type = type_of(value);
    if (derives_from(type, "set") || derives_from(type, "frozenset"))
      return peek<int64_t>(value + kSetUsed);
    const bool is_sized = is_a(value, kStrFlag | kBytesFlag | kTupleFlag | kListFlag | kDictFlag) ||
                          derives_from(type, "bytearray") ||
                          derives_from(type, "collections.deque");
    return is_sized ? std::optional(length_of(value)) : std::nullopt;
  }

  bool keeps_level(const Store& store) const override {
    const Level now = level();
    // Nothing else keeps the former head of a chain alive.
    if (target_.growth == StoreTarget::Growth::kChain)
      return now.value != store.before.value && is_live_object(store.before.value);
    return now.size > store.before.size || !length_of_value(now.value);
  }

  const Runtime& runtime_;
  StoreTarget target_;
  mutable Address slot_ = 0;  // as of the last call of watched_word()
};

}  // namespace

std::shared_ptr<Growable> open_variable(const Runtime& runtime, const StoreTarget& target) {
  return std::make_shared<Variable>(runtime, target);
}

}  // namespace gcdump::observe
