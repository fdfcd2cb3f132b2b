#include "analysis/observation/observed_stacks.h"

#include <algorithm>
#include <set>

#include "analysis/memory/native_causes.h"
#include "analysis/observation/entrances.h"

namespace gcdump {
namespace {

using Event = StackSample::Event;

bool has_stayed(const WeighedSample& each) { return !each.sample->is_removed; }

void add_sites(const ObservedStack& stack, Finding& finding) {
  const auto own = std::ranges::find_if(stack.frames, &ObservedStack::Frame::is_own);
  const auto installed = std::find_if(stack.frames.begin(), own, [](const auto& frame) {
    return is_installed_package(frame.place.file);
  });
  for (const auto frame : {own, installed != own ? installed : stack.frames.begin()}) {
    if (frame == stack.frames.end()) continue;
    const Site site{.role = stack.is_store ? Site::Role::kKeeps : Site::Role::kAllocates,
                    .basis = Basis::kObserved,
                    .place = frame->place,
                    .function = frame->function,
                    .is_certain = !stack.is_store || frame == stack.frames.begin(),
                    .is_from_stack = true,
                    .starts = stack.starts.has_value()};
    const auto is_same = [&](const Site& other) {
      return other.role == site.role && other.place.line == site.place.line &&
             other.place.file == site.place.file;
    };
    if (std::ranges::none_of(finding.sites, is_same)) finding.sites.push_back(site);
  }
}

}  // namespace

ObservedStacks::ObservedStacks(HeapSession& session, const Suspects& suspects)
    : session_(session), suspects_(suspects) {
  const Heap& heap = session.heap();
  if (heap.stack_samples().empty()) return;
  for (const StackSample& sample : heap.stack_samples()) {
    objects_[sample.holder];
    objects_[sample.address];
  }
  for (const BlockOwner& owner : heap.block_owners()) {
    owners_[owner.address] = &owner;
    if (owner.has_object) objects_[heap.id(owner.object)];
  }
  find_objects();
}

void ObservedStacks::find_objects() {
  const Heap& heap = session_.heap();
  const PathPatterns& patterns = session_.patterns();
  const auto& visits = patterns.paths().visits();
  BigVector<float> below(visits.size());
  for (auto position = static_cast<ShortestPaths::Position>(visits.size()); position-- > 0;) {
    const ShortestPaths::Visit& visit = visits[position];
    below[position] += static_cast<float>(heap.size(visit.object));
    if (visit.parent != ShortestPaths::kNoParent) below[visit.parent] += below[position];
    if (const auto named = objects_.find(heap.id(visit.object)); named != objects_.end())
      named->second = {patterns.at(position), below[position]};
  }
}

ObservedStacks::Found ObservedStacks::found(uint64_t id) const {
  return id == 0 ? Found{} : objects_.at(id);
}

// Where containers inside the holder grow, the holder sees only the first store for each of them.
ObservedStacks::Samples ObservedStacks::stores_of(size_t suspect) const {
  constexpr size_t kConvincing = 3;
  const PathPatterns& patterns = session_.patterns();
  std::set<std::pair<PatternIndex, std::string_view>> entrances;
  std::vector<Entrance> all = entrances_of(patterns, suspects_, suspects_.list[suspect]);
  // Objects that are new since the first dump may have been growing in place since the plan.
  if (const auto own = assignable_reference(patterns, suspects_.list[suspect].entry))
    all.push_back(*own);
  for (const Entrance& entrance : all) {
    entrances.emplace(
        entrance.is_replaced() ? patterns.all()[entrance.pattern].parent : entrance.pattern,
        entrance.variable);
  }
  Samples outer;
  Samples nested;
  for (const StackSample& sample : session_.heap().stack_samples()) {
    const PatternIndex holder = found(sample.holder).pattern;
    if (sample.event != Event::kStore || (sample.holder != 0 && holder == PathPattern::kNoParent))
      continue;
    const WeighedSample weighed{&sample, found(sample.address).bytes_below};
    if (entrances.contains({holder, sample.variable})) {
      outer.push_back(weighed);
    } else if (sample.variable.empty() && holder != PathPattern::kNoParent &&
               suspects_.members[holder] == suspect) {
      nested.push_back(weighed);
    }
  }
  const size_t nested_count = std::ranges::count_if(nested, has_stayed);
  Samples& samples =
      nested_count >= kConvincing || std::ranges::none_of(outer, has_stayed) ? nested : outer;
  // A store whose item is not known counts as a typical one.
  std::vector<double> known;
  for (const WeighedSample& each : samples) {
    if (has_stayed(each) && each.bytes > 0) known.push_back(each.bytes);
  }
  std::ranges::sort(known);
  const double typical = known.empty() ? 1 : known[known.size() / 2];
  for (WeighedSample& each : samples)
    each.bytes = (each.bytes > 0 ? each.bytes : typical) * static_cast<double>(each.sample->amount);
  return samples;
}

ObservedStacks::Samples ObservedStacks::allocations_of(size_t suspect, const Finding& finding,
                                                       bool of_tasks) const {
  const auto is_member = [&](uint64_t id) {
    const PatternIndex pattern = found(id).pattern;
    if (pattern == PathPattern::kNoParent || suspects_.members[pattern] != suspect ||
        suspects_.amounts[pattern].bytes <= 0)
      return false;
    const Type& type = session_.vocabulary().type(session_.patterns().all()[pattern].type);
    return !of_tasks || type.role == Role::kTask || type.family == Family::kCoroutine;
  };
  const auto is_owned = [&](uint64_t block) {
    const auto owner = owners_.find(block);
    if (owner == owners_.end()) return false;
    if (owner->second->has_object) return is_member(session_.heap().id(owner->second->object));
    const NativeMemory* memory = finding.as<NativeMemory>();
    return memory != nullptr && is_memory_of_library(*memory, owner->second->library);
  };
  Samples samples;
  for (const StackSample& sample : session_.heap().stack_samples()) {
    if (sample.event == Event::kObject && (sample.is_removed || is_member(sample.address)))
      samples.push_back({&sample, found(sample.address).bytes_below});
    if (sample.event == Event::kBlock && (sample.is_removed || is_owned(sample.address)))
      samples.push_back({&sample, static_cast<double>(sample.amount)});
  }
  return samples;
}

ObservedStacks::Samples ObservedStacks::thread_starts_of(const Finding& finding) const {
  // A sample has the thread pointer, which on arm64 lies a little above the thread's id.
  constexpr uint64_t kLargestThreadRecord = 4096;
  const auto site = std::ranges::find(finding.sites, Site::Role::kWaits, &Site::role);
  if (site == finding.sites.end()) return {};
  std::set<uint64_t, std::greater<>> waiting;
  for (const Stack& stack : session_.stacks()) {
    const auto is_site = [&](const StackFrame& frame) {
      return frame.place.line == site->place.line && frame.place.file == site->place.file;
    };
    if (std::ranges::any_of(stack.frames, is_site)) waiting.insert(stack.id);
  }
  Samples samples;
  for (const StackSample& sample : session_.heap().stack_samples()) {
    const auto id = waiting.lower_bound(sample.address);
    const bool waits = id != waiting.end() && sample.address - *id < kLargestThreadRecord;
    if (sample.event == Event::kThread && (sample.is_removed || waits))
      samples.push_back({&sample, 1});
  }
  return samples;
}

ObservedStack::Frame ObservedStacks::describe(const PythonFrame& frame, bool is_caller) {
  SiteFinder& sites = session_.sites();
  const Place recorded{frame.file, frame.line};
  const Place place = is_caller ? sites.place_of_call(recorded) : recorded;
  return {place, frame.function, sites.text_of(place), sites.package_of(frame.file)};
}

void ObservedStacks::add_stacks(const Samples& samples, const ObservedStack& sort,
                                Finding& finding) {
  constexpr size_t kMostStacks = 5;
  std::vector<SampleGroup> groups = tally_stacks(samples);
  std::erase_if(groups, [](const SampleGroup& group) {
    return group.typical->frames.empty() && group.typical->native_frames.empty();
  });
  double bytes = 0;
  uint64_t total = 0;
  for (const SampleGroup& group : groups) {
    bytes += group.bytes;
    total += group.count;
  }
  for (const SampleGroup& group : std::span(groups).first(std::min(groups.size(), kMostStacks))) {
    ObservedStack& stack = finding.stacks.emplace_back(sort);
    stack.count = group.count;
    stack.total = total;
    stack.share = bytes > 0 ? group.bytes / bytes : 0;
    for (const SampleGroup& other : groups)
      stack.count_at_line += have_same_lines(*group.typical, *other.typical) ? other.count : 0;
    for (const PythonFrame& frame : group.typical->frames)
      stack.frames.push_back(describe(frame, !stack.frames.empty()));
    for (const auto& [file, offset, function] : group.typical->native_frames) {
      stack.native_frames.push_back(
          {file, offset, function,
           is_installed_package(file) ? session_.sites().package_of(file) : ""});
    }
  }
}

void ObservedStacks::add_to(size_t suspect, Finding& finding) {
  if (objects_.empty()) return;
  const Waiters* waiters = finding.waiters();
  if (waiters != nullptr && waiters->kind != StackKind::kGreenlet) {
    add_stacks(waiters->kind == StackKind::kThread ? thread_starts_of(finding)
                                                   : allocations_of(suspect, finding, true),
               {.starts = waiters->kind}, finding);
  } else if (finding.retention() != nullptr) {
    add_stacks(stores_of(suspect), {.is_store = true}, finding);
  }
  if (finding.stacks.empty()) add_stacks(allocations_of(suspect, finding, false), {}, finding);
  for (const ObservedStack* stack : main_stacks(finding)) add_sites(*stack, finding);
}

}  // namespace gcdump
