#include "analysis/service/copied_pages.h"

#include "analysis/identity/fingerprint.h"
#include "analysis/memory/holders.h"

namespace gcdump {
namespace {

// ForkPages::Page in bytes, where each page is shared out among the objects on it.
struct PageShares {
  int64_t objects = 0;  // on pages that were copied
  double copied = 0;
  double collected = 0;
  double inherited_apart = 0;
  double copied_apart = 0;

  void add(const PageShares& other) {
    objects += other.objects;
    copied += other.copied;
    collected += other.collected;
    inherited_apart += other.inherited_apart;
    copied_apart += other.copied_apart;
  }
  // The fraction of the pages that the forks have copied by using the objects.
  double used() const { return inherited_apart > 0 ? copied_apart / inherited_apart : 0; }
};

std::vector<PageShares> shares_by_pattern(const PathPatterns& patterns, const ForkPages& forks) {
  const Heap& heap = patterns.collected().heap;
  const auto& visits = patterns.paths().visits();
  std::vector<uint32_t> objects_on(forks.pages().size());
  for (const ShortestPaths::Visit& visit : visits)
    ++objects_on[forks.page_of(heap.id(visit.object))];
  std::vector<PageShares> shares(patterns.all().size());
  for (ShortestPaths::Position position = 0; position < visits.size(); ++position) {
    const uint32_t number = forks.page_of(heap.id(visits[position].object));
    const ForkPages::Page& page = forks.pages()[number];
    const double bytes = static_cast<double>(forks.page_size()) / objects_on[number];
    shares[patterns.at(position)].add({page.copied > 0 ? 1 : 0, bytes * page.copied,
                                       bytes * page.collected, bytes * page.inherited_apart,
                                       bytes * page.copied_apart});
  }
  return shares;
}

struct HolderShares {
  PageShares sum;
  double used = 0;

  // Where the forks have used a holder's strings and numbers, they have also used the containers
  // that lead to those, and so would have copied that much of them without any collection.
  double by_collector() const { return sum.collected * (1 - used); }
};

// The last is for the objects that belong to none of the holders.
std::vector<HolderShares> shares_by_holder(const std::vector<PageShares>& shares,
                                           const Suspects& holders) {
  const size_t rest = holders.list.size();
  std::vector<HolderShares> sums(rest + 1);
  const auto holder_of = [&](size_t pattern) -> HolderShares& {
    return sums[std::min<size_t>(holders.members[pattern], rest)];
  };
  for (size_t pattern = 0; pattern < shares.size(); ++pattern)
    holder_of(pattern).sum.add(shares[pattern]);
  for (HolderShares& holder : sums) holder.used = holder.sum.used();
  // Code that reads one field of each row has used every row.
  for (size_t pattern = 0; pattern < shares.size(); ++pattern) {
    HolderShares& holder = holder_of(pattern);
    if (shares[pattern].inherited_apart >= holder.sum.inherited_apart / 20)
      holder.used = std::max(holder.used, shares[pattern].used());
  }
  // A few pages say nothing about many.
  for (HolderShares& holder : sums) {
    if (holder.sum.inherited_apart < holder.sum.collected / 50) holder.used = 0;
  }
  return sums;
}

Finding copies_under(const Finding& holder, CopyOnWrite copies) {
  Finding finding{.basis = Basis::kObserved,
                  .instances = holder.instances,
                  .objects = holder.objects,
                  .path = holder.path,
                  .holder_hops = holder.holder_hops,
                  .holder = holder.holder,
                  .example_id = holder.example_id};
  for (const CopyOnWrite::Part& part : copies.parts) finding.bytes += part.bytes;
  std::string identity(copies.is_by_collector ? kIdentityOfCollectorWrites : holder.identity);
  finding.details = std::move(copies);
  identify(finding, std::move(identity));
  return finding;
}

}  // namespace

std::vector<Finding> find_copied_pages(HeapSession& parent, const ForkPages& forks, int64_t least) {
  if (static_cast<int64_t>(forks.copied_bytes()) < least) return {};
  const PathPatterns& patterns = parent.complete_patterns();
  const std::vector<PageShares> shares = shares_by_pattern(patterns, forks);
  std::vector<Amount> amounts;
  amounts.reserve(shares.size());
  for (const PageShares& share : shares)
    amounts.push_back({share.objects, static_cast<int64_t>(share.copied)});
  const Suspects holders = find_holders(parent, patterns, std::move(amounts), least);
  const std::vector<HolderShares> sums = shares_by_holder(shares, holders);

  std::vector<Finding> findings;
  CopyOnWrite collector{.is_by_collector = true, .forks = forks.forks()};
  const Finding no_holder;
  std::pair<uint64_t, const Finding*> largest{0, &no_holder};
  for (size_t at = 0; at < sums.size(); ++at) {
    const Finding& holder = at < holders.list.size() ? holders.list[at].finding : no_holder;
    const auto by_collector = static_cast<uint64_t>(sums[at].by_collector());
    if (by_collector > 0) collector.parts.push_back({holder.holder, by_collector});
    if (&holder != &no_holder && by_collector > largest.first) largest = {by_collector, &holder};
    // Nothing can be done about the use of modules, classes and functions.
    const auto by_use = static_cast<int64_t>(sums[at].sum.copied - sums[at].by_collector());
    if (&holder == &no_holder || by_use < least) continue;
    findings.push_back(copies_under(
        holder,
        {.forks = forks.forks(), .parts = {{holder.holder, static_cast<uint64_t>(by_use)}}}));
  }
  std::ranges::stable_sort(collector.parts, std::greater(), &CopyOnWrite::Part::bytes);
  // It is named after a holder unless nearly all of it is in modules.
  const bool has_holder = !collector.parts.empty() && largest.first >= collector.parts[0].bytes / 8;
  Finding collected = copies_under(has_holder ? *largest.second : no_holder, std::move(collector));
  if (static_cast<int64_t>(collected.bytes) >= least) findings.push_back(std::move(collected));
  return findings;
}

}  // namespace gcdump
