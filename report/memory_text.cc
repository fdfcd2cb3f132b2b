#include "report/memory_text.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <algorithm>
#include <cmath>
#include "support/quantity.h"

namespace gcdump {

std::vector<ShownPart> shown_parts(const MemoryLedger& ledger) {
  static_assert(std::size(kLedgerParts) == 8);
  return {
      {"objects", "Python objects", "Python objects", ledger.objects},
      {"native_owned", "native memory owned by objects",
       "native memory that objects own (inferred)", ledger.native_owned - ledger.shared_owned},
      {"shared_memory", "shared memory", "shared memory", ledger.shared_memory()},
      {"native_other", "other native memory", "other native memory", ledger.native_other},
      {"pymalloc_free", "free in pymalloc", "free in pymalloc", ledger.pymalloc_free},
      {"malloc_free", "free in malloc", "free in malloc", ledger.malloc_free},
      {"files", "libraries and files", "libraries and files", ledger.files - ledger.shared_unowned},
      {"stacks", "stacks", "threads' stacks", ledger.stacks},
      {"unknown", "unknown", "unknown", ledger.unknown},
  };
}

std::string ledger_line(const HeapFacts& heap, const HeapFacts* before) {
  constexpr int64_t kLeastListed = 64 << 10;
  if (!heap.has_ledger || (before != nullptr && !before->has_ledger)) return "";
  const std::vector<ShownPart> now = shown_parts(heap.memory);
  const std::vector<ShownPart> then = shown_parts(before ? before->memory : MemoryLedger());
  const auto figure = [&](size_t at) {
    return static_cast<int64_t>(now[at].bytes - then[at].bytes);
  };
  const auto size = [&](int64_t bytes) {
    return before == nullptr ? format_bytes(bytes) : format_bytes_change(bytes);
  };
  int64_t total = 0;
  for (size_t at = 0; at < now.size(); ++at) total += std::abs(figure(at));
  const int64_t least = std::max(kLeastListed, total / 25);
  std::vector<std::string> parts;
  int64_t rest = 0;
  for (size_t at = 0; at < now.size(); ++at) {
    if (std::abs(figure(at)) >= least || now[at].key == "objects") {
      parts.push_back(fmt::format("{} {}", now[at].brief, size(figure(at))));
    } else {
      rest += figure(at);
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
  for (const ShownPart& part : shown_parts(ledger)) {
    std::string title(part.title);
    if (part.key == "shared_memory")
      title += fmt::format(", of which objects own {}", format_bytes(ledger.shared_owned));
    if (part.key == "pymalloc_free")
      title += fmt::format(", in {}", format_count(ledger.pymalloc_arenas, "arena"));
    if (part.key == "malloc_free" && !heap.allocators.empty()) {
      for (const AllocatorRecord& allocator : heap.allocators) {
        title +=
            fmt::format("{} {} in {}", &allocator == heap.allocators.data() ? ", of which" : ",",
                        format_bytes(allocator.free), allocator.name);
        if (allocator.delayed > 0)
          title +=
              fmt::format(" ({} of it waits for other threads)", format_bytes(allocator.delayed));
      }
    } else if (part.key == "malloc_free") {
      title +=
          fmt::format(", in {}; malloc_trim would return {}",
                      format_count(ledger.malloc_arenas, "arena"), format_bytes(ledger.trimmable));
    }
    if (part.bytes > 0)
      table.add({format_bytes(part.bytes),
                 format_share(static_cast<double>(part.bytes) / static_cast<double>(ledger.rss)),
                 title});
  }
  return table.text(style);
}

std::string format_share(double share) {
  return share < 0.005 ? "<1%" : fmt::format("{}%", std::lround(100 * share));
}

}  // namespace gcdump
