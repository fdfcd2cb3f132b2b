#include "analysis/source/site_finder.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>
#include "analysis/naming/stable_names.h"
#include "analysis/source/packages.h"
#include "analysis/source/responsibility.h"
#include "support/text.h"

namespace gcdump {

SiteFinder::SiteFinder(const Vocabulary& vocabulary)
    : vocabulary_(vocabulary),
      heap_(vocabulary.heap()),
      locator_(vocabulary),
      allocated_at_(is_traced() ? heap_.count() : 0) {
  for (uint32_t record = 0; record < heap_.allocations().size(); ++record) {
    for (const uint64_t object : heap_.allocations()[record].objects)
      allocated_at_[object] = record + 1;
  }
}

CodeIndex& SiteFinder::index() { return index_ ? *index_ : index_.emplace(vocabulary_); }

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
    Site& site =
        finding.sites.emplace_back(Site{Site::Role::kAllocates, {record.file, record.line}});
    site.function = index().function_name(index().code_at(site.place));
    site.calls = index().function_name(index().code_at({record.called_file, record.called_line}));
  }
}

void SiteFinder::add_makers(std::span<const std::vector<ObjectIndex>> cycles, Finding& finding) {
  using Line = std::pair<std::string_view, uint32_t>;
  std::set<Line> lines;
  for (const std::vector<ObjectIndex>& members : cycles) {
    std::optional<Line> first;
    for (const ObjectIndex object : members) {
      if (allocated_at_[object] == 0) continue;
      const AllocatedRecord& record = heap_.allocations()[allocated_at_[object] - 1];
      const Line line{record.file, record.line};
      if (is_own_code(record.file)) first = std::min(first.value_or(line), line);
    }
    if (first) lines.insert(*first);
  }
  // The text outlasts a move of the line, and its number does not.
  for (const auto& [file, line] : lines) {
    const std::string text = text_of({std::string(file), line});
    if (text.empty()) continue;
    finding.mistakes.push_back({Mistake::Sort::kSite, fmt::format("{}{}{}: {}", finding.identity,
                                                                  kMadeIn, base_name(file), text)});
  }
}

const std::string& SiteFinder::package_of(const std::string& file) {
  const auto [package, is_new] = packages_.try_emplace(file);
  if (is_new) package->second = package_of_file(file);
  return package->second;
}

void SiteFinder::complete(Finding& finding, const Leads& leads) {
  locator_.locate(finding);
  const bool has_own = std::ranges::any_of(finding.sites, &Site::is_own);
  const bool waits = std::ranges::count(finding.sites, Site::Role::kWaits, &Site::role) > 0;
  // What a waiting frame does to its variables is not why they stay.
  if (!(waits && has_own)) {
    KeepingLines lines(locator_, index(), files_, library_calls_);
    for (Site& site : lines.find(finding, leads, has_own)) finding.sites.push_back(std::move(site));
  }
  std::ranges::stable_sort(finding.sites, {}, [](const Site& site) {
    return std::tuple(!site.is_own(), site.role != Site::Role::kWaits, site.role);
  });
  for (Site& site : finding.sites) {
    site.text = text_of(site.place);
    site.package = package_of(site.place.file);
  }
  finding.package = package_of(responsible_file(finding, locator_));
  // A library ties this cycle, so the user's line only sets an attribute of the same name.
  if (!finding.package.empty() && !finding.cut.empty()) {
    std::erase_if(finding.sites, [&](const Site& site) {
      return site.is_own() && site.role == Site::Role::kKeeps &&
             (site.is_certain || site.text.find(finding.cut.front().hop.edge) != std::string::npos);
    });
  }
  if (!finding.sites.empty() && (finding.sites[0].is_own() || !is_own_code(finding.place.file))) {
    finding.place = finding.sites[0].place;
  }
}

std::string SiteFinder::text_of(const Place& place) {
  constexpr size_t kLongestText = 160;
  const std::span<const std::string> lines = files_.lines_of(place.file);
  if (place.line == 0 || place.line > lines.size() || !still_matches(place, lines)) return "";
  const std::string& line = lines[place.line - 1];
  const size_t first = line.find_first_not_of(" \t\f");
  if (first == std::string::npos) return "";
  return shorten(printable(line.substr(first, line.find_last_not_of(" \t\f") + 1 - first)),
                 kLongestText);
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
    const std::string_view name = use.identifier();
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
