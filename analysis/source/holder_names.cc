#include "analysis/source/holder_names.h"

#include <algorithm>
#include <set>

#include "analysis/identity/stable_names.h"
#include "analysis/source/source_scan.h"

namespace gcdump {

std::optional<SourceName> source_name_of(const Hop& hop, const SourceLocator& locator) {
  using Scope = Use::Scope;
  const std::string file(locator.file_of(hop));
  const auto [kind, link, name] = hop.reference;
  if (link == Link::kDefaults) return SourceName{Scope::kVariable, "", file, hop.label};
  if (link != Link::kNone) return std::nullopt;
  if (kind == Reference::Kind::kLocal) return SourceName{Scope::kVariable, name, file, hop.label};
  if (kind == Reference::Kind::kCell)
    return SourceName{Scope::kVariable, name, file,
                      hop.label.substr(0, hop.label.rfind(".<locals>"))};
  if (kind == Reference::Kind::kGlobal || (hop.reference.is_attribute() && hop.is(Family::kModule)))
    return SourceName{Scope::kGlobal, name, file};
  if (!hop.reference.is_attribute()) return std::nullopt;
  SourceName attribute{Scope::kAttribute, name, file,
                       std::string(last_part(hop.has_own_name ? hop.label : hop.type.name))};
  if (hop.type.role != Role::kInstance) return attribute;
  for (const std::string_view ancestor : locator.vocabulary().ancestors_of(hop.type.name))
    attribute.classes.push_back(last_part(ancestor));
  return attribute;
}

std::vector<Hop> as_written(const Finding& finding) {
  std::vector<Hop> hops = finding.path.hops;
  for (size_t at = 3; at < hops.size(); ++at) {
    const Reference key = hops[at].reference;
    if (hops[at - 2].follows(Link::kThreadLocals) && key.kind == Reference::Kind::kStringKey)
      hops[at] = {.reference = Reference::attribute(key.name), .place = hops[at - 3].place};
  }
  return hops;
}

HolderUsage find_usage(const Finding& finding, const SourceLocator& locator, CodeIndex& index,
                       SourceFiles& files) {
  using Reading = HolderUsage::Reading;
  const auto store = std::ranges::find_if(finding.sites, &Site::is_own_store);
  if (store == finding.sites.end() || finding.holder_hops == 0 ||
      finding.holder_hops > finding.path.hops.size())
    return {};
  const auto name = source_name_of(as_written(finding)[finding.holder_hops - 1], locator);
  const std::span<const std::string> lines = files.lines_of(store->place.file);
  if (!name || name->identifier.empty() || lines.empty()) return {};

  HolderUsage usage{Reading::kNever};
  const std::vector<uint32_t> removals = scan_for(removes_from, lines, name->identifier);
  // A holder that is emptied is a batch or a bounded cache, which may have any size at one moment.
  if (!scan_for(evicts_from, lines, name->identifier).empty()) return {};
  if (!removals.empty()) return {.removal = Place{store->place.file, removals[0]}};

  std::set<std::string_view> users = {store->place.file, name->file};
  for (const std::string_view file : index.files()) {
    if (is_own_code(file) &&
        std::ranges::count(index.uses_in(file), name->identifier, &Use::identifier) > 0)
      users.insert(file);
  }
  for (const std::string_view file : users) {
    const std::span<const std::string> text = files.lines_of(std::string(file));
    for (const uint32_t line : scan_for(reads, text, name->identifier)) {
      const bool is_beside_store =
          file == store->place.file && !is_in_identifier(text[line - 1][0]) &&
          index.function_name(index.code_at({store->place.file, line})) == store->function;
      usage.reading =
          std::max(usage.reading, is_beside_store ? Reading::kOnlyWhereAdded : Reading::kElsewhere);
    }
  }
  return usage;
}

}  // namespace gcdump
