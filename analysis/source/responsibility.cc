#include "analysis/source/responsibility.h"

#include <algorithm>

namespace gcdump {
namespace {

// Of several files, prefers the user's own.
class Evidence {
 public:
  void add(std::string_view file) {
    // Libraries and users alike compile strings.
    if (file.empty() || (file.starts_with('<') && !file.starts_with("<frozen "))) return;
    if (file_.empty() || (is_own_code(file) && !is_own_code(file_))) file_ = file;
  }
  bool is_found() const { return !file_.empty(); }
  const std::string& file() const { return file_; }

 private:
  std::string file_;
};

// The file of the last object that has one. Built-in containers have none.
std::string_view last_file(std::span<const Hop> hops, const SourceLocator& locator) {
  for (size_t at = hops.size(); at-- > 0 && !locator.is_in_script(hops[at]);) {
    const std::string_view file = locator.module_file_of(hops[at]);
    if (!file.empty() && !is_container(hops[at].type.role)) return file;
  }
  return "";
}

}  // namespace

std::string responsible_file(const Finding& finding, const SourceLocator& locator,
                             bool library_stores) {
  Evidence evidence;
  for (const Cut& cut : finding.cut()) {
    if (cut.changeable) evidence.add(locator.file_of(cut.hop));
  }
  // The user's code may close a cycle through a library's object, but if the library has such a
  // line
  // too, that one is likelier.
  const bool is_library_cycle = library_stores && !finding.cut().empty();
  for (const Site& site : finding.sites) {
    const bool stores = site.is_certain && site.role == Site::Role::kKeeps && !is_library_cycle;
    if (stores || site.role == Site::Role::kWaits) evidence.add(site.place.file);
  }
  if (!evidence.is_found() || finding.cut().empty()) {
    for (const Hop& hop : finding.path.hops) evidence.add(locator.file_of(hop));
    if (finding.path.end) evidence.add(locator.file_of(*finding.path.end));
  }
  if (evidence.is_found()) return evidence.file();
  for (const Site& site : finding.sites) evidence.add(site.place.file);
  // A class or a module that was made at run time may name a module that does not exist.
  if (const Cycle* cycle = finding.as<Cycle>();
      cycle != nullptr && finding.held_by.empty() &&
      (cycle->form == Cycle::Form::kClassMadeAtRunTime ||
       cycle->form == Cycle::Form::kNamespaceMadeAtRunTime)) {
    for (const Tally& tally : finding.types) evidence.add(locator.file_of({.type = tally.type}));
    if (!evidence.is_found()) evidence.add(locator.file_of_base(finding.path.hops.front()));
  }
  return evidence.file();
}

std::string file_of_holder(const Finding& finding, const SourceLocator& locator) {
  const auto waiting = std::ranges::find(finding.sites, Site::Role::kWaits, &Site::role);
  if (waiting != finding.sites.end()) return waiting->place.file;
  if (std::ranges::any_of(finding.sites, &Site::is_own_store)) return "";
  const std::span<const Hop> all = finding.path.hops;
  const std::span<const Hop> hops = all.first(std::min(finding.holder_hops, all.size()));
  const std::string_view nearest = last_file(hops, locator);
  // The C fields of a library's object often lead into the libraries that it is built on.
  const size_t visible = std::min(before_c_fields(hops).size() + 1, hops.size());
  const std::string_view outer = last_file(hops.first(visible), locator);
  return std::string(is_installed_package(nearest) && is_installed_package(outer) ? outer
                                                                                  : nearest);
}

}  // namespace gcdump
