#include "analysis/source/responsibility.h"

#include <algorithm>

namespace gcdump {
namespace {

// Takes files of like weight, and prefers the user's own: a doubt must not excuse a finding.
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

bool is_sure_keeper(const Site& site) { return site.is_certain && site.role == Site::Role::kKeeps; }

}  // namespace

std::string responsible_file(const Finding& finding, const SourceLocator& locator) {
  Evidence evidence;
  for (const Cut& cut : finding.cut) {
    if (cut.changeable) evidence.add(locator.file_of(cut.hop));
  }
  // The user may tie a library's object. If the library has such a line too, that is the likelier.
  const bool library_keeps =
      !finding.cut.empty() && std::ranges::any_of(finding.sites, [](const Site& site) {
        return site.role == Site::Role::kKeeps && !site.is_own();
      });
  for (const Site& site : finding.sites) {
    if ((is_sure_keeper(site) && !library_keeps) || site.role == Site::Role::kWaits)
      evidence.add(site.place.file);
  }
  if (!evidence.is_found() || finding.cut.empty()) {
    for (const Hop& hop : finding.path.hops) evidence.add(locator.file_of(hop));
    if (finding.path.end) evidence.add(locator.file_of(*finding.path.end));
  }
  if (evidence.is_found()) return evidence.file();
  for (const Site& site : finding.sites) evidence.add(site.place.file);
  // A class or a module that was made at run time may claim a home that does not exist.
  if (finding.identity.starts_with("class ") || finding.identity.starts_with("module ")) {
    for (const Tally& tally : finding.types) evidence.add(locator.file_of({.type = tally.name}));
    if (!evidence.is_found()) evidence.add(locator.file_of_base(finding.path.hops.front()));
  }
  return evidence.file();
}

}  // namespace gcdump
