#include "analysis/browse/browser.h"

#include "analysis/browse/fields.h"
#include "analysis/browse/object_names.h"
#include "support/background.h"
#include "support/stable_hash.h"
#include "support/text.h"

namespace gcdump {
namespace {

// Whether it leads to the program's code, and not to data in its source: `.__class__`, `.__code__`.
bool is_link_to_program(const Vocabulary& vocabulary, EdgeIndex edge) {
  const Link link = vocabulary.link(edge);
  if (link != Link::kOtherSpecial)
    return link == Link::kClass || link == Link::kGlobals || link == Link::kBuiltins ||
           link == Link::kBaseClasses;
  const Family family = vocabulary.family(vocabulary.heap().target(edge));
  return family == Family::kClass || family == Family::kModule || family == Family::kCode;
}

// `wanted` is in lower case.
bool contains_in_any_case(std::string_view text, std::string_view wanted) {
  const auto is_same = [](char letter, char lower) {
    return std::tolower(static_cast<unsigned char>(letter)) == static_cast<unsigned char>(lower);
  };
  return std::search(text.begin(), text.end(), wanted.begin(), wanted.end(), is_same) != text.end();
}

}  // namespace

Browser::Browser(HeapSession& session)
    : session_(session), vocabulary_(session.vocabulary()), heap_(session.heap()) {
  auto paths = in_background([&] {
    session.path_tree();
    session.edges();
    session.edges_by_target();
  });
  session.retained();
  paths.get();
}

uint64_t Browser::weight_of(ObjectIndex object) const {
  return session_.path_tree().bytes_below(object);
}

ObjectFacts Browser::describe(ObjectIndex object) const {
  ObjectFacts facts{.id = heap_.id(object),
                    .object = describe_object(vocabulary_, object),
                    .bytes = heap_.size(object),
                    .native_bytes = heap_.native_size(object),
                    .retained = session_.retained().bytes(object),
                    .retained_objects = session_.retained().objects(object)};
  facts.shared = weight_of(object) - std::min(weight_of(object), facts.retained);
  const uint32_t length = session_.edges().length_of(object);
  if (length > 0 || is_container(vocabulary_.role(object))) facts.length = length;
  return facts;
}

RelatedObject Browser::describe(const Listing& listing, const Listing::Row& row) const {
  const ShortestPaths& paths = session_.path_tree().patterns().paths();
  if (row.object == kNoObject) {
    const Hop root = paths.describe_root(row.link);
    return {.name = to_expression({&root, 1}), .basis = root.basis};
  }
  RelatedObject related{.facts = describe(row.object)};
  if (row.link == kNoIndex) {
    related.name = expression_of(session_, row.object);
    return related;
  }
  const EdgeTable& edges = session_.edges();
  std::vector<Step> steps = {{edges.source_of(row.link), row.link}};
  related.basis = heap_.is_guessed(row.link) ? Basis::kGuessed : Basis::kProved;
  if (listing.sort != Listing::Sort::kEntries) {
    // A dict's own path may not go through the object whose attributes it has.
    if (const EdgeIndex edge = edges.edge_to_namespace(steps[0].source); edge != kNoEdge)
      steps.insert(steps.begin(), {edges.source_of(edge), edge});
    related.name = expression_of(session_, steps[0].source, steps);
    return related;
  }
  while (const uint32_t edge = listing.plumbing.find(steps[0].source))
    steps.insert(steps.begin(), {edges.source_of(edge - 1), edge - 1});
  related.name = spell_reference(exact_hop(session_, steps));
  if (const Reference key = vocabulary_.reference(row.link); key.is_shortened_key())
    related.start_of_key = spell(key);
  related.is_held_elsewhere = !session_.retained().retains(steps.back().source, row.object);
  return related;
}

Listing Browser::entries_of(ObjectIndex object) const {
  const PathTree& tree = session_.path_tree();
  ObjectSet holders(heap_.count());
  for (ObjectIndex holder = object; holder != kNoObject; holder = tree.parent_of(holder))
    holders.insert(holder);
  const ObjectSet& leaves = session_.collected().external.leaves;

  Listing listing(Listing::Sort::kEntries, object);
  listing.has_reversed_links =
      vocabulary_.family(object) == Family::kList || vocabulary_.family(object) == Family::kTuple;
  for_each_field(vocabulary_, object, [&](std::span<const Step> steps, bool is_plumbing) {
    const EdgeIndex edge = steps.back().edge;
    const ObjectIndex target = heap_.target(edge);
    const Reference::Kind kind = vocabulary_.kind(edge);
    const bool leads_away = is_link_to_program(vocabulary_, edge) || holders.contains(target);
    const bool is_own_namespace = vocabulary_.link(edge) == Link::kNamespace && target != object;
    if (is_plumbing && (!leads_away || is_own_namespace) && listing.plumbing.find(target) == 0) {
      listing.plumbing[target] = edge + 1;
      return true;
    }
    if (kind == Reference::Kind::kKey && leaves.contains(target)) {
      // The names of attributes belong to the code.
      if (steps.size() > 1) return false;
      ++listing.plain_keys.count;
      listing.plain_keys.retained += heap_.size(target);
      return false;
    }
    listing.lacks_keys |=
        kind == Reference::Kind::kAnyItem && is_dict(vocabulary_.family(steps.back().source));
    listing.add({leads_away ? 0U : 1U, target, edge});
    return false;
  });
  for (Listing::Row& row : listing.rows()) {
    if (row.rank != 0) row.rank += tree.bytes_below(row.object);
  }
  return listing;
}

uint64_t Browser::unexplained_references_to(ObjectIndex object) const {
  const int32_t references = session_.collected().external.unexplained_of(object);
  return is_count_of_holders(references) ? references : 0;
}

ObjectIndex Browser::owner_of(ObjectIndex part) const {
  const EdgeTable& edges = session_.edges();
  if (const EdgeIndex edge = edges.edge_to_namespace(part); edge != kNoEdge)
    return edges.source_of(edge);
  const PathTree& tree = session_.path_tree();
  for (size_t steps = 1; steps < kMostStepsInHop && tree.parent_of(part) != kNoObject &&
                         vocabulary_.enters_plumbing(tree.visit_of(part).edge);
       ++steps)
    part = tree.parent_of(part);
  return part;
}

// The high half of a referrer's rank falls with the size of its group, and the low half tells the
// groups apart.
Listing Browser::referrers_of(ObjectIndex object) const {
  Listing listing(Listing::Sort::kReferrers, object);
  FlatMap<uint32_t> numbers;  // of the groups, from 1
  BigVector<uint32_t> sizes(1);
  const auto add = [&](uint64_t group, ObjectIndex referrer, uint32_t link) {
    uint32_t& number = numbers[group];
    if (number == 0) {
      number = static_cast<uint32_t>(sizes.size());
      sizes.push_back(0);
    }
    ++sizes[number];
    listing.add({number, referrer, link});
  };
  for (uint32_t root = 0; root < heap_.roots().size(); ++root) {
    if (heap_.roots()[root].object == object)
      add(stable_hash(full_name(heap_.roots()[root].record)), kNoObject, root);
  }
  const PathTree& tree = session_.path_tree();
  const EdgeTable& edges = session_.edges();
  for (const EdgeIndex edge : session_.edges_by_target()[object]) {
    const ObjectIndex source = edges.source_of(edge);
    const PatternIndex index = tree.patterns().at(tree.position_of(source));
    const bool is_named =
        !Reference{vocabulary_.kind(edge)}.is_item() || tree.patterns().all()[index].is_namespace;
    // Only plumbing has an owner, and looking for one in millions of instances takes long.
    add(mix_bits(index, is_named ? heap_.edge_name(edge).bits : 0),
        vocabulary_.role(source) == Role::kInstance ? source : owner_of(source), edge);
  }
  for (Listing::Row& row : listing.rows())
    row.rank = uint64_t{UINT32_MAX - sizes[row.rank]} << 32 | (UINT32_MAX - row.rank);
  return listing;
}

uint64_t Browser::count_alike(const Listing::Row& referrer) {
  return UINT32_MAX - (referrer.rank >> 32);
}

Listing Browser::instances_of(TypeIndex type) const {
  const PathTree& tree = session_.path_tree();
  Listing listing(Listing::Sort::kObjects);
  for (const ObjectIndex object : session_.objects_by_type()[type])
    listing.add({tree.bytes_below(object), object, kNoIndex});
  return listing;
}

Listing Browser::roots() const {
  const PathTree& tree = session_.path_tree();
  Listing listing(Listing::Sort::kObjects);
  for (const ShortestPaths::Visit& visit : tree.patterns().paths().visits()) {
    if (visit.parent == ShortestPaths::kNoParent && visit.object < heap_.defined_count())
      listing.add({tree.bytes_below(visit.object), visit.object, kNoIndex});
  }
  return listing;
}

Listing Browser::search(std::string_view text) const {
  const std::string wanted = lowered(text);
  IndexSet strings(heap_.strings().size());
  for (StringIndex index = 1; index < heap_.strings().size(); ++index)
    strings.insert_if(index, contains_in_any_case(heap_.strings()[index], wanted));

  const PathTree& tree = session_.path_tree();
  Listing listing(Listing::Sort::kObjects);
  ObjectSet listed(heap_.count());
  const auto add = [&](ObjectIndex object, EdgeIndex edge) {
    if (listed.insert(object)) listing.add({tree.bytes_below(object), object, edge});
  };
  for (EdgeIndex edge = 0; edge < heap_.edge_count(); ++edge) {
    if (strings.contains(heap_.edge_name(edge).shown())) add(heap_.target(edge), edge);
  }
  for (const Note& note : heap_.notes()) {
    if (strings.contains(note.label) || strings.contains(note.preview)) add(note.object, kNoEdge);
  }
  for (TypeIndex type = 1; type < heap_.types().size(); ++type) {
    if (!contains_in_any_case(heap_.types()[type].name, wanted)) continue;
    for (const ObjectIndex object : session_.objects_by_type()[type]) add(object, kNoEdge);
  }
  return listing;
}

}  // namespace gcdump
