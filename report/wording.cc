#include "report/wording.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <filesystem>
#include <tuple>
#include <unordered_set>

#include "support/quantity.h"

namespace gcdump {

namespace {

template <class Item, class Describe>
std::string list_counts(const std::vector<Item>& items, size_t most, std::string_view separator,
                        Describe describe) {
  std::vector<std::string> parts;
  uint64_t rest = 0;
  for (const Item& item : items) {
    if (parts.size() == most) {
      rest += item.count;
    } else {
      parts.push_back(fmt::format("{} × {}", format_count(item.count), describe(item)));
    }
  }
  if (rest > 0) parts.push_back(format_count(rest) + " more");
  return fmt::format("{}", fmt::join(parts, separator));
}

}  // namespace

std::vector<const Finding*> in_reading_order(const Report& report) {
  std::vector<const Finding*> order;
  order.reserve(report.findings.size());
  for (const Finding& finding : report.findings) order.push_back(&finding);
  for (const Finding* cause : gated_causes(report)) {
    if (cause->at_fault) order.push_back(cause);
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

bool is_library_noise(const Finding& finding) {
  constexpr uint64_t kLarge = 1 << 20;
  return is_garbage(finding.kind()) && !finding.package.empty() && finding.bytes < kLarge &&
         !finding.holds_resources();
}

bool takes_no_memory(const Finding& finding) {
  return finding.kind() == Kind::kUnowned && finding.bytes == 0;
}

bool is_hidden_from_collector(const Finding& finding) {
  return finding.kind() == Kind::kHiddenCycle || finding.remedy == Remedy::kStranded;
}

std::string where_it_ended(const Ending& ending) {
  std::string where = "outside Python code";
  if (!ending.function.empty())
    where = fmt::format("in {} ({})", ending.function, format_place(ending.place));
  return ending.innermost.empty() ? where : where + ", within " + ending.innermost;
}

std::string_view role_in_words(const Site& site) {
  if (site.role == Site::Role::kAllocates) return site.starts ? "started at" : "allocated at";
  if (site.role == Site::Role::kWaits) return "waiting at";
  if (site.is_from_stack) return "added at";
  if (site.basis != Basis::kGuessed) return "being built at";
  if (site.only_creates) return "possibly created at";
  return site.is_certain ? "probably kept by" : "possibly kept by";
}

std::string remark_on(const Site& site) {
  std::string remark =
      site.function.empty() || site.function == "<module>" ? "" : " in " + site.function;
  if (!site.calls.empty()) remark += ", through " + site.calls;
  std::vector<std::string_view> asides = {site.package};
  asides.emplace_back(site.basis == Basis::kGuessed    ? "a guess"
                      : site.basis == Basis::kObserved ? "observed"
                                                       : "");
  std::erase(asides, "");
  return asides.empty() ? remark : fmt::format("{} ({})", remark, fmt::join(asides, "; "));
}

std::span<const Hop> hops_to_show(const Path& path) {
  const std::span<const Hop> hops = path.hops;
  const bool by_module =
      hops.size() > 2 && hops[0].follows(Link::kModules) && hops[2].is(Family::kModule);
  return hops.subspan(by_module ? 2 : 0);
}

std::string list_in_words(std::vector<std::string> items, size_t most) {
  if (const size_t count = items.size(); count > most) {
    items.resize(most);
    items.push_back(format_count(count - most) + " more");
  }
  if (items.size() < 2) return items.empty() ? "" : items[0];
  return fmt::format("{} and {}", fmt::join(items.begin(), items.end() - 1, ", "), items.back());
}

std::string spell_holder(std::span<const Hop> hops) {
  const std::span<const Hop> visible = before_c_fields(hops);
  // An object that only C code holds has no name, so its type stands for it.
  if (visible.size() == 1 && hops.size() > 1 && hops[0].reference.has_no_syntax())
    return fmt::format("({})", spell_object(hops[1]));
  return to_expression(visible);
}

Path path_to_show(const Finding& finding) {
  Path path = finding.retention() != nullptr ? finding.retention()->path_to_heaviest : finding.path;
  const bool can_cut = !finding.cut().empty() && finding.cut()[0].changeable;
  for (Hop& hop : path.hops) hop.cut = hop.cut && can_cut;
  return path;
}

std::string repeat_text(const Hop& hop) {
  const std::string steps = hop.period > 1 ? fmt::format("last {} steps ", hop.period) : "";
  return fmt::format("{}× {}", steps, format_count(hop.repeat));
}

std::string kind_with_marks(const Finding& finding) {
  std::vector<std::string_view> marks;
  if (finding.is_suspected()) marks.emplace_back("suspected");
  if (finding.harmless) marks.emplace_back("harmless here");
  if (finding.status != Status::kNew) marks.push_back(name_of(finding.status));
  return marks.empty() ? std::string(name_of(finding.kind()))
                       : fmt::format("{} ({})", name_of(finding.kind()), fmt::join(marks, ", "));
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

std::string objects_noun(uint64_t count, const Type& type) {
  if (type.family == Family::kSharedNativeMemory)
    return count == 1 ? "native block" : "native blocks";
  return fmt::format("{} object{}", type.name, count == 1 ? "" : "s");
}

std::string count_objects(uint64_t count, const Type& type) {
  return format_count(count) + " " + objects_noun(count, type);
}

std::string name_of_callback(const CallbackRun& run) {
  const Hop& callback = run.callback;
  if (callback.type.name.empty()) return "a callback";
  return callback.label.empty() ? std::string(callback.type.name) : callback.label;
}

std::string list_descriptors(const Tally& files) {
  const bool has_more = !files.descriptors.empty() && files.count > files.descriptors.size();
  return fmt::format("{}{}", fmt::join(files.descriptors, ", "), has_more ? ", …" : "");
}

std::string list_tallies(const std::vector<Tally>& tallies, size_t most,
                         std::string_view separator) {
  return list_counts(tallies, most, separator, [](const Tally& tally) {
    const std::string descriptors = list_descriptors(tally);
    return std::string(tally.type.name) + (descriptors.empty() ? "" : " (" + descriptors + ")");
  });
}

std::string list_callbacks(const std::vector<CallbackRun>& runs, size_t most) {
  return list_counts(runs, most, ", ", [](const CallbackRun& run) {
    return fmt::format("{} ({})", name_of_callback(run), run.referent.name);
  });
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

std::string name_interpreters(std::vector<uint64_t> ids) {
  constexpr size_t kMostNamed = 5;
  std::ranges::sort(ids);
  ids.erase(std::unique(ids.begin(), ids.end()), ids.end());
  if (ids.size() > kMostNamed) return format_count(ids.size(), "interpreter");
  const bool has_main = std::erase(ids, 0) > 0;
  if (ids.empty()) return "the main interpreter";
  std::vector<std::string> names;
  names.reserve(ids.size());
  for (const uint64_t id : ids) names.push_back(std::to_string(id));
  return fmt::format("{}interpreter{} {}", has_main ? "the main interpreter and " : "",
                     ids.size() == 1 ? "" : "s", list_in_words(names, names.size()));
}

}  // namespace gcdump
