#include "analysis/liveness/collected_heap.h"

#include <fmt/format.h>

#include <algorithm>

#include "analysis/liveness/interruption.h"
#include "analysis/naming/stacks.h"
#include "collector/marker.h"
#include "support/background.h"
#include "support/quantity.h"

namespace gcdump {
namespace {

MemoryLedger ledger_of(const Heap& heap) {
  if (const std::optional<LedgerRecord>& ledger = heap.memory().ledger) return ledger->figures;
  const uint64_t rss = heap.header().rss;
  const uint64_t objects = std::min(rss, heap.total_size());
  return {.rss = rss, .objects = objects, .unknown = rss - objects};
}

// Cores come from Linux, whatever reads them.
std::string name_of_signal(uint32_t number) {
  constexpr std::pair<uint32_t, std::string_view> kNames[] = {
      {3, "SIGQUIT"},  {4, "SIGILL"},   {6, "SIGABRT"},  {7, "SIGBUS"}, {8, "SIGFPE"},
      {11, "SIGSEGV"}, {24, "SIGXCPU"}, {25, "SIGXFSZ"}, {31, "SIGSYS"}};
  for (const auto& [known, name] : kNames) {
    if (known == number) return std::string(name);
  }
  return fmt::format("signal {}", number);
}

std::optional<Ending> ending_of(const Heap& heap) {
  if (heap.header().signal == 0) return std::nullopt;
  Ending ending{name_of_signal(heap.header().signal)};
  for (const Stack& stack : running_stacks(heap)) {
    if (stack.id != heap.header().signal_thread) continue;
    const StackFrame& frame = stack.own_frame();
    ending = {ending.signal, frame.function, frame.place,
              &frame == stack.frames.data() ? "" : stack.frames[0].function};
  }
  return ending;
}

// Where the order is not that of age, cycles of one shape should still start at the same member.
void sort_by_type(const Heap& heap, std::span<ObjectIndex> objects) {
  std::vector<std::vector<ObjectIndex>> by_type(heap.types().size());
  for (const ObjectIndex object : objects) by_type[heap.object(object).type].push_back(object);
  std::erase_if(by_type, [](const auto& some) { return some.empty(); });
  std::ranges::stable_sort(by_type, {}, [&](const auto& some) -> std::string_view {
    return heap.type_of(some[0]).name;
  });
  auto next = objects.begin();
  for (const auto& some : by_type) next = std::ranges::copy(some, next).out;
}

// A start that a later one leads to is not needed, and no start leads to a later one.
BigVector<ObjectIndex> find_unreachable_entries(const CollectedHeap& collected) {
  const Heap& heap = collected.heap;
  // A class says more than its dict does, though the dict is the older.
  BigVector<ObjectIndex> unreachable;
  for (const bool containers : {false, true}) {
    const size_t first = unreachable.size();
    collected.reachable.for_each_missing([&](ObjectIndex object) {
      const Role role = collected.vocabulary.role(object);
      if ((is_container(role) || role == Role::kCell) == containers) unreachable.push_back(object);
    });
    if (heap.header().free_threaded) sort_by_type(heap, std::span(unreachable).subspan(first));
  }
  const auto starts_among = [&](const BigVector<ObjectIndex>& candidates) {
    BigVector<ObjectIndex> starts;
    Marker<Follow::kEveryReference> marker(heap, collected.reachable.copy());
    for (size_t at = 0; at < candidates.size(); ++at) {
      if (!marker.mark(candidates[at])) continue;
      starts.push_back(candidates[at]);
      if (at + 1 < candidates.size()) marker.spread();
    }
    std::reverse(starts.begin(), starts.end());
    return starts;
  };
  return starts_among(starts_among(unreachable));
}

}  // namespace

CollectedHeap::CollectedHeap(Heap& heap, int generation, Timing timing)
    : heap(heap), generation(generation), vocabulary(heap) {
  const auto count = [this] {
    external = count_external_references(this->heap);
    reachability = find_reachability(this->heap, external);
  };
  const auto collect_heap = [this, &heap] {
    collection = collect(heap, {.generation = this->generation});
  };
  if (timing == Timing::kAtOnce) {
    auto counting = in_background(count);
    collect_heap();
    counting.get();
    finish_collection(heap);
    return;
  }
  // One after the other, which leaves a core for the caller's work.
  done_ = in_background([=, this, &heap] {
    count();
    collect_heap();
    finish_collection(heap);
  });
}

void CollectedHeap::wait() const {
  if (done_.valid()) std::shared_future(done_).get();
}

void CollectedHeap::finish_collection(Heap& mutable_heap) {
  // The collector notices a short refcount only if the visits all come from what it examines.
  const std::vector<ObjectIndex> pinned = external.overvisited_objects();
  if (std::any_of(pinned.begin(), pinned.end(), [&](ObjectIndex object) {
        return collection.verdict(object) != Verdict::kAlive;
      })) {
    collection = collect(mutable_heap, {.generation = generation, .pinned = pinned});
  }
  reachable = reachability.from_outside.copy();
  for (const ObjectIndex object : collection.garbage) reachable.erase(object);
}

HeapFacts CollectedHeap::facts() const {
  HeapFacts facts{
      .name = heap.name(),
      .header = heap.header(),
      .objects = heap.defined_count() -
                 std::min<uint64_t>(heap.defined_count(), heap.memory().structures.size()),
      .tracked = heap.tracked_count(),
      .interpreters = heap.interpreters().size() + 1,
      .bytes = heap.total_size(),
      .native_bytes = heap.total_native_size(),
      .memory = ledger_of(heap),
      .has_ledger = heap.memory().ledger.has_value(),
      .allocator = heap.memory().ledger ? heap.memory().ledger->allocator : "",
      .allocators = heap.memory().allocators,
      .unowned = heap.memory().unowned,
      .ending = ending_of(heap),
      .caveats = heap.caveats()};
  for (const std::string& text : collection.caveats) facts.caveats.push_back({text});

  constexpr size_t kMostWarnings = 3;
  std::vector<Overvisited> harmful = external.overvisited;
  std::erase_if(harmful, [](const Overvisited& entry) { return entry.harmless || entry.in_flux; });
  for (const auto& [object, visits, harmless, in_flux] : harmful) {
    if (facts.warnings.size() == kMostWarnings) {
      facts.warnings.push_back(
          fmt::format("{}: the same goes for {}", heap.name(),
                      format_count(harmful.size() - kMostWarnings, "more object")));
      break;
    }
    facts.warnings.push_back(fmt::format(
        "{0}: {1} {2} ({2:#x}) has refcount {3}, lower than the {4} to it; it counts as "
        "alive",
        heap.name(), heap.type_of(object).name, heap.id(object), heap.object(object).refcount,
        format_count(visits, "reference")));
  }
  if (heap.header().lacks_registers()) excuse_interruption(facts);
  return facts;
}

const BigVector<ObjectIndex>& CollectedHeap::unreachable_entries() const {
  std::call_once(entries_found_, [this] { entries_ = find_unreachable_entries(*this); });
  return entries_;
}

}  // namespace gcdump
