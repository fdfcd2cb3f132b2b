#include "analysis/savings/field_names.h"

#include <algorithm>
#include <set>

#include "analysis/identity/stable_names.h"
#include "analysis/savings/field_tree.h"
#include "analysis/source/source_scan.h"
#include "support/interned.h"
#include "support/quantity.h"

namespace gcdump {

FieldNames::FieldNames(HeapSession& session, const ObjectSizes& sizes)
    : session_(session), vocabulary_(session.vocabulary()), sizes_(sizes) {
  const Heap& heap = session.heap();
  std::set<StringIndex> files;
  for (const Note& note : heap.notes()) files.insert(note.file);
  for (const StringIndex file : files) {
    const std::string_view path = heap.strings()[file];
    if (path.ends_with(".py") && is_own_code(path)) own_files_.emplace_back(path);
  }
}

NamedField FieldNames::name(const FieldGroup& group) {
  const PathPatterns& patterns = session_.patterns();
  const auto& visits = patterns.paths().visits();
  const Heap& heap = session_.heap();
  ShortestPaths::Position position = group.example.parent;
  std::vector<Step> further;
  if (position == ShortestPaths::kNoParent) {
    position = patterns.all()[group.pattern].first;
  } else if (group.edge_to_namespace == kNoEdge) {
    further = {{visits[position].object, group.example.edge}};
  } else {
    further = {{visits[position].object, group.edge_to_namespace},
               {heap.target(group.edge_to_namespace), group.example.edge}};
  }
  const Path path = from_ended_frame(heap, patterns.paths().path_to(position, further));
  NamedField field{.holder = generalized(heap, path.hops), .owner = owner_of(path.hops)};

  // From the end, for as long as it is clear which step each hop stands for.
  EdgeIndex edge = further.empty() ? kNoEdge : further[0].edge;
  for (size_t at = field.holder.size(); edge != kNoEdge && at-- > 1;) {
    if (path.hops[at].repeat > 1 || path.hops[at].skipped > 0) break;
    while (visits[position].parent != ShortestPaths::kNoParent &&
           vocabulary_.enters_plumbing(visits[position].edge)) {
      edge = visits[position].edge;
      position = visits[position].parent;
    }
    const ObjectIndex source = visits[position].object;
    if (vocabulary_.type_of(source) != path.hops[at].type) break;
    if (is_record(patterns, position) && path.hops[at].reference.is_item())
      name_step({source, edge}, field.holder[at], field, at + 1 == field.holder.size());
    edge = visits[position].parent == ShortestPaths::kNoParent ? kNoEdge : visits[position].edge;
    position = visits[position].parent;
  }

  // The way through a DataFrame's blocks means nothing to its user.
  const auto frame = std::ranges::find_if(
      field.holder, [](const Hop& hop) { return hop.is(Family::kPandasData); });
  field.is_in_pandas = frame != field.holder.end();
  field.holder.erase(frame, field.holder.end());
  return field;
}

void FieldNames::name_step(const Step& step, Hop& hop, NamedField& field, bool is_last) {
  const Reference exact = vocabulary_.reference(step.edge);
  if (!is_dict(hop.type.family)) {
    hop.reference = by_field_name(vocabulary_, step.source, exact);
    return;
  }
  std::vector<ObjectIndex> keys;
  find_str_keys(vocabulary_, step.source, keys);
  if (keys.empty()) return;
  const uint32_t number = items_before(vocabulary_, step.source, step.edge);
  const KeyNames known = keys_of(step.source);
  if (number < known.names.size()) {
    hop.reference = {Reference::Kind::kStringKey, Link::kNone, intern(known.names[number])};
    field.has_guessed_key |= !known.places.empty();
    if (is_last && !known.places.empty()) field.place_of_key = known.places[number];
  } else {
    hop.reference = {Reference::Kind::kItem, Link::kNone,
                     intern("<" + format_ordinal(number + 1) + " key>")};
    field.has_unnamed_key = true;
  }
}

KeyNames FieldNames::keys_of(ObjectIndex dict) {
  std::vector<ObjectIndex> keys;
  find_str_keys(vocabulary_, dict, keys);
  KeyNames recorded;
  for (const EdgeIndex edge : session_.heap().edges(dict).first(2 * FieldGroups::kMostFields)) {
    if (vocabulary_.kind(edge) == Reference::Kind::kStringKey)
      recorded.names.emplace_back(vocabulary_.reference(edge).name);
  }
  if (recorded.names.size() == keys.size()) return recorded;
  std::vector<uint64_t> lengths;
  lengths.reserve(keys.size());
  for (const ObjectIndex key : keys) lengths.push_back(sizes_.length_of_string(key));
  const auto [found, is_new] = by_lengths_.try_emplace(lengths);
  if (is_new)
    found->second =
        find_key_names(session_.sites().files(), own_files_, lengths).value_or(KeyNames{});
  return found->second;
}

// A base class from a library, such as that of a model, adds attributes of its own.
bool FieldNames::is_set_by_library_base(const Hop& hop) {
  if (hop.type.role != Role::kInstance) return false;
  const auto is_from_library = [&](std::string_view name) {
    return is_library(session_.locator().file_of({.type = {name}}));
  };
  const std::span<const std::string> lines =
      session_.sites().files().lines_of(std::string(session_.locator().file_of(hop)));
  return std::ranges::any_of(vocabulary_.ancestors_of(hop.type.name), is_from_library) &&
         (lines.empty() ? hop.reference.name.starts_with('_')
                        : scan_for(mentions, lines, hop.reference.name).empty());
}

NamedField::Owner FieldNames::owner_of(std::span<const Hop> hops) {
  using enum NamedField::Owner;
  if (std::ranges::none_of(hops, [&](const Hop& hop) { return session_.locator().is_own(hop); }))
    return kLibrary;
  for (size_t at = hops.size(); at-- > 0;) {
    const Hop& hop = hops[at];
    if (hop.reference.is_item_or_key()) continue;
    if (session_.locator().is_own(hop))
      return is_set_by_library_base(hop) ? kLibraryObjectOfUser : kUser;
    // What lies in one of the standard library's queues or caches is the user's data.
    const bool is_content = at + 1 < hops.size() || hop.is(Family::kLruCache) ||
                            hop.type.name == "types.SimpleNamespace";
    if (!is_content || is_installed_package(session_.locator().module_file_of(hop))) break;
  }
  return kLibraryObjectOfUser;
}

Site FieldNames::site_at(const Place& place, Basis basis) {
  return {.role = Site::Role::kAllocates,
          .basis = basis,
          .place = place,
          .text = session_.sites().files().text_to_show(place)};
}

std::optional<Site> FieldNames::line_of_class(const Type& type) {
  const std::string file(session_.locator().file_of({.type = type}));
  const uint32_t line =
      gcdump::line_of_class(session_.sites().files().lines_of(file), last_part(type.name));
  if (line == 0) return std::nullopt;
  return site_at({file, line}, Basis::kProved);
}

// For an attribute, that is where its class first sets or declares it.
uint32_t FieldNames::line_that_fills(const Hop& hop, const std::string& file) {
  const std::span<const std::string> lines = session_.sites().files().lines_of(file);
  const std::string_view name = hop.reference.name;
  if (hop.type.role == Role::kInstance) {
    const uint32_t first = gcdump::line_of_class(lines, last_part(hop.type.name));
    const std::span<const std::string> body = block_at(lines, first);
    for (const auto& found :
         {scan_for_stores(body, kAssigns, name, true), scan_for(mentions, body, name)}) {
      if (!found.empty()) return first + found[0] - 1;
    }
    return 0;
  }
  for (const char verb : {kAddsTo, kAssigns}) {
    for (const uint32_t line : scan_for_stores(lines, verb, name, false)) {
      if (!hop.reference.is_variable() || is_in_function(lines, line, last_part(hop.label)))
        return line;
    }
  }
  return 0;
}

std::optional<Site> FieldNames::line_of(const NamedField& field) {
  if (field.place_of_key) return site_at(*field.place_of_key);
  for (size_t at = field.holder.size(); at-- > 0;) {
    const Hop& hop = field.holder[at];
    if (hop.reference.is_item() || hop.reference.has_no_syntax() || !session_.locator().is_own(hop))
      continue;
    const std::string file(session_.locator().file_of(hop));
    if (const uint32_t line = line_that_fills(hop, file)) return site_at({file, line});
  }
  return std::nullopt;
}

}  // namespace gcdump
