#include "report/native_text.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "analysis/identity/stable_names.h"
#include "report/wording.h"
#include "support/quantity.h"

namespace gcdump {

std::string spell_route(const NativeRoute& route, size_t most) {
  std::vector<std::string_view> names = route.classes;
  if (names.size() > most) {
    names.erase(names.begin() + static_cast<ptrdiff_t>(most) - 1, names.end() - 1);
    names.insert(names.end() - 1, "…");
  }
  return fmt::format("{}", fmt::join(names, " → "));
}

std::string spell_library(std::string_view file, std::string_view package) {
  const std::string name(base_name(file));
  return package.empty() ? name : fmt::format("{} in {}", name, package);
}

// Names the type that has most of the native memory.
std::string describe_native_owners(const Finding& finding) {
  constexpr uint64_t kLeastToMention = 1024;
  if (finding.types.empty() || finding.native_bytes < std::max(kLeastToMention, finding.bytes / 10))
    return "";
  const Tally most = std::ranges::max(finding.types, {}, &Tally::native_bytes);
  const Retention* kept = finding.retention();
  std::string owners = most.count == 0 || (kept != nullptr && kept->entries.count == 0)
                           ? fmt::format("an existing {}", most.type.name)
                           : count_objects(most.count, most.type);
  if (most.type.family == Family::kSharedNativeMemory) {
    const bool knows_sharers = kept != nullptr && kept->heaviest.type == most.type;
    owners = knows_sharers ? fmt::format("several {} objects that share it",
                                         kept->path_to_heaviest.hops.back().type.name)
                           : "several objects that share it";
  }
  const bool is_shared_memory =
      kept != nullptr && kept->native_bulk && kept->native_bulk->is_shared_memory;
  const bool is_all = most.native_bytes >= finding.native_bytes - finding.native_bytes / 5;
  return fmt::format("{} of this is {}, {} seems to belong to {}.",
                     format_bytes(finding.native_bytes),
                     is_shared_memory ? "shared memory" : "native memory",
                     is_all ? "which" : "much of which", owners);
}

std::string describe_bulk(const NativeBulk& bulk) {
  const std::string library = spell_library(bulk.route.library, bulk.package);
  if (bulk.route.classes.empty() && (library.empty() || bulk.is_shared_memory)) return "";
  const std::string blocks =
      bulk.is_buffers ? fmt::format("{} of up to {}", bulk.is_shared_memory ? "mappings" : "blocks",
                                    format_bytes(bulk.largest_block))
                      : "C++ objects";
  return fmt::format("The largest part is in {}{}.", blocks,
                     library.empty() ? "" : " that belong to " + library);
}

std::string describe_route(const NativeRoute& route) {
  constexpr size_t kMostClasses = 4;
  if (route.classes.empty()) return "";
  return fmt::format("In C++, the path to it goes through {}.", spell_route(route, kMostClasses));
}

std::string describe_views(const Views& views) {
  if (!views.keep_much_more()) return "";
  const bool is_one = views.count == 1;
  return fmt::format("In all, {} {} {}, but {} {}.", count_objects(views.count, views.type),
                     is_one ? "uses" : "use", format_bytes(views.used), is_one ? "keeps" : "keep",
                     format_bytes(views.kept));
}

}  // namespace gcdump
