#include "analysis/source/site_finder.h"

#include <algorithm>
#include <set>
#include "analysis/identity/fingerprint.h"
#include "analysis/source/packages.h"
#include "analysis/source/responsibility.h"
#include "analysis/source/source_scan.h"
#include "support/text.h"

namespace gcdump {

SiteFinder::SiteFinder(const SourceLocator& locator)
    : locator_(locator),
      heap_(locator.vocabulary().heap()),
      allocated_at_(is_traced() ? heap_.count() : 0) {
  for (uint32_t record = 0; record < heap_.allocations().size(); ++record) {
    for (const uint64_t object : heap_.allocations()[record].objects)
      allocated_at_[object] = record + 1;
  }
}

CodeIndex& SiteFinder::index() { return index_ ? *index_ : index_.emplace(locator_.vocabulary()); }

void SiteFinder::add_allocating_sites(const Allocations& allocations, Finding& finding) {
  constexpr size_t kMostSites = 2;
  constexpr double kLeastShare = 0.15;
  struct Line {
    double bytes = 0;
    std::pair<double, uint32_t> heaviest;  // of its records, which differ in what it called
  };
  std::map<std::pair<std::string_view, uint32_t>, Line> by_place;
  double total = 0;
  for (const auto& [record, bytes] : allocations) {
    Line& line = by_place[{heap_.allocations()[record].file, heap_.allocations()[record].line}];
    line = {line.bytes + bytes, std::max(line.heaviest, {bytes, record})};
    total += bytes;
  }
  std::vector<Line> lines;
  lines.reserve(by_place.size());
  for (const auto& [place, line] : by_place) lines.push_back(line);
  std::ranges::stable_sort(lines, std::greater(), &Line::bytes);
  for (size_t at = 0; at < std::min(lines.size(), kMostSites); ++at) {
    if (at > 0 && lines[at].bytes < kLeastShare * total) break;
    const AllocatedRecord& record = heap_.allocations()[lines[at].heaviest.second];
    Site& site = finding.sites.emplace_back(
        Site{Site::Role::kAllocates, Basis::kObserved, {record.file, record.line}});
    site.function = index().function_name(index().code_at(site.place));
    site.calls = index().function_name(index().code_at({record.called_file, record.called_line}));
  }
}

void SiteFinder::add_makers(const std::map<uint32_t, std::vector<ObjectIndex>>& cycles,
                            Finding& finding) {
  using Line = std::pair<std::string_view, uint32_t>;
  std::set<Line> lines;
  for (const auto& [cycle, members] : cycles) {
    std::optional<Line> first;
    for (const ObjectIndex object : members) {
      if (allocated_at_[object] == 0) continue;
      const AllocatedRecord& record = heap_.allocations()[allocated_at_[object] - 1];
      const Line line{record.file, record.line};
      if (is_own_code(record.file)) first = std::min(first.value_or(line), line);
    }
    if (first) lines.insert(*first);
  }
  // The text of a line stays the same when the line moves, but its number does not.
  for (const auto& [file, line] : lines) {
    const std::string text = text_of({std::string(file), line});
    if (text.empty()) continue;
    finding.mistakes.push_back(
        {Mistake::Sort::kSite, identity_of_maker(finding.identity, file, text)});
  }
}

const std::string& SiteFinder::package_of(const std::string& file) {
  const auto [package, is_new] = packages_.try_emplace(file);
  if (is_new) package->second = package_of_file(file);
  return package->second;
}

bool SiteFinder::add_keeping_sites(Finding& finding, const Leads& leads) {
  if (!finding.stacks.empty() && finding.stacks[0].is_store)
    return !finding.stacks[0].frames.empty() && !finding.stacks[0].frames[0].is_own();
  const bool has_own = std::ranges::any_of(finding.sites, &Site::is_own);
  // What a waiting frame does to its variables is not why they stay alive.
  if (has_own && finding.waiters() != nullptr) return false;
  const SourceCode code{locator_, index(), files_, library_calls_};
  const auto add = [&](const LineCandidates& candidates, int least) {
    for (Site& site : candidates.choose(least)) {
      const auto is_same = [&](const Site& other) {
        return other.role == site.role && other.place.line == site.place.line &&
               other.place.file == site.place.file;
      };
      if (std::ranges::none_of(finding.sites, is_same)) finding.sites.push_back(std::move(site));
    }
    return !std::ranges::all_of(candidates.all(), &Site::is_own, &ScoredLine::site);
  };
  // Beside a line that was observed, a line that merely uses the name adds nothing.
  const int least = has_own ? kUsesHolder + 1 : 0;
  const std::span<const Cut> cuts = finding.cut();
  if (cuts.empty())
    return finding.holder_hops > 0 && add(find_lines_of_holder(code, finding, leads), least);
  const bool library_stores = add(find_lines_of_cut(code, finding, cuts[0]), least);
  // A cycle that needs several cuts has a line for each variable among them.
  for (const Cut& cut : cuts.subspan(1, std::min(cuts.size(), kMostLines) - 1)) {
    if (cut.hop.reference.kind == Reference::Kind::kLocal)
      add(find_lines_of_cut(code, finding, cut), kStores);
  }
  return library_stores;
}

bool SiteFinder::complete(Finding& finding, const Leads& leads) {
  locator_.locate(finding);
  const bool library_stores = add_keeping_sites(finding, leads);
  std::ranges::stable_sort(finding.sites, {}, [](const Site& site) {
    return std::tuple(!site.is_own(), site.role != Site::Role::kWaits, site.role);
  });
  for (Site& site : finding.sites) {
    site.text = text_of(site.place);
    site.package = package_of(site.place.file);
  }
  const std::string responsible = responsible_file(finding, locator_, library_stores);
  finding.package = package_of(responsible);
  const bool is_cycle = !finding.cut().empty();
  if (const std::string file = is_cycle ? responsible : file_of_holder(finding, locator_);
      is_installed_package(file))
    finding.library = package_of(file);
  // A library closes this cycle, so the user's line only sets an attribute of the same name.
  if (is_cycle && !finding.package.empty()) {
    std::erase_if(finding.sites, [&](const Site& site) {
      return site.is_own() && site.role == Site::Role::kKeeps &&
             (site.is_certain || mentions(site.text, finding.cut()[0].hop.reference.name));
    });
  }
  if (!finding.sites.empty() && (finding.sites[0].is_own() || !is_own_code(finding.place.file)))
    finding.place = finding.sites[0].place;
  return library_stores;
}

Place SiteFinder::place_of_call(const Place& place) {
  if (text_of(place).empty()) return place;
  return {place.file, line_of_loop(files_.lines_of(place.file), place.line)};
}

std::string SiteFinder::text_of(const Place& place) {
  const std::string text = files_.text_to_show(place);
  return text.empty() || !still_matches(place, files_.lines_of(place.file)) ? "" : text;
}

// The line must have a name that the dump saw there. Where it saw none, the function must still
// start where it did.
bool SiteFinder::still_matches(const Place& place, std::span<const std::string> lines) {
  constexpr size_t kMostDecoratorLines = 12;
  bool has_names = false;
  for (const Use& use : index().uses_in(place.file)) {
    if (use.line != place.line) continue;
    has_names = true;
    // The compiler puts the class's name before one that starts with two underscores.
    const std::string_view name = use.identifier;
    const size_t mangled = name.starts_with('_') ? name.find("__", 1) : std::string_view::npos;
    if (find_identifier(lines[place.line - 1], name) != std::string::npos ||
        (mangled != std::string_view::npos &&
         lines[place.line - 1].find(name.substr(mangled)) != std::string::npos)) {
      return true;
    }
  }
  if (has_names) return false;
  const Note code = heap_.note(index().code_at(place));
  if (code.line == 0) return true;
  const std::string_view label = heap_.strings()[code.label];
  for (size_t line = code.line; line <= std::min(lines.size(), code.line + kMostDecoratorLines);
       ++line) {
    if (find_identifier(lines[line - 1], label.substr(label.rfind('.') + 1)) != std::string::npos) {
      return line == code.line || lines[code.line - 1].find('@') != std::string::npos;
    }
  }
  return false;
}

}  // namespace gcdump
