#include "analysis/explain/shapes.h"

#include <algorithm>

#include "analysis/source/source_scan.h"
#include "formats/labels.h"

namespace gcdump {
namespace {

// From one dump, fewer entries are no sign that more will come.
constexpr uint64_t kManyEntries = 20;
// Behind one entry that may be a part of it.
constexpr uint64_t kLeastOfWhole = 64 << 10;

// Without its module, which differs between versions and between libraries that are alike.
std::string bare_name(std::string_view type) {
  return std::string(type.substr(type.rfind('.') + 1));
}

void add_shapes_of_holder(std::span<const Hop> hops, size_t holder_hops, Shapes& shapes) {
  if (holder_hops == 0 || holder_hops > hops.size()) return;
  shapes.insert("held-in " + hops[holder_hops - 1].edge);
  for (size_t at = holder_hops - 1; at < std::min(holder_hops + 1, hops.size()); ++at) {
    shapes.insert("owner " + bare_name(hops[at].type));
    if (hops[at].type.ends_with("Queue")) shapes.insert("queue");
  }
  if (holder_hops == hops.size()) return;
  const std::string holder = bare_name(hops[holder_hops].type);
  if (holder.ends_with("ict")) shapes.insert({"holder dict", "table"});
  if (holder == "list") shapes.insert("holder list");
  if (holder == "set") shapes.insert("table");
}

void add_shapes_of_path(const Path& path, size_t holder_hops, Shapes& shapes) {
  for (size_t at = 0; at < path.hops.size(); ++at) {
    const Hop& hop = path.hops[at];
    shapes.insert({"type " + bare_name(hop.type), "edge " + hop.edge});
    if (at + 1 >= holder_hops) shapes.insert("below " + bare_name(hop.type) + hop.edge);
    if (hop.edge.starts_with("<ABC ") && hop.edge.ends_with("cache>")) shapes.insert("abc-cache");
    if (hop.edge.find("defaults__") != std::string::npos && at + 2 >= holder_hops)
      shapes.insert("default-argument");
    if (hop.label == "weakref.finalize") shapes.insert("finalize");
    if (hop.label == "sys" && hop.edge.starts_with(".last_")) shapes.insert("last-exception");
  }
  add_shapes_of_holder(path.hops, holder_hops, shapes);
  // The container is being built, or a loop is going through it.
  std::span<const Hop> holder = std::span(path.hops).first(std::min(holder_hops, path.hops.size()));
  if (!holder.empty() && holder.back().edge == "<iterable>")
    holder = holder.first(holder.size() - 1);
  if (!holder.empty() && is_temporary_name(holder.back().edge)) shapes.insert("temporary");
}

// Whether the user's own code names it, rather than a library's.
bool is_own_holder(const Finding& finding, const SourceLocator& locator) {
  const std::vector<Hop>& hops = finding.path.hops;
  for (size_t at = std::min(finding.holder_hops, hops.size()); at-- > 0;) {
    if (hops[at].edge.starts_with('[') || hops[at].edge == "<threads>") continue;
    return hops[at].label == "__main__" || hops[at].type.starts_with("__main__.") ||
           is_own_code(locator.file_of(hops[at]));
  }
  return false;
}

// A dump gives no family for a type that is written in C, but it has the class.
bool is_string(const TypeRecord& type, const Vocabulary& vocabulary, const SourceLocator& locator) {
  const ObjectIndex bases = vocabulary.follow(locator.class_named(type.name), ".__mro__");
  if (bases == kNoObject) return type.family == "str";
  for (const EdgeIndex edge : vocabulary.heap().edges(bases)) {
    if (vocabulary.heap().label(vocabulary.heap().target(edge)) == "str") return true;
  }
  return false;
}

}  // namespace

bool keeps_its_own_instances(const Finding& finding) {
  const std::vector<Hop>& hops = finding.path.hops;
  for (size_t at = 1; at < hops.size(); ++at) {
    const bool is_cache = hops[at].type.ends_with("lru_cache_wrapper") || hops[at].edge == ".cache";
    if (is_cache && std::ranges::count(finding.types, hops[at - 1].label, &Tally::name) > 0)
      return true;
  }
  return false;
}

Shapes shapes_of(const PathPatterns& patterns, const Suspect& suspect, const Weight& weight,
                 const SourceLocator& locator) {
  const Finding& finding = suspect.finding;
  const Vocabulary& vocabulary = patterns.collected().vocabulary;
  const PathPattern& entry = patterns.all()[suspect.entry];
  const TypeRecord& type = vocabulary.heap().types()[entry.type];
  Shapes shapes;
  add_shapes_of_path(weight.path, finding.holder_hops, shapes);
  const auto add_if = [&](bool condition, std::string shape) {
    if (condition) shapes.insert(std::move(shape));
  };
  const bool grows = finding.kind == Kind::kGrowth;
  const bool piles = finding.instances >= (grows ? 2 : kManyEntries);
  add_if(is_own_holder(finding, locator), "own");
  add_if(piles, "piles");
  add_if(piles, "piles " + bare_name(type.name));
  add_if(piles && vocabulary.type_role(entry.type) == Role::kClass, "piles classes");
  add_if(piles && (type.name == "function" || type.name == "functools.partial"), "piles closures");
  add_if(piles && (type.name.ends_with("Task") || type.name.ends_with("Future")), "piles futures");
  add_if(grows, "added-to");
  add_if(grows, "grows");
  add_if(!grows || finding.instances > 0, "no-swelling");
  add_if(keeps_its_own_instances(finding), "keeps-self");
  add_if(piles && finding.native_bytes >= finding.instances * kLeastOfWhole, "heavy-entries");
  add_if(piles && !entry.is_item && entry.parent != PathPattern::kNoParent &&
             patterns.all()[entry.parent].count == 1,
         "chain");
  add_if(shapes.contains("chain") && (type.name == "function" || type.name == "cell"), "wrappers");
  const Hop* last = weight.path.hops.empty() ? nullptr : &weight.path.hops.back();
  add_if(piles && last != nullptr && last->type == type.name &&
             last->edge.starts_with("<C field") && weight.objects.name != type.name &&
             weight.objects.bytes >= finding.instances * kLeastOfWhole,
         "part-of-whole");
  add_if(entry.in_modules, "imports");
  add_if(entry.start == Start::kStranded, "stranded");
  add_if(finding.kind == Kind::kUnowned, "unowned");
  add_if(finding.instances == (grows ? 0 : 1) && 2 * finding.native_bytes > finding.bytes &&
             weight.objects.count <= 1 && type.name != kSharedMemoryType,
         "one-native");
  add_if(weight.objects.name != type.name && finding.bytes > 10 * entry.bytes &&
             is_string(type, vocabulary, locator),
         "string-holds-more");
  return shapes;
}

void add_shapes_of_sites(const Finding& finding, Shapes& shapes) {
  for (const Site& site : finding.sites) {
    const bool keeps = site.role == Site::Role::kKeeps;
    if (site.is_own()) shapes.insert("own-line");
    if (site.is_own() && keeps && site.is_certain) shapes.insert("added-to");
    if (site.is_own() && keeps && shapes.contains("heavy-entries") && takes_part(site.text))
      shapes.insert("part-of-whole");
    if (!site.is_own() && keeps) shapes.insert("library-keeps");
  }
}

}  // namespace gcdump
