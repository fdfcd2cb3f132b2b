#include "report/memory_text.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <algorithm>
#include <cmath>
#include "support/quantity.h"

namespace gcdump {
namespace {

struct Part {
  std::string_view key;
  std::string_view brief;
  std::string_view title;
};

constexpr Part kParts[] = {
    {"objects", "Python objects", "Python objects"},
    {"native_owned", "native memory owned by objects", "native memory that objects own (inferred)"},
    {"native_other", "other native memory", "other native memory"},
    {"pymalloc_free", "free in pymalloc", "free in pymalloc"},
    {"malloc_free", "free in malloc", "free in malloc"},
    {"files", "libraries and files", "libraries and files"},
    {"stacks", "stacks", "threads' stacks"},
    {"unknown", "unknown", "unknown"},
};
static_assert(std::size(kParts) == std::size(kLedgerParts));

const Part& part_named(std::string_view key) { return *std::ranges::find(kParts, key, &Part::key); }

}  // namespace

std::string_view part_title(std::string_view key) { return part_named(key).title; }

std::string ledger_line(const HeapFacts& heap, const HeapFacts* before) {
  constexpr int64_t kLeastListed = 64 << 10;
  if (!heap.has_ledger || (before != nullptr && !before->has_ledger)) return "";
  const auto figure = [&](const LedgerKey& key) {
    return static_cast<int64_t>(heap.memory.*key.figure -
                                (before == nullptr ? 0 : before->memory.*key.figure));
  };
  const auto size = [&](int64_t bytes) {
    return before == nullptr ? format_bytes(bytes) : format_bytes_change(bytes);
  };
  int64_t total = 0;
  for (const LedgerKey& key : kLedgerParts) total += std::abs(figure(key));
  const int64_t least = std::max(kLeastListed, total / 25);
  std::vector<std::string> parts;
  int64_t rest = 0;
  for (const LedgerKey& key : kLedgerParts) {
    if (std::abs(figure(key)) >= least || key.name == "objects") {
      parts.push_back(fmt::format("{} {}", part_named(key.name).brief, size(figure(key))));
    } else {
      rest += figure(key);
    }
  }
  // The small parts always change a little, which says nothing beside a large change.
  const int64_t least_rest = std::max(kLeastListed, before == nullptr ? 0 : total / 50);
  if (std::abs(rest) >= least_rest) parts.push_back("other " + size(rest));
  return fmt::format("{}", fmt::join(parts, " · "));
}

std::string ledger_table(const HeapFacts& heap, const Style& style) {
  if (!heap.has_ledger) return "";
  const MemoryLedger& ledger = heap.memory;
  Table table({"resident", "share", ledger.estimated ? "part (estimated)" : "part"});
  for (const LedgerKey& key : kLedgerParts) {
    const uint64_t bytes = ledger.*key.figure;
    std::string title(part_title(key.name));
    if (key.name == "pymalloc_free")
      title += fmt::format(", in {}", format_count(ledger.pymalloc_arenas, "arena"));
    if (key.name == "malloc_free" && !heap.allocators.empty()) {
      for (const AllocatorRecord& allocator : heap.allocators) {
        title +=
            fmt::format("{} {} in {}", &allocator == heap.allocators.data() ? ", of which" : ",",
                        format_bytes(allocator.free), allocator.name);
      }
    } else if (key.name == "malloc_free") {
      title +=
          fmt::format(", in {}; malloc_trim would return {}",
                      format_count(ledger.malloc_arenas, "arena"), format_bytes(ledger.trimmable));
    }
    if (bytes > 0)
      table.add({format_bytes(bytes),
                 format_share(static_cast<double>(bytes) / static_cast<double>(ledger.rss)),
                 title});
  }
  return table.text(style);
}

std::string format_share(double share) {
  return share < 0.005 ? "<1%" : fmt::format("{}%", std::lround(100 * share));
}

}  // namespace gcdump
