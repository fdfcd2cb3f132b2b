#include "analysis/savings/slots.h"

#include <algorithm>

#include "analysis/identity/stable_names.h"
#include "analysis/source/source_scan.h"
#include "collector/rules.h"
#include "support/interned.h"

namespace gcdump {
namespace {

bool defines(const Vocabulary& vocabulary, ObjectIndex type, std::string_view name) {
  const std::string key = spell({Reference::Kind::kStringKey, Link::kNone, name});
  return vocabulary.follow(vocabulary.follow(type, ".__dict__"), key) != kNoObject;
}

// A cached_property stores its result in the instance's dict.
bool has_cached_property(const Vocabulary& vocabulary, ObjectIndex type) {
  const ObjectIndex members = vocabulary.follow(type, ".__dict__");
  if (members == kNoObject) return false;
  for (const EdgeIndex edge : vocabulary.heap().edges(members)) {
    if (vocabulary.type_of(vocabulary.heap().target(edge)).name.ends_with(".cached_property"))
      return true;
  }
  return false;
}

bool uses_own_dict(std::span<const std::string> lines, std::string_view class_name) {
  const uint32_t first = line_of_class(lines, class_name);
  return std::ranges::any_of(block_at(lines, first), [](const std::string& line) {
    return mentions(line, "__dict__") || line.find("vars(self)") != std::string::npos;
  });
}

std::vector<std::string_view> attribute_names(const Heap& heap, const InstanceGroup& instances) {
  std::vector<std::string_view> names;
  for (const StringIndex text : instances.attributes) {
    const auto [kind, link, name] = Reference::parse(heap.strings()[text]);
    const bool is_named =
        kind == Reference::Kind::kAttribute || kind == Reference::Kind::kStringKey;
    if (is_named && link != Link::kClass && link != Link::kNamespace &&
        std::ranges::count(names, name) == 0)
      names.push_back(intern(name));
  }
  return names;
}

}  // namespace

std::optional<Saving::Slots> plan_slots(HeapSession& session, TypeIndex type,
                                        const InstanceGroup& instances) {
  using Maker = Saving::Slots::Maker;
  const Vocabulary& vocabulary = session.vocabulary();
  const Heap& heap = session.heap();
  const TypeRecord& record = heap.types()[type];
  if (record.base != "object" && record.base != "typing.Generic") return std::nullopt;
  Saving::Slots plan{.can_ask_dataclass = minor_version(heap.header()) >= 10,
                     .attributes = attribute_names(heap, instances)};
  const auto is_identifier = [](std::string_view name) {
    return std::ranges::all_of(name, is_in_identifier);
  };
  if (plan.attributes.size() > FieldGroups::kMostFields ||
      !std::ranges::all_of(plan.attributes, is_identifier))
    return std::nullopt;

  bool has_dict = false;
  for (const std::string_view name : vocabulary.ancestors_of(record.name)) {
    const ObjectIndex ancestor = vocabulary.class_named(name);
    const Hop hop{.type = {name}};
    const std::string file(session.locator().file_of(hop));
    const bool is_own = session.locator().is_own(hop);
    const bool has_slots = defines(vocabulary, ancestor, "__slots__");
    const bool adds_dict = defines(vocabulary, ancestor, "__dict__");
    const bool is_base = name != record.name;
    if (!is_own && (adds_dict || !is_base)) return std::nullopt;
    if (!is_own) continue;
    if ((adds_dict && has_slots) || has_cached_property(vocabulary, ancestor) ||
        uses_own_dict(session.sites().files().lines_of(file), last_part(name)))
      return std::nullopt;
    has_dict |= adds_dict;
    if (is_base && !has_slots) plan.bases.push_back(intern(name));
    for (const std::string_view attribute : plan.attributes) {
      if (!has_slots && defines(vocabulary, ancestor, attribute))
        plan.defaults.push_back(attribute);
    }
  }
  if (!has_dict) return std::nullopt;

  const ObjectIndex own = vocabulary.class_named(record.name);
  if (defines(vocabulary, own, "__dataclass_fields__")) plan.maker = Maker::kDataclass;
  if (defines(vocabulary, own, "__attrs_attrs__")) plan.maker = Maker::kAttrs;
  plan.has_weak_references = std::ranges::any_of(heap.weakrefs(), [&](const Weakref& weakref) {
    return vocabulary.canonical(heap.object(weakref.referent).type) == type;
  });
  return plan;
}

}  // namespace gcdump
