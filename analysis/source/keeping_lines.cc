#include "analysis/source/keeping_lines.h"

#include <algorithm>
#include "analysis/source/source_scan.h"
#include "formats/labels.h"
#include "support/text.h"

namespace gcdump {
namespace {

std::string_view last_part(std::string_view dotted) { return dotted.substr(dotted.rfind('.') + 1); }
std::string_view outer_part(std::string_view dotted) {
  return dotted.substr(0, dotted.find('.') == std::string_view::npos ? 0 : dotted.rfind('.'));
}

// The name by which a function is called: a constructor's is that of its class.
std::string_view called_name(std::string_view function) {
  const std::string_view name =
      last_part(last_part(function).starts_with("__") ? outer_part(function) : function);
  return std::ranges::count(kAddingMethods, name) > 0 ? "" : name;
}

// A thread-local object keeps its attributes in a dict for each thread.
std::vector<Hop> with_thread_locals_named(std::span<const Hop> hops) {
  std::vector<Hop> named(hops.begin(), hops.end());
  for (size_t at = 3; at < named.size(); ++at) {
    const std::string& edge = named[at].edge;
    if (named[at - 2].edge != "<threads>" || !edge.starts_with("['")) continue;
    named[at] = {.edge = "." + edge.substr(2, edge.size() - 4), .place = named[at - 3].place};
  }
  return named;
}

bool is_item_edge(const Hop& hop) { return hop.edge.starts_with('[') || hop.edge == "<key>"; }

}  // namespace

std::vector<Site> KeepingLines::find(const Finding& finding, const Leads& leads, bool sure_only) {
  candidates_ = {};
  if (!finding.cut.empty()) {
    search_cycle(finding);
  } else if (finding.holder_hops > 0) {
    const std::vector<Hop> named = with_thread_locals_named(finding.path.hops);
    const std::span<const Hop> hops = named;
    const size_t count = std::min(finding.holder_hops, hops.size());
    search_holder(hops.first(count), count == hops.size() || is_item_edge(hops[count]) ||
                                         hops[count].edge.starts_with('<'));
    follow(leads, finding);
  }
  return candidates_.choose(sure_only);
}

std::optional<Place> KeepingLines::find_removal(const Finding& finding) {
  if (finding.holder_hops == 0 || finding.holder_hops > finding.path.hops.size() ||
      finding.sites.empty() || !finding.sites[0].is_own() || !finding.sites[0].is_certain)
    return std::nullopt;
  const std::optional<Target> target =
      target_of(with_thread_locals_named(finding.path.hops)[finding.holder_hops - 1]);
  if (!target || target->name == "$") return std::nullopt;
  const std::string& file = finding.sites[0].place.file;
  const std::vector<uint32_t> lines = scan_for_removal(files_.lines_of(file), target->identifier());
  // Such a holder is a batch or a bounded cache, whose size may be anything at a given moment.
  for (const uint32_t line : lines) {
    const std::string_view text = text_of({file, line});
    if (text.find(".clear(") != std::string_view::npos ||
        text.find(".popitem(") != std::string_view::npos)
      return std::nullopt;
  }
  return lines.empty() ? std::nullopt : std::optional(Place{file, lines[0]});
}

std::optional<KeepingLines::Target> KeepingLines::target_of(const Hop& hop) const {
  const std::string file(locator_.file_of(hop));
  const std::string_view edge = hop.edge;
  const std::string variable(edge.substr(edge.find(' ') + 1));
  if (edge.starts_with("global ")) return Target{variable, file};
  if (edge.starts_with("local ")) return Target{"$" + variable, file, hop.label};
  if (edge.starts_with("closure "))
    return Target{"$" + variable, file, hop.label.substr(0, hop.label.rfind(".<locals>"))};
  if (edge.find("defaults__") != std::string_view::npos) return Target{"$", file, hop.label};
  if (role_of_name(edge) != EdgeRole::kAttribute || !edge.starts_with('.')) return std::nullopt;
  if (hop.type == "module") return Target{std::string(edge.substr(1)), file};
  return Target{hop.edge, file, std::string(last_part(hop.has_own_name ? hop.label : hop.type))};
}

void KeepingLines::search_cycle(const Finding& finding) {
  const Hop& cut = finding.cut.front().hop;
  const std::vector<Hop>& ring = finding.path.hops;
  if (is_item_edge(cut) && !ring.empty()) {
    // The ring starts at the container, so it ends with the names that lead there.
    return search_holder(std::span(ring).subspan(1), true);
  }
  const std::optional<Target> target = target_of(cut);
  if (finding.cut.front().changeable && target && !cut.edge.starts_with("closure ")) {
    if (!search(*target, kAssigns, kStores)) search_text(*target, kAssigns, kStores);
    drop_lines(*target, sets_to_none);
    if (!has_own()) search_callers();
  }
  if (candidates_.all().empty() && cut.place.line != 0)
    candidates_.add(kStores, cut.place, cut.label);
}

// From the name nearest to the holder outwards, until the user's own code is reached.
void KeepingLines::search_holder(std::span<const Hop> hops, bool is_container) {
  bool is_nearest = true;
  // What grows is an item of what has the name.
  const bool is_nested = is_container && !hops.empty() && is_item_edge(hops.back());
  for (size_t at = hops.size(); at-- > 0 && !has_own();) {
    if (is_nearest && is_temporary_name(hops[at].edge) && is_own_code(hops[at].place.file)) {
      // A root has the line that made the value. A generator has only the line where it stands.
      const bool is_certain = at == 0 && !hops[at].guessed;
      return candidates_.add(is_certain ? kStores : kCallsKeeper, hops[at].place, hops[at].label);
    }
    const std::optional<Target> target = target_of(hops[at]);
    if (!target) continue;
    const bool is_holder = std::exchange(is_nearest, false);
    // A library's thread mostly has in a variable what others add to.
    if (is_holder && (at > 0 || is_own_code(target->file))) {
      const char verb = is_container ? kAddsTo : kAssigns;
      if (!search(*target, verb, kStores)) search_text(*target, verb, kStores);
      if (!is_container) drop_lines(*target, sets_to_none);
      if (is_nested) drop_lines(*target, only_sets_item);
      if (!has_own()) search_callers();
      prefer_mentions(hops.first(at));
    }
    // A cache that is a function fills when it is called.
    const bool is_cache = at + 1 < hops.size() && hops[at + 1].edge.starts_with("<cache");
    if (!has_own() && !search_uses(*target, is_nested, is_cache) && is_own_code(target->file))
      search_origin(*target, is_holder && is_container);
    if (is_own_code(target->file)) add_decorators(*target);
  }
  // A function that is wrapped again and again grows in its closure, which no line stores into; and
  // an item may have been replaced by a larger one.
  for (size_t at = hops.size(); at-- > 0 && best_own() <= kUsesHolder;) {
    const std::optional<Target> target = target_of(hops[at]);
    if (target && !search_rebuilding(*target) && is_nested && is_own_code(target->file))
      search(*target, kAddsTo, kLeadsToKeeper);
  }
}

bool KeepingLines::search_uses(const Target& target, bool is_nested, bool is_cache) {
  const size_t before = candidates_.all().size();
  const auto has_found = [&] { return has_own() || candidates_.all().size() > before; };
  search(target, kAddsTo, kCallsKeeper);
  if (is_nested) drop_lines(target, only_sets_item);
  if (has_found() || search_rebuilding(target) || search_namesakes(target)) return true;
  search(target, kUses, kUsesHolder);
  drop_lines(target, removes_from);
  return has_found() ||
         (is_own_code(target.file) && search({std::string(target.identifier()), target.file},
                                             kCalls, is_cache ? kCallsKeeper : kUsesHolder));
}

// The last resort: where it is handed on, or made.
void KeepingLines::search_origin(const Target& target, bool may_be_filled_elsewhere) {
  if (may_be_filled_elsewhere && target.name != "$") {
    add_lines(kPassesHolder, target.file,
              scan_for_argument(files_.lines_of(target.file), target.identifier()));
  }
  if (!search(target, kAssigns, kDefinesHolder)) search_text(target, kAssigns, kDefinesHolder);
}

bool KeepingLines::search(const Target& target, char verb, int most) {
  const size_t before = candidates_.all().size();
  const std::string_view package = package_folder(target.file);
  for (const std::string_view file : index_.files()) {
    if (file != target.file && !is_own_code(file) &&
        (package.empty() || !file.starts_with(package)))
      continue;
    for (const Use& use : index_.uses_in(file)) {
      const int score = use.verb == verb ? closeness(target, use, file) : 0;
      if (score > 0)
        candidates_.add(most * score / kStores, {std::string(file), use.line},
                        index_.function_name(use.code));
    }
  }
  return candidates_.all().size() > before;
}

// Where the value is made anew from the old one, as a table is that rows are joined to.
bool KeepingLines::search_rebuilding(const Target& target) {
  if (!is_own_code(target.file)) return false;
  LineCandidates others = std::exchange(candidates_, {});
  search(target, kAssigns, kCallsKeeper);
  drop_lines(target,
             [](std::string_view line, std::string_view name) { return !rebuilds(line, name); });
  if (has_own()) return true;
  candidates_ = std::move(others);
  return false;
}

// A variable's value often keeps its name as an argument or an attribute.
bool KeepingLines::search_namesakes(const Target& target) {
  if (!target.name.starts_with('$') || !is_own_code(target.file)) return false;
  const std::string_view name = target.identifier();
  for (const std::string_view file : index_.files()) {
    if (!is_own_code(file)) continue;
    for (const Use& use : index_.uses_in(file)) {
      const Place place{std::string(file), use.line};
      if (use.verb == kAddsTo && use.identifier() == name && !only_sets_item(text_of(place), name))
        candidates_.add(kAddsToNamesake, place, index_.function_name(use.code));
    }
  }
  return has_own();
}

// A function that keeps anything is a cache, and its decorator is the line to change.
void KeepingLines::add_decorators(const Target& target) {
  std::vector<uint32_t> lines =
      scan_for_decorators(files_.lines_of(target.file), target.identifier());
  std::erase_if(lines, [&](uint32_t line) {
    const std::string text = lowered(text_of({target.file, line}));
    return text.find("cache") == std::string::npos && text.find("memo") == std::string::npos;
  });
  add_lines(std::max(best_own(), kUsesHolder), target.file, lines);
}

void KeepingLines::drop_lines(const Target& target,
                              bool (*test)(std::string_view line, std::string_view name)) {
  candidates_.drop_if(
      [&](const ScoredLine& each) { return test(text_of(each.site.place), target.identifier()); });
}

// Of several calls of a library's function, those that name the object which holds the memory.
void KeepingLines::prefer_mentions(std::span<const Hop> hops) {
  const auto mentions = [&](const Site& site) {
    return std::ranges::any_of(hops, [&](const Hop& hop) {
      const std::optional<Target> target = target_of(hop);
      return target && is_own_code(target->file) && target->name != "$" &&
             find_identifier(text_of(site.place), target->identifier()) != std::string_view::npos;
    });
  };
  const auto is_call = [](const ScoredLine& each) {
    return each.site.is_own() && each.score <= kCallsKeeper;
  };
  if (std::ranges::any_of(candidates_.all(), [&](const ScoredLine& each) {
        return is_call(each) && mentions(each.site);
      }))
    candidates_.drop_if(
        [&](const ScoredLine& each) { return is_call(each) && !mentions(each.site); });
}

std::string_view KeepingLines::text_of(const Place& place) {
  const std::span<const std::string> lines = files_.lines_of(place.file);
  return place.line == 0 || place.line > lines.size() ? std::string_view() : lines[place.line - 1];
}

bool KeepingLines::search_text(const Target& target, char verb, int score) {
  if (!is_own_code(target.file) || target.name == "$") return false;
  const std::vector<uint32_t> lines = scan_for_stores(
      files_.lines_of(target.file), verb, target.identifier(), target.name.starts_with('.'));
  add_lines(score, target.file, lines);
  return !lines.empty();
}

// From 0, if the use is of something else, to kStores.
int KeepingLines::closeness(const Target& target, const Use& use, std::string_view file) const {
  const bool at_home = file == target.file;
  if (target.name.starts_with('$')) {
    if (!at_home || !(target.name == "$" ? use.name.starts_with('$') : use.name == target.name))
      return 0;
    const std::string function = index_.function_name(use.code);
    return find_identifier(function, last_part(target.scope)) != std::string::npos ? kStores : 0;
  }
  const bool is_global = !target.name.starts_with('.');
  if (use.name != target.name &&
      !(is_global && use.name.starts_with('.') && use.identifier() == target.name))
    return 0;
  if (at_home && is_global) return use.name == target.name ? kStores : 50;
  const std::string function = index_.function_name(use.code);
  const std::string_view its_class = last_part(outer_part(function));
  // Setting up is seldom where a reference is tied, when another line does it too.
  const int setting_up = use.verb == kAssigns && last_part(function) == "__init__" ? 10 : 0;
  if (at_home) return (its_class == target.scope || its_class.empty() ? kStores : 85) - setting_up;
  if (!is_own_code(file)) return 60 - setting_up;
  const bool is_private = target.identifier().starts_with('_');
  if (!is_own_code(target.file) && (is_private || (is_global && use.name == target.name))) return 0;
  return (is_global || its_class.empty() ? 97 : 80) - setting_up;
}

// Where a library does the keeping, the user's lines that call that function by name.
void KeepingLines::search_callers() {
  const auto best = std::ranges::max_element(candidates_.all(), {}, &ScoredLine::score);
  if (best == candidates_.all().end()) return;
  const std::string name(called_name(best->site.function));
  add_all(own_calls({name}, kCallsKeeper));
}

// The same, through a few more of the library's functions: those that store, or make an entry.
void KeepingLines::search_far_callers(const std::optional<Hop>& entry) {
  constexpr int kMostSteps = 3;
  Names names;
  std::string file;
  for (const auto& [score, site] : candidates_.all()) {
    if (site.is_own() || called_name(site.function).empty()) continue;
    names.emplace(called_name(site.function));
    if (file.empty()) file = site.place.file;
  }
  if (entry && is_library(locator_.file_of(*entry))) {
    if (file.empty()) file = locator_.file_of(*entry);
    names.emplace(last_part(entry->type));
  }
  for (int step = 0; step <= kMostSteps && !names.empty(); ++step) {
    std::vector<ScoredLine> calls = own_calls(names, kLeadsToKeeper);
    add_all(calls);
    if (!calls.empty()) return;
    names = library_calls_.callers_of(names, file, index_.files());
  }
}

void KeepingLines::follow(const Leads& leads, const Finding& finding) {
  // Reading a library's source takes longer than a small finding is worth.
  constexpr uint64_t kLeastToReadLibrary = 256 << 10;
  if (leads.is_raised) search_raise(finding);
  for (const Hop& callback : leads.callbacks) {
    if (best_own() <= kCallsKeeper) search_callback(callback);
  }
  // A call that is all over the program says little, and must not hide a line that stores.
  std::vector<ScoredLine> calls = own_calls(leads.calls, kCallsKeeper);
  const int raised = calls.size() < kMostLines ? std::max(0, best_own() - kCallsKeeper) : 0;
  for (auto& [score, site] : calls)
    candidates_.add(score + raised, std::move(site.place), std::move(site.function));
  for (const Hop& variable : leads.variables) search_setters(variable);
  if (best_own() < kLeadsToKeeper) {
    add_all(own_calls(leads.carriers, kLeadsToKeeper));
  }
  if (best_own() < kUsesHolder && finding.bytes >= kLeastToReadLibrary)
    search_far_callers(leads.entry);
}

void KeepingLines::search_setters(const Hop& variable) {
  const std::optional<Target> target = target_of(variable);
  if (!target) return;
  const int score = std::max(kCallsKeeper, best_own());
  const std::string call = std::string(target->identifier()) + ".set(";
  for (auto& [ignored, site] : own_calls({"set"}, score)) {
    if (text_of(site.place).find(call) != std::string_view::npos)
      candidates_.add(score, std::move(site.place), std::move(site.function));
  }
}

void KeepingLines::search_callback(const Hop& callback) {
  const std::string& file = callback.place.file;
  const std::string_view name = last_part(callback.label);
  add_lines(kPassesCallback, file,
            name == "<lambda>" ? std::vector{callback.place.line}
                               : scan_for_argument(files_.lines_of(file), name));
}

// The traceback tells which files raised it, and its holder by what name.
void KeepingLines::search_raise(const Finding& finding) {
  if (!finding.weight) return;
  const std::vector<Hop>& hops = finding.weight->path.hops;
  const auto exception = std::ranges::find(hops, ".__traceback__", &Hop::edge);
  if (exception == hops.begin() || exception == hops.end()) return;
  const std::optional<Target> target = target_of(*(exception - 1));
  if (!target) return;
  Names files = {target->file};
  for (auto hop = exception; hop != hops.end(); ++hop) files.insert(hop->place.file);
  for (const std::string& file : files) {
    if (!is_own_code(file)) continue;
    add_lines(kStores + kNearlyAsLikely + 1, file,
              scan_for_raise(files_.lines_of(file), target->identifier()));
  }
}

// The top level of a module mostly runs once.
std::vector<ScoredLine> KeepingLines::own_calls(const Names& names, int score) {
  std::vector<ScoredLine> calls;
  for (const std::string_view file : index_.files()) {
    if (names.empty() || !is_own_code(file)) continue;
    for (const Use& use : index_.uses_in(file)) {
      if (use.verb != kCalls || !names.contains(use.name)) continue;
      std::string function = index_.function_name(use.code);
      const int once = function == "<module>" ? 1 : 0;
      calls.push_back(
          {score - once, {Site::Role::kKeeps, {std::string(file), use.line}, std::move(function)}});
    }
  }
  return calls;
}

void KeepingLines::add_all(const std::vector<ScoredLine>& more) {
  for (const auto& [score, site] : more) candidates_.add(score, site.place, site.function);
}

void KeepingLines::add_lines(int score, const std::string& file, std::span<const uint32_t> lines) {
  for (const uint32_t line : lines) {
    const std::span<const Use> uses = index_.uses_in(file);
    const auto use = std::ranges::find(uses, line, &Use::line);
    candidates_.add(score, {file, line}, use == uses.end() ? "" : index_.function_name(use->code));
  }
}

}  // namespace gcdump
