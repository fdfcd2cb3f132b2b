#include "analysis/stages/sums.h"

#include <algorithm>

namespace gcdump {
namespace {

// Adds each of `more` to the element of `sums` that is the same thing, or else appends it.
template <class Item, class IsSame, class Add>
void add_matching(std::vector<Item>& sums, const std::vector<Item>& more, IsSame is_same, Add add) {
  for (const Item& item : more) {
    const auto sum =
        std::ranges::find_if(sums, [&](const Item& other) { return is_same(item, other); });
    sum == sums.end() ? sums.push_back(item) : add(*sum, item);
  }
}

template <class Item>
void unite(std::vector<Item>& items, const std::vector<Item>& more) {
  add_matching(items, more, std::equal_to(), [](Item&, const Item&) {});
}

void add_details(Cycle& sum, const Cycle& other) {
  if (sum.frees) *sum.frees += other.frees.value_or(0);
  add_tallies(sum.bystanders, other.bystanders);
  add_tallies(sum.finalizers, other.finalizers);
  sum.pending_tasks += other.pending_tasks;
  for (size_t at = 0; at < std::min(sum.cut.size(), other.cut.size()); ++at)
    sum.cut[at].references += other.cut[at].references;
}

void add_details(Retention& sum, const Retention& other) {
  if (sum.entries.type == other.entries.type) sum.entries.add(other.entries);
  if (sum.heaviest.type == other.heaviest.type) sum.heaviest.add(other.heaviest);
  if (sum.views && other.views) {
    for (const auto figure : {&Views::count, &Views::used, &Views::kept})
      *sum.views.*figure += *other.views.*figure;
  }
  if (!sum.waiters || !other.waiters) return;
  sum.waiters->count += other.waiters->count;
  add_matching(
      sum.waiters->variables, other.waiters->variables,
      [](const auto& a, const auto& b) { return a.name == b.name; },
      [](auto& total, const auto& more) { total.bytes += more.bytes; });
}

void add_details(NativeMemory& sum, const NativeMemory& other) {
  add_matching(
      sum.blocks, other.blocks,
      [](const auto& a, const auto& b) { return a.mapped == b.mapped && a.size == b.size; },
      [](auto& total, const auto& more) {
        total.count += more.count;
        total.bytes += more.bytes;
      });
  std::ranges::stable_sort(sum.blocks, std::greater(), &NativeMemory::Blocks::bytes);
}

void add_details(Fragmentation& sum, const Fragmentation& other) {
  for (const auto figure :
       {&Fragmentation::arenas, &Fragmentation::sparse_arenas, &Fragmentation::free_bytes,
        &Fragmentation::used_bytes, &Fragmentation::trimmable})
    sum.*figure += other.*figure;
  add_matching(
      sum.survivors, other.survivors,
      [](const auto& a, const auto& b) {
        return to_expression(a.holder) == to_expression(b.holder);
      },
      [](auto& total, const auto& more) {
        total.objects += more.objects;
        total.bytes += more.bytes;
      });
}

void add_details(CopyOnWrite& sum, const CopyOnWrite& other) {
  sum.forks += other.forks;
  add_matching(
      sum.parts, other.parts,
      [](const auto& a, const auto& b) {
        return to_expression(a.holder) == to_expression(b.holder);
      },
      [](auto& total, const auto& more) { total.bytes += more.bytes; });
}

void add_details(ProtocolBreach&, const ProtocolBreach&) {}
void add_details(RisingRefcount&, const RisingRefcount&) {}

}  // namespace

void add_up(Finding& sum, Finding other) {
  if (other.bytes > sum.bytes) {
    std::swap(sum, other);
    sum.pids = std::move(other.pids);
  }
  for (const auto figure :
       {&Finding::instances, &Finding::objects, &Finding::bytes, &Finding::native_bytes})
    sum.*figure += other.*figure;
  add_tallies(sum.types, other.types);
  add_tallies(sum.open_files, other.open_files);
  unite(sum.modules, other.modules);
  unite(sum.mistakes, other.mistakes);
  sum.basis = std::min(sum.basis, other.basis);
  sum.harmless &= other.harmless;
  std::visit(
      [&]<class Each>(Each& details) {
        if (const Each* more = other.as<Each>()) add_details(details, *more);
      },
      sum.details);
}

}  // namespace gcdump
