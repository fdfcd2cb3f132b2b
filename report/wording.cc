#include "report/wording.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <filesystem>
#include <tuple>
#include <unordered_set>

#include "report/folded_text.h"
#include "support/quantity.h"

namespace gcdump {

std::vector<const Finding*> in_reading_order(const Report& report) {
  std::vector<const Finding*> order;
  order.reserve(report.findings.size());
  for (const Finding& finding : report.findings) order.push_back(&finding);
  for (const Finding& cause : report.causes) {
    if (!is_finding(cause.kind) && cause.at_fault) order.push_back(&cause);
  }
  const auto place = [](const Finding* finding) {
    return std::tuple(!finding->at_fault, finding->status, takes_no_memory(*finding),
                      finding->harmless, !finding->package.empty());
  };
  std::stable_sort(order.begin(), order.end(),
                   [&](auto* a, auto* b) { return place(a) < place(b); });
  return order;
}

std::vector<const Finding*> in_screen_order(const Report& report) {
  std::vector<const Finding*> order;
  std::unordered_set<std::string_view> causes;
  for (const Finding& cause : report.causes) {
    order.push_back(&cause);
    if (!cause.startup) causes.insert(cause.fingerprint);
  }
  for (const Finding* finding : in_reading_order(report)) {
    if (!causes.contains(finding->fingerprint)) order.push_back(finding);
  }
  std::stable_partition(order.begin(), order.end(),
                        [](auto* finding) { return !is_library_noise(*finding); });
  std::stable_partition(order.begin(), order.end(),
                        [](auto* finding) { return finding->at_fault; });
  return order;
}

bool is_hidden_from_collector(const Finding& finding) {
  return finding.kind == Kind::kHiddenCycle || finding.remedy == "stranded";
}

std::string where_it_ended(const Ending& ending) {
  std::string where = "outside Python code";
  if (!ending.function.empty())
    where = fmt::format("in {} ({})", ending.function, format_place(ending.place));
  return ending.innermost.empty() ? where : where + ", within " + ending.innermost;
}

std::string_view role_in_words(const Site& site) {
  return site.role == Site::Role::kAllocates ? "allocated at"
         : site.role == Site::Role::kWaits   ? "waits at"
         : site.is_certain                   ? "kept by"
                                             : "may be kept by";
}

std::string remark_on(const Site& site) {
  std::string remark =
      site.function.empty() || site.function == "<module>" ? "" : " in " + site.function;
  if (!site.calls.empty()) remark += ", through " + site.calls;
  if (!site.package.empty()) remark += fmt::format(" ({})", site.package);
  return remark;
}

std::span<const Hop> hops_to_show(const Path& path) {
  const std::span<const Hop> hops = path.hops;
  const bool by_module = hops.size() > 2 && hops[0].type == "root" &&
                         hops[0].edge == "sys.modules" && hops[2].type == "module";
  return hops.subspan(by_module ? 2 : 0);
}

Path path_to_show(const Finding& finding) {
  Path path = finding.weight ? finding.weight->path : finding.path;
  const bool can_cut = !finding.cut.empty() && finding.cut[0].changeable;
  for (Hop& hop : path.hops) hop.cut = hop.cut && can_cut;
  return path;
}

std::string repeat_text(const Hop& hop) {
  const std::string steps = hop.period > 1 ? fmt::format("last {} steps ", hop.period) : "";
  return fmt::format("{}× {}", steps, format_count(hop.repeat));
}

std::string kind_with_marks(const Finding& finding) {
  std::vector<std::string_view> marks;
  if (finding.suspected) marks.emplace_back("suspected");
  if (finding.harmless) marks.emplace_back("harmless here");
  if (finding.status != Status::kNew) marks.push_back(name_of(finding.status));
  return marks.empty() ? std::string(name_of(finding.kind))
                       : fmt::format("{} ({})", name_of(finding.kind), fmt::join(marks, ", "));
}

std::string relative_file(const std::string& file) {
  static const std::string here = [] {
    std::error_code ignored;
    return (std::filesystem::current_path(ignored) / "").string();
  }();
  return here.size() > 1 && file.starts_with(here) ? file.substr(here.size()) : file;
}

std::string format_place(const Place& place) {
  std::string file = relative_file(place.file);
  // Where a library is installed is long, and says nothing.
  if (is_library(file)) file = "…" + file.substr(library_part(file));
  return place.line == 0 || file.empty() ? file : fmt::format("{}:{}", file, place.line);
}

std::string list_tallies(const std::vector<Tally>& tallies, size_t most,
                         std::string_view separator) {
  std::vector<std::string> parts;
  uint64_t rest = 0;
  for (const Tally& tally : tallies) {
    if (parts.size() == most) {
      rest += tally.count;
    } else {
      const std::string detail = tally.detail.empty() ? "" : fmt::format(" ({})", tally.detail);
      parts.push_back(fmt::format("{} × {}{}", format_count(tally.count), tally.name, detail));
    }
  }
  if (rest > 0) parts.push_back(format_count(rest) + " more");
  return fmt::format("{}", fmt::join(parts, separator));
}

std::string count_and_size(const PathGroup& group) {
  return fmt::format("{} ({})", format_count(group.count, "object"),
                     size_with_native(group.bytes, group.native_bytes));
}

std::string size_with_native(uint64_t bytes, uint64_t native_bytes) {
  if (native_bytes == 0 || native_bytes < bytes / 100) return format_bytes(bytes);
  return fmt::format("{}, of which {} is inferred native memory", format_bytes(bytes),
                     format_bytes(native_bytes));
}

}  // namespace gcdump
