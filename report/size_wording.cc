#include "report/size_wording.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

#include "report/memory_text.h"
#include "report/wording.h"
#include "support/quantity.h"

namespace gcdump {
namespace {

std::string advice_on_freezing(const CollectionCost& cost) {
  constexpr std::string_view kLimit =
      "The collector then skips every object that exists at that moment, and never frees a cycle "
      "among them.";
  if (cost.holders.empty()) {
    return fmt::format(
        "`gc.collect(); gc.freeze()` after start-up would remove nearly all of this pause. {}",
        kLimit);
  }
  const CollectionCost::Share& largest = cost.holders[0];
  const double after_imports = cost.milliseconds - cost.rest.milliseconds;
  return fmt::format(
      "`gc.collect(); gc.freeze()` after the imports would shorten the pause to {} at best. If {} "
      "is filled during start-up, freezing after that would leave {}. {}",
      format_milliseconds(after_imports), spell_holder(largest.holder),
      format_milliseconds(after_imports - largest.milliseconds), kLimit);
}

std::string growing_under(const CollectionCost::Schedule& schedule) {
  if (schedule.full_collections == 0) return "no full collection";
  return fmt::format("about {} ({} in all)",
                     format_count(schedule.full_collections, "full collection"),
                     format_milliseconds(schedule.milliseconds));
}

}  // namespace

std::string name_of(const PackageCost& cost) {
  // In the order of PackageCost::Kind, from kStandardLibrary on.
  constexpr std::string_view kNames[] = {"(standard library)",
                                         "(interpreter)",
                                         "(system libraries)",
                                         "(mapped files)",
                                         "(native memory without an owner)",
                                         "(garbage)",
                                         "(free in the allocators)",
                                         "(stacks of threads)",
                                         "(unknown)"};
  if (cost.kind < PackageCost::Kind::kStandardLibrary) return cost.name;
  return std::string(kNames[static_cast<size_t>(cost.kind) -
                            static_cast<size_t>(PackageCost::Kind::kStandardLibrary)]);
}

std::string importers_of(const PackageCost& cost) {
  if (cost.kind == PackageCost::Kind::kOwn) return "your code";
  if (cost.imported_by.empty()) return "";
  return fmt::format("imported by {}{}{}", list_in_words(cost.imported_by, 3),
                     cost.through.empty() ? "" : ", through ", fmt::join(cost.through, " → "));
}

std::string limits_of(const PackageCosts& costs) {
  if (costs.knows_libraries) return "";
  return "This dump does not say how much of each library is resident, because it is from an older "
         "release or from the portable dumper. So the packages' libraries are not in their rows.";
}

// The estimate is rough, so it has two digits.
std::string format_milliseconds(double milliseconds) {
  if (milliseconds < 1) return "under 1 ms";
  if (milliseconds >= 995) return fmt::format("{:.1f} s", milliseconds / 1000);
  return fmt::format("{:.0f} ms",
                     milliseconds < 100 ? milliseconds : 10 * std::round(milliseconds / 10));
}

std::string summary_of(const CollectionCost& cost) {
  std::string summary =
      fmt::format("A full collection takes {}{} (an estimate). It examines {} and {}.",
                  cost.milliseconds < 1 ? "" : "about ", format_milliseconds(cost.milliseconds),
                  format_count(cost.objects, "object"), format_count(cost.references, "reference"));
  if (cost.frozen > 0)
    summary += fmt::format(" It skips {}.", format_count(cost.frozen, "frozen object"));
  return summary;
}

std::vector<std::string> advice_on(const CollectionCost& cost) {
  constexpr double kWorthShortening = 10;
  if (cost.milliseconds < kWorthShortening) return {"That is too short to be worth tuning."};
  std::vector<std::string> advice = {advice_on_freezing(cost)};
  if (cost.is_incremental) {
    advice.emplace_back(
        "This Python has the incremental collector. Only `gc.collect()` pauses for so long. The "
        "automatic collections do the same work in smaller steps, but one step may have to take "
        "in the whole of a large container.");
  }
  if (cost.is_free_threaded) {
    advice.emplace_back(
        "This Python is free-threaded. Every collection is a full one and stops all threads, but "
        "one starts only after the number of objects has risen by a quarter.");
  }
  if (const auto& now = cost.schedule) {
    advice.push_back(fmt::format(
        "With the thresholds ({}), growing to this size needs {}. The next comes once about {} "
        "more objects have stayed alive.",
        fmt::join(now->thresholds, ", "), growing_under(*now), format_count(now->objects_to_next)));
  }
  if (const auto& higher = cost.with_higher_threshold) {
    advice.push_back(fmt::format(
        "With `gc.set_threshold({})`, growing would need {}. A full collection is then rarer but "
        "no shorter, a young one takes {} instead of {}, and cycles are freed later.",
        higher->thresholds[0], growing_under(*higher),
        format_milliseconds(higher->young_milliseconds),
        format_milliseconds(cost.schedule->young_milliseconds)));
  }
  if (!cost.is_enabled) {
    advice.emplace_back(
        "Automatic collection was off when the dump was taken. `gcdump run` turns it off, unless "
        "it is given --keep-gc.");
  }
  return advice;
}

std::string method_of(const CollectionCost& cost) {
  return fmt::format(
      "The estimate follows the collector's lists and references in the dump, and gives each step "
      "a fixed cost that depends on whether its address would be in the processor's cache. Here, "
      "{} of the time is spent waiting for memory. The costs were measured on an x86-64 server, "
      "and the real pause is usually between half and twice the estimate. Freeing garbage takes "
      "further time.",
      format_share(cost.miss_share));
}

}  // namespace gcdump
