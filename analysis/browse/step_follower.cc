#include "analysis/browse/step_follower.h"

#include <fmt/format.h>

#include "analysis/browse/fields.h"
#include "support/text.h"

namespace gcdump {
namespace {

class DistinctObjects {
 public:
  explicit DistinctObjects(const Heap& heap) : seen_(heap.count()) {}

  void add(ObjectIndex object) {
    if (object != kNoObject && seen_.insert(object)) list_.push_back(object);
  }
  bool contains(ObjectIndex object) const { return seen_.contains(object); }
  const ObjectList& list() const { return list_; }
  ObjectList take() && { return std::move(list_); }

 private:
  ObjectSet seen_;
  ObjectList list_;
};

// Of `[#1]`, or of `[<2nd key>]`, which a saving may have in its holder.
std::optional<uint64_t> position_in(const Reference& reference) {
  const std::string_view name = reference.name;
  if (reference.kind != Reference::Kind::kItem) return std::nullopt;
  if (name.starts_with('#')) return parse_number(name.substr(1));
  if (!name.starts_with('<') || !name.ends_with(" key>")) return std::nullopt;
  const auto ordinal = parse_number(name.substr(1, name.find_first_not_of("0123456789", 1) - 1));
  return ordinal ? std::optional(*ordinal - 1) : std::nullopt;
}

}  // namespace

ObjectList StepFollower::follow(const ObjectList& from, const std::string& name,
                                InexactSteps& inexact) {
  const Reference reference = Reference::parse(name);
  if (const std::optional<uint64_t> position = position_in(reference)) {
    DistinctObjects items(heap_);
    for (const ObjectIndex object : from) items.add(item_at(object, *position));
    return std::move(items).take();
  }
  ObjectList found = follow_name(from, name);
  if (found.empty() && reference.kind == Reference::Kind::kItem)
    found = follow_number(from, reference.name, inexact);
  if (found.empty() && reference.is_item()) {
    found = follow_start_of_key(from, name);
    inexact.matched_start_of_key |= !found.empty();
  }
  // A threading.local has a dict of attributes for each thread.
  if (found.empty() && reference.is_attribute())
    found = follow_name(follow_name(follow_name(from, "<threads>"), "[*]"),
                        fmt::format("['{}']", reference.name));
  if (found.empty() && reference.is_attribute()) found = follow_class_attribute(from, name);
  if (found.empty()) found = follow_field_of_record(from, reference, inexact);
  return found;
}

// `index` is the number in `name`, if that is one like `[3]`.
bool StepFollower::has_name(EdgeIndex edge, std::string_view name, uint64_t index) const {
  const EdgeName recorded = heap_.edge_name(edge);
  if (name == "[*]") return Reference{vocabulary_.kind(edge)}.is_item();
  if (recorded.is_item()) return recorded.item() == index;
  const std::string_view text = heap_.strings()[recorded.shown()];
  return name == (text.empty() ? "<unnamed>" : text);
}

ObjectList StepFollower::follow_start_of_key(const ObjectList& from, std::string_view name) const {
  constexpr std::string_view kEndOfShortenedKey = "...']";
  DistinctObjects found(heap_);
  for (const ObjectIndex object : from) {
    for (const EdgeIndex edge : heap_.edges(object)) {
      const std::string_view text = heap_.strings()[heap_.edge_name(edge).string()];
      if (text.ends_with(kEndOfShortenedKey) &&
          name.starts_with(text.substr(0, text.size() - kEndOfShortenedKey.size())))
        found.add(heap_.target(edge));
    }
  }
  return std::move(found).take();
}

ObjectList StepFollower::follow_name(const ObjectList& from, std::string_view name) const {
  const Reference wanted = Reference::parse(name);
  const uint64_t index = wanted.kind == Reference::Kind::kItem
                             ? parse_number(wanted.name).value_or(UINT64_MAX)
                             : UINT64_MAX;
  const std::string as_key = fmt::format("['{}']", wanted.name);
  const Link through_dict = wanted.kind == Reference::Kind::kGlobal ? Link::kGlobals
                            : wanted.is_attribute()                 ? Link::kNamespace
                                                                    : Link::kNone;
  DistinctObjects found(heap_);
  ObjectSet entered(heap_.count());
  const auto try_field = [&](std::span<const Step> steps, bool is_plumbing) {
    const EdgeIndex edge = steps.back().edge;
    const Link first = vocabulary_.link(steps[0].edge);
    const bool is_in_dict =
        steps.size() > 1 && (first == Link::kNamespace || first == Link::kGlobals);
    const Link link = vocabulary_.link(edge);
    bool matches = false;
    if (is_in_dict) {
      matches = has_name(edge, as_key, UINT64_MAX);
    } else if (steps.size() > 1 && first == Link::kNativeMemory) {
      matches = wanted.link == Link::kNativeMemory && !is_plumbing;
    } else if (steps.size() > 1 && vocabulary_.role(steps.back().source) == Role::kCell) {
      matches = has_name(steps[steps.size() - 2].edge, name, index);
    } else if (steps.size() == 1 || wanted.is_variable()) {
      // A variable stands for its value, and not for the cell that it may be in.
      matches = has_name(edge, name, index) &&
                !(is_plumbing && (wanted.is_variable() || link == Link::kNativeMemory));
    }
    if (matches) found.add(heap_.target(edge));
    const bool may_be_inside = link == Link::kNamespace || link == Link::kGlobals
                                   ? link == through_dict && steps.size() == 1
                                   : wanted.is_variable() || wanted.link == Link::kNativeMemory;
    return is_plumbing && may_be_inside && entered.insert(heap_.target(edge));
  };
  for (const ObjectIndex object : from) for_each_field(vocabulary_, object, try_field);
  return std::move(found).take();
}

ObjectIndex StepFollower::item_at(ObjectIndex container, uint64_t position) const {
  uint64_t items = 0;
  for (const EdgeIndex edge : heap_.edges(container)) {
    if (!Reference{vocabulary_.kind(edge)}.is_item()) continue;
    // A list reports its items from the last to the first.
    const EdgeName name = heap_.edge_name(edge);
    const bool is_indexed = name.is_item() && !is_dict(vocabulary_.family(container));
    if ((is_indexed ? name.item() : items) == position) return heap_.target(edge);
    ++items;
  }
  // The items of a closure's tuple are named after their variables.
  const IndexRange edges = heap_.edges(container);
  const bool is_closure =
      position < edges.size() && vocabulary_.kind(edges.from) == Reference::Kind::kCell;
  return is_closure ? heap_.target(edges.to - 1 - position) : kNoObject;
}

// A negative index, or a number for a container whose keys are not in the dump.
ObjectList StepFollower::follow_number(const ObjectList& from, std::string_view number,
                                       InexactSteps& inexact) {
  const bool is_negative = number.starts_with('-');
  const std::optional<uint64_t> magnitude = parse_number(number.substr(is_negative ? 1 : 0));
  if (!magnitude) return {};
  DistinctObjects found(heap_);
  for (const ObjectIndex object : from) {
    const Family family = vocabulary_.family(object);
    if (is_dict(family) && heap_.header().previews) continue;
    const uint64_t position =
        is_negative ? session_.edges().length_of(object) - *magnitude : *magnitude;
    const ObjectIndex item = item_at(object, position);
    found.add(item);
    inexact.took_key_as_position |=
        item != kNoObject && (is_dict(family) || family == Family::kSet);
  }
  return std::move(found).take();
}

ObjectList StepFollower::follow_class_attribute(const ObjectList& from,
                                                std::string_view name) const {
  DistinctObjects classes(heap_);
  for (const ObjectIndex object : from) {
    const Role role = vocabulary_.role(object);
    if (role == Role::kClass) classes.add(object);
    if (role == Role::kInstance) classes.add(vocabulary_.follow(object, ".__class__"));
  }
  DistinctObjects found(heap_);
  for (const ObjectIndex each : classes.list()) {
    for (const std::string_view ancestor : vocabulary_.ancestors_of(heap_.label(each))) {
      const ObjectIndex value =
          vocabulary_.attribute(vocabulary_.class_named(ancestor), name.substr(1));
      if (value == kNoObject) continue;
      // A descriptor is not the value of the attribute, which only running it would give.
      const std::string_view type = vocabulary_.type_of(value).name;
      if (vocabulary_.attribute(vocabulary_.class_named(type), "__set__") == kNoObject &&
          !type.ends_with("_descriptor") && !type.ends_with("._tuplegetter") && type != "property")
        found.add(value);
      break;
    }
  }
  return std::move(found).take();
}

// Savings name the fields of a named tuple, and the keys that they guess from the source code.
ObjectList StepFollower::follow_field_of_record(const ObjectList& from, const Reference& reference,
                                                InexactSteps& inexact) {
  constexpr size_t kMostTried = 64;
  const bool may_be_guess =
      reference.kind == Reference::Kind::kStringKey && !heap_.header().previews;
  const ObjectSizes sizes(vocabulary_);
  FieldNames names(session_, sizes);
  for (const ObjectIndex object : from.slice(0, std::min(from.size(), kMostTried))) {
    const Family family = vocabulary_.family(object);
    std::vector<std::string> fields;
    if (may_be_guess && is_dict(family)) fields = names.keys_of(object).names;
    if (reference.is_attribute() && family == Family::kTuple) {
      for (const std::string_view field : fields_of_named_tuple(vocabulary_, object))
        fields.emplace_back(field);
    }
    const auto field = std::ranges::find(fields, reference.name);
    if (field == fields.end()) continue;
    inexact.guessed_key |= may_be_guess;
    DistinctObjects found(heap_);
    for (const ObjectIndex other : from) {
      if (heap_.object(other).type == heap_.object(object).type &&
          session_.edges().length_of(other) == fields.size())
        found.add(item_at(other, field - fields.begin()));
    }
    return std::move(found).take();
  }
  return {};
}

ObjectList StepFollower::descendants_of(const ObjectList& from) {
  DistinctObjects found(heap_);
  for (const ObjectIndex object : from) found.add(object);
  const auto& visits = session_.complete_patterns().paths().visits();
  for (const ShortestPaths::Visit& visit : visits) {
    if (visit.parent != ShortestPaths::kNoParent && found.contains(visits[visit.parent].object))
      found.add(visit.object);
  }
  return std::move(found).take();
}

// A node of a context's map reports each value just before its variable.
ObjectList StepFollower::values_in_contexts(const ObjectList& from, ObjectIndex variable) const {
  DistinctObjects nodes(heap_);
  for (const ObjectIndex object : from) {
    if (vocabulary_.family(object) == Family::kContext) nodes.add(object);
  }
  DistinctObjects found(heap_);
  for (size_t at = 0; at < nodes.list().size(); ++at) {
    const IndexRange edges = heap_.edges(nodes.list()[at]);
    for (const EdgeIndex edge : edges) {
      const ObjectIndex target = heap_.target(edge);
      if (vocabulary_.family(target) == Family::kContextNode) nodes.add(target);
      if (edge > edges.from && vocabulary_.family(target) == Family::kContextVariable &&
          (variable == kNoObject || variable == target))
        found.add(heap_.target(edge - 1));
    }
  }
  return std::move(found).take();
}

std::vector<std::string> StepFollower::choices_at(ObjectIndex object) const {
  constexpr size_t kMostChoices = 200'000;
  std::vector<std::string> names;
  for (const std::string_view field : fields_of_named_tuple(vocabulary_, object))
    names.push_back(fmt::format(".{}", field));
  for_each_field(vocabulary_, object, [&](std::span<const Step> steps, bool is_plumbing) {
    const EdgeIndex edge = steps.back().edge;
    const Reference last{vocabulary_.kind(edge), vocabulary_.link(edge)};
    const bool is_nameless =
        last.kind == Reference::Kind::kKey || last.kind == Reference::Kind::kAnyItem ||
        (heap_.edge_name(edge).is_item() && !is_dict(vocabulary_.family(object)));
    if (!is_plumbing && !is_nameless && names.size() < kMostChoices)
      names.push_back(spell_reference(fold_hop(vocabulary_, steps)));
    return last.link != Link::kGlobals;
  });
  return names;
}

}  // namespace gcdump
