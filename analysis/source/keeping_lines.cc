#include "analysis/source/keeping_lines.h"

#include <algorithm>

#include "analysis/identity/stable_names.h"
#include "analysis/source/holder_names.h"
#include "analysis/source/source_scan.h"

namespace gcdump {
namespace {

using Scope = Use::Scope;

std::string_view outer_part(std::string_view dotted) {
  return dotted.substr(0, dotted.find('.') == std::string_view::npos ? 0 : dotted.rfind('.'));
}

// The name by which a function is called. A constructor is called by the name of its class. The
// result is empty for a name such as `append`, which too many classes have.
std::string_view called_name(std::string_view function) {
  const std::string_view name =
      last_part(last_part(function).starts_with("__") ? outer_part(function) : function);
  return std::ranges::count(kAddingMethods, name) > 0 ? "" : name;
}

class LineSearch : SourceCode {
 public:
  LineSearch(const SourceCode& code, const Finding& finding)
      : SourceCode(code), finding_(finding) {}

  LineCandidates of_cut(const Cut& cut) && {
    const std::vector<Hop>& ring = finding_.path.hops;
    const bool is_first = &cut == finding_.cut().data();
    if (cut.hop.reference.is_item_or_key()) {
      // The ring starts at the container, so it ends with the names that lead there.
      if (is_first) search_holder(std::span(ring).subspan(1), true);
      return std::move(found_);
    }
    const std::optional<SourceName> name = source_name_of(cut.hop, locator);
    if (cut.changeable && name && cut.hop.reference.kind != Reference::Kind::kCell) {
      search_stores(*name, kAssigns, kStores);
      drop_lines(sets_to_none, *name);
      if (!has_own()) search_callers();
    }
    // The line at which a frame stopped says nothing about its variables, but a function's line
    // does.
    if (is_first && found_.all().empty() && cut.hop.place.line != 0 &&
        cut.hop.is(Family::kFunction))
      found_.add(kStores, cut.hop.place, cut.hop.label);
    return std::move(found_);
  }

  LineCandidates of_holder(const Leads& leads) && {
    const std::vector<Hop> hops = as_written(finding_);
    const size_t count = std::min(finding_.holder_hops, hops.size());
    holder_ = &finding_.path.object_at(count);
    if (leads.is_filled_by_lookups) {
      // The lines that store into this holder are the innocent ones.
      if (const auto name = source_name_of(hops[count - 1], locator))
        add_matching(looks_up, *name, kCallsKeeper);
      return std::move(found_);
    }
    search_holder(std::span(hops).first(count), count == hops.size() ||
                                                    hops[count].reference.is_item() ||
                                                    hops[count].reference.has_no_syntax());
    follow(leads);
    return std::move(found_);
  }

 private:
  bool has_own() const { return found_.best_own() > 0; }

  // Works outwards from the name nearest to the holder, until it reaches the user's own code.
  void search_holder(std::span<const Hop> hops, bool is_container) {
    bool is_nearest = true;
    // Whether what grows is an item of the object that has the name.
    const bool is_nested = is_container && !hops.empty() && hops.back().reference.is_item_or_key();
    for (size_t at = hops.size(); at-- > 0 && !has_own();) {
      const Hop& hop = hops[at];
      if (is_nearest && hop.reference.is_temporary() && is_own_code(hop.place.file)) {
        // A root has the line that made the value. A generator only has the line where it stopped.
        const bool is_exact = at == 0 && hop.basis == Basis::kProved;
        return found_.add(is_exact ? kStores : kCallsKeeper, hop.place, hop.label,
                          is_exact ? Basis::kProved : Basis::kGuessed);
      }
      const std::optional<SourceName> name = source_name_of(hop, locator);
      if (!name) continue;
      const bool is_holder = std::exchange(is_nearest, false);
      const bool is_own = is_own_code(name->file);
      // A variable of a library's thread usually refers to something that other code adds to.
      if (is_holder && (at > 0 || is_own)) {
        search_stores(*name, is_container ? kAddsTo : kAssigns, kStores);
        if (!is_container) drop_lines(sets_to_none, *name);
        if (is_nested) drop_lines(only_sets_item, *name);
        if (!has_own()) search_callers();
        prefer_mentions(hops.first(at));
      }
      // A decorator has replaced the function with a wrapper, which fills when it is called.
      const Hop* next = at + 1 < hops.size() ? &hops[at + 1] : holder_;
      const bool is_wrapper =
          next != nullptr && (next->is(Family::kLruCache) || next->type.role == Role::kInstance ||
                              next->reference.kind == Reference::Kind::kCell);
      if (!has_own() && !search_uses(*name, is_nested, is_wrapper) && is_own)
        search_origin(*name, is_holder && is_container);
      if (is_own && is_wrapper)
        add_lines(std::max(found_.best_own(), kUsesHolder), name->file,
                  scan_for_decorator(files.lines_of(name->file), name->identifier));
    }
    // No line stores into the closure of a function that is wrapped again and again, and an item
    // may have been replaced by a larger one.
    for (size_t at = hops.size(); at-- > 0 && found_.best_own() <= kUsesHolder;) {
      const std::optional<SourceName> name = source_name_of(hops[at], locator);
      if (name && !search_rebuilding(*name) && is_nested && is_own_code(name->file))
        search(*name, kAddsTo, kLeadsToKeeper);
    }
  }

  bool search_uses(const SourceName& name, bool is_nested, bool is_wrapper) {
    const size_t before = found_.all().size();
    const auto has_found = [&] { return has_own() || found_.all().size() > before; };
    search(name, kAddsTo, kCallsKeeper);
    if (is_nested) drop_lines(only_sets_item, name);
    if (has_found() || search_rebuilding(name) || search_namesakes(name)) return true;
    search(name, kUses, kUsesHolder);
    drop_lines(removes_from, name);
    return has_found() ||
           (is_own_code(name.file) && search({Scope::kGlobal, name.identifier, name.file}, kCalls,
                                             is_wrapper ? kCallsKeeper : kUsesHolder));
  }

  // The last resort: where the holder is passed to a function that adds to an argument, or where it
  // is created. Where something was created does not say why it grows.
  void search_origin(const SourceName& name, bool is_container) {
    if (is_container && !name.identifier.empty()) {
      const std::span<const std::string> lines = files.lines_of(name.file);
      std::vector<uint32_t> passing = scan_for(passes_as_argument, lines, name.identifier);
      Names fillers;
      for_each_own_use(kAddsTo, [&](const Place&, const Use& use) {
        if (!passing.empty() && use.scope == Scope::kVariable)
          fillers.emplace(last_part(index.function_name(use.code)));
      });
      std::erase_if(passing, [&](uint32_t line) {
        return std::ranges::none_of(
            fillers, [&](const std::string& filler) { return mentions(lines[line - 1], filler); });
      });
      add_lines(kPassesHolder, name.file, passing);
    }
    if (!finding_.is_change) search_stores(name, kAssigns, kDefinesHolder);
  }

  // In the bytecode, or else in the text of the file that defines the name.
  void search_stores(const SourceName& name, char verb, int score) {
    const bool is_variable = name.scope == Scope::kVariable;
    if (search(name, verb, score) || name.identifier.empty() ||
        !(is_variable || is_own_code(name.file)))
      return;
    for (const std::string& file :
         is_variable ? std::vector{name.file} : files.files_with_globals_of(name.file)) {
      const std::span<const std::string> lines = files.lines_of(file);
      std::vector<uint32_t> stores =
          scan_for_stores(lines, verb, name.identifier, name.scope == Scope::kAttribute);
      std::erase_if(stores, [&](uint32_t line) {
        return is_variable && !is_in_function(lines, line, last_part(name.owner));
      });
      add_lines(score, file, stores);
    }
  }

  bool search(const SourceName& name, char verb, int best_score) {
    const size_t before = found_.all().size();
    const std::string_view package = package_folder(name.file);
    for (const std::string_view file : index.files()) {
      if (file != name.file && !is_own_code(file) &&
          (package.empty() || !file.starts_with(package)))
        continue;
      for (const Use& use : index.uses_in(file)) {
        const int score = use.verb == verb ? closeness(name, use, file) : 0;
        if (score > 0)
          found_.add(best_score * score / kStores, {std::string(file), use.line},
                     index.function_name(use.code));
      }
    }
    return found_.all().size() > before;
  }

  // From 0, if the use is of something else, up to kStores.
  int closeness(const SourceName& name, const Use& use, std::string_view file) {
    if (use.identifier != name.identifier && !name.identifier.empty()) return 0;
    const bool is_global = name.scope == Scope::kGlobal;
    // Another module reaches a global as an attribute.
    if (use.scope != name.scope && !(is_global && use.scope == Scope::kAttribute)) return 0;
    const bool at_home = file == name.file || (is_global && files.are_cells(file, name.file));
    const std::string function = index.function_name(use.code);
    if (name.scope == Scope::kVariable)
      return at_home && mentions(function, last_part(name.owner)) ? kStores : 0;
    const std::string_view its_class = last_part(outer_part(function));
    if (use.scope == Scope::kAttribute && !its_class.empty() && !its_class.starts_with('<') &&
        (is_global ||
         (!name.classes.empty() && std::ranges::count(name.classes, its_class) == 0)) &&
        is_only_on_self(files.line_at({std::string(file), use.line}), name.identifier))
      return 0;
    if (at_home && is_global) return use.scope == name.scope ? kStores : 50;
    // If another line assigns it too, the constructor is seldom where a cycle is closed.
    const int penalty = use.verb == kAssigns && last_part(function) == "__init__" ? 10 : 0;
    if (at_home) return (its_class == name.owner || its_class.empty() ? kStores : 85) - penalty;
    if (!is_own_code(file)) return 60 - penalty;
    if (!is_own_code(name.file) &&
        (name.identifier.starts_with('_') || use.scope == Scope::kGlobal))
      return 0;
    return (is_global || its_class.empty() ? 97 : 80) - penalty;
  }

  // Lines that make a new value from the old one, as in `table = concat(table, rows)`.
  bool search_rebuilding(const SourceName& name) {
    if (!is_own_code(name.file)) return false;
    LineCandidates others = std::exchange(found_, {});
    search(name, kAssigns, kCallsKeeper);
    drop_lines([](std::string_view line, std::string_view word) { return !rebuilds(line, word); },
               name);
    if (has_own()) return true;
    found_ = std::move(others);
    return false;
  }

  // A variable's value often keeps its name when it becomes an argument or an attribute.
  bool search_namesakes(const SourceName& name) {
    if (name.scope != Scope::kVariable || !is_own_code(name.file)) return false;
    for_each_own_use(kAddsTo, [&](const Place& place, const Use& use) {
      if (use.identifier == name.identifier &&
          !only_sets_item(files.line_at(place), name.identifier))
        found_.add(kAddsToNamesake, place, index.function_name(use.code));
    });
    return has_own();
  }

  // Of several calls of a library's function, keeps those that name the object with the memory.
  void prefer_mentions(std::span<const Hop> hops) {
    const auto names_holder = [&](const ScoredLine& line) {
      return std::ranges::any_of(hops, [&](const Hop& hop) {
        const std::optional<SourceName> name = source_name_of(hop, locator);
        return name && is_own_code(name->file) &&
               mentions(files.line_at(line.site.place), name->identifier);
      });
    };
    const auto is_call = [](const ScoredLine& line) {
      return line.site.is_own() && line.score <= kCallsKeeper;
    };
    if (std::ranges::any_of(found_.all(), [&](const ScoredLine& line) {
          return is_call(line) && names_holder(line);
        }))
      found_.drop_if([&](const ScoredLine& line) { return is_call(line) && !names_holder(line); });
  }

  // Where a library does the storing: the user's lines that call that function by name.
  void search_callers() {
    const auto best = std::ranges::max_element(found_.all(), {}, &ScoredLine::score);
    if (best != found_.all().end())
      add_all(own_calls({std::string(called_name(best->site.function))}, kCallsKeeper));
  }

  // The same, through a few more of the library's functions. It starts from the functions that
  // store, and from the constructor of an entry.
  void search_far_callers(const std::optional<Hop>& entry) {
    constexpr int kMostSteps = 3;
    Names names;
    std::string file;
    for (const auto& [score, site] : found_.all()) {
      if (site.is_own() || called_name(site.function).empty()) continue;
      names.emplace(called_name(site.function));
      if (file.empty()) file = site.place.file;
    }
    if (entry && is_library(locator.file_of(*entry))) {
      if (file.empty()) file = locator.file_of(*entry);
      names.emplace(last_part(entry->type.name));
    }
    for (int step = 0; step <= kMostSteps && !names.empty(); ++step) {
      const std::vector<ScoredLine> calls = own_calls(names, kLeadsToKeeper);
      if (!calls.empty()) return add_all(calls);
      names = library_calls.callers_of(names, file, index.files());
    }
  }

  void follow(const Leads& leads) {
    // Reading a library's source takes longer than a small finding is worth.
    constexpr uint64_t kLeastToReadLibrary = 256 << 10;
    if (leads.is_raised) search_raise();
    for (const Hop& callback : leads.callbacks) {
      if (found_.best_own() <= kCallsKeeper) search_callback(callback);
    }
    // A call that is all over the program says little, and must not hide a line that stores.
    const bool is_rare = own_calls(leads.calls, 0).size() < kMostLines;
    add_all(own_calls(leads.calls, std::max(kCallsKeeper, is_rare ? found_.best_own() : 0)));
    for (const Hop& variable : leads.variables) search_setters(variable);
    if (found_.best_own() < kLeadsToKeeper) add_all(own_calls(leads.carriers, kLeadsToKeeper));
    if (found_.best_own() < kUsesHolder && finding_.bytes >= kLeastToReadLibrary)
      search_far_callers(leads.entry);
  }

  void search_setters(const Hop& variable) {
    const std::optional<SourceName> name = source_name_of(variable, locator);
    if (!name) return;
    std::vector<ScoredLine> calls = own_calls({"set"}, std::max(kCallsKeeper, found_.best_own()));
    std::erase_if(calls, [&](const ScoredLine& call) {
      return !mentions(files.line_at(call.site.place), name->identifier);
    });
    add_all(calls);
  }

  void search_callback(const Hop& callback) {
    const std::string& file = callback.place.file;
    const std::string_view name = last_part(callback.label);
    add_lines(kPassesCallback, file,
              name == "<lambda>" ? std::vector{callback.place.line}
                                 : scan_for(passes_as_argument, files.lines_of(file), name));
  }

  // The traceback says which files raised the exception, and its holder says under what name.
  void search_raise() {
    const std::vector<Hop>& hops = finding_.retention()->path_to_heaviest.hops;
    const auto exception =
        std::ranges::find_if(hops, [](const Hop& hop) { return hop.follows(Link::kTraceback); });
    if (exception == hops.begin() || exception == hops.end()) return;
    std::optional<SourceName> name = source_name_of(*(exception - 1), locator);
    if (!name) return;
    Names raisers = {name->file};
    for (auto hop = exception; hop != hops.end(); ++hop) raisers.insert(hop->place.file);
    for (const std::string& file : raisers) {
      name->file = file;
      add_matching(raises, *name, kStores + kNearlyAsLikely + 1);
    }
  }

  template <class Visit>
  void for_each_own_use(char verb, Visit visit) {
    for (const std::string_view file : index.files()) {
      if (!is_own_code(file)) continue;
      Place place{std::string(file)};
      for (const Use& use : index.uses_in(file)) {
        place.line = use.line;
        if (use.verb == verb) visit(place, use);
      }
    }
  }

  std::vector<ScoredLine> own_calls(const Names& names, int score) {
    std::vector<ScoredLine> calls;
    if (names.empty()) return calls;
    for_each_own_use(kCalls, [&](const Place& place, const Use& use) {
      if (use.scope != Scope::kGlobal || !names.contains(use.identifier)) return;
      std::string function = index.function_name(use.code);
      // The top level of a module usually runs only once.
      const int penalty = function == "<module>" ? 1 : 0;
      calls.push_back({score - penalty, {.place = place, .function = std::move(function)}});
    });
    return calls;
  }

  void add_all(const std::vector<ScoredLine>& lines) {
    for (const auto& [score, site] : lines) found_.add(score, site.place, site.function);
  }

  void add_matching(LineTest test, const SourceName& name, int score) {
    if (is_own_code(name.file))
      add_lines(score, name.file, scan_for(test, files.lines_of(name.file), name.identifier));
  }

  void add_lines(int score, const std::string& file, std::span<const uint32_t> lines) {
    const std::span<const Use> uses = index.uses_in(file);
    for (const uint32_t line : lines) {
      const auto use = std::ranges::find(uses, line, &Use::line);
      found_.add(score, {file, line}, use == uses.end() ? "" : index.function_name(use->code));
    }
  }

  void drop_lines(LineTest test, const SourceName& name) {
    found_.drop_if([&](const ScoredLine& line) {
      return test(files.line_at(line.site.place), name.identifier);
    });
  }

  const Finding& finding_;
  const Hop* holder_ = nullptr;  // a cycle has none
  LineCandidates found_;
};

}  // namespace

LineCandidates find_lines_of_cut(const SourceCode& code, const Finding& finding, const Cut& cut) {
  return LineSearch(code, finding).of_cut(cut);
}

LineCandidates find_lines_of_holder(const SourceCode& code, const Finding& finding,
                                    const Leads& leads) {
  return LineSearch(code, finding).of_holder(leads);
}

}  // namespace gcdump
