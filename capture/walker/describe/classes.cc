#include "capture/walker/describe/classes.h"

#include <cstdlib>
#include <utility>

#include "capture/walker/interpreter/dicts.h"
#include "capture/walker/interpreter/instances.h"

namespace gcdump::walker {
namespace {

void mark_namespace(Census& census, Address dict) {
  if (is_dict(dict) && !is_split(dict)) census.hint(census.add(dict), kNamespaceMark);
}

void claim_namespace(const Subject& owner, Address dict) {
  owner.claim(dict, ".__dict__");
  mark_namespace(owner.census, dict);
}

void claim_values(const Subject& instance, Address address, Hold hold) {
  const Layout& layout = instance.layout;
  const DictKeys keys(layout, word(instance.type.address + layout.heap_type_keys));
  const SplitValues values(layout, address, keys);
  for (size_t index = 0; index < values.count(); ++index) {
    if (values[index] == 0) continue;
    const Name name = instance.names.name(keys.key(index), Style::kAttribute);
    instance.references.claim(values[index], name, hold);
  }
}

void claim_managed_attributes(const Subject& instance) {
  const auto [dict, values] = ManagedAttributes(instance.layout, instance.object,
                                                instance.type.flags, instance.type.basic_size);
  // In 3.13 the dict may use the instance's array, and which of them reports it has changed.
  if (values != 0) claim_values(instance, values, dict == 0 ? Hold::kCounted : Hold::kUncertain);
  claim_namespace(instance, dict);
}

void claim_attributes(const Subject& instance) {
  const TypeInfo& type = instance.type;
  if (instance.layout.minor >= 11 && type.flags & kManagedDictFlag) {
    return claim_managed_attributes(instance);
  }
  int64_t offset = type.dict_offset;
  if (offset == 0) return;
  if (offset < 0) {
    const int64_t items = type.item_size == 0 ? 0 : std::abs(length_of(instance.object));
    offset += static_cast<int64_t>(align_up(type.basic_size + items * type.item_size, kWord));
  }
  claim_namespace(instance, word(instance.object + offset));
}

}  // namespace

void claim_instance(const Subject& instance) {
  for (const Field& field : instance.fields) {
    const Address value = word(instance.object + field.offset);
    // It may turn out to be a guess, which needs its target in the dump.
    if (!instance.references.claim(value, field.name, field.hold) && is_live_object(value)) {
      instance.census.add(value);
    }
  }
  claim_attributes(instance);
  // A link's reference to its type is reported by its cache.
  if (instance.type.flags & kHeapTypeFlag && instance.type.kind != Kind::kLruLink) {
    instance.claim(instance.type.address, ".__class__");
  }
}

void claim_base(const Subject& subject) {
  if (flags_of(subject.object) & kHeapTypeFlag)
    subject.claim(word(subject.object + kTypeBase), ".__base__");
}

void claim_class(const Subject& subject, BuiltinTypes& builtin_types) {
  const Layout& layout = subject.layout;
  const Address type = subject.object;
  const uint64_t flags = flags_of(type);
  subject.claim(word(type + kTypeMro), ".__mro__");
  subject.claim(word(type + kTypeBases), ".__bases__");
  if (layout.minor >= 12 && flags & kStaticBuiltinFlag) {
    return builtin_types.for_each_state(type, [&](Address state) {
      claim_namespace(subject, word(state + layout.builtin_state_dict));
      subject.claim(word(state + layout.builtin_state_dict + kWord), "<subclasses>");
    });
  }
  subject.claim(word(type + kTypeSubclasses), "<subclasses>");
  if (!(flags & kHeapTypeFlag)) return;
  subject.claim(word(type + kTypeBase), ".__base__");
  subject.claim(word(type + layout.heap_type_module), "<module>");
  subject.claim(word(type + layout.heap_type_name), ".__name__");
  subject.claim(word(type + layout.heap_type_qualname), ".__qualname__");
  subject.claim(word(type + layout.heap_type_slots), "<slots>");
  const Address shared_keys = word(type + layout.heap_type_keys);
  if (shared_keys == 0) return;
  const DictKeys keys(layout, shared_keys);
  for (size_t index = 0; index < keys.count(); ++index) {
    subject.claim(keys.key(index), "<attribute name>");
  }
}

// In 3.12 and 3.13, _asyncio visits the dead objects on its free list.
void claim_module(const Subject& module) {
  References& references = module.references;
  const Name name = module.names.literal("<module state>");
  while (references.unnamed() != 0) {
    const Address target = references.first_unnamed();
    if (refcount_of(target) == 0) {
      references.claim_borrowed(target, name);
    } else {
      references.claim(target, name);
    }
  }
}

// It has a dict of attributes for each thread.
void claim_thread_local(const Subject& local) {
  const Address threads = word(local.object + local.type.main_field);
  if (!is_dict(threads)) return;
  for_each_item(local.layout, threads, [&](Address, Address attributes) {
    mark_namespace(local.census, attributes);
    return true;
  });
}

}  // namespace gcdump::walker
