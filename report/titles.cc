#include "report/titles.h"

#include <fmt/format.h>

#include <algorithm>

#include "report/wording.h"
#include "support/quantity.h"

namespace gcdump {
namespace {

class Title {
 public:
  explicit Title(const Finding& finding) : finding_(finding), own_bytes_(own_bytes(finding)) {}

  std::string operator()(const Cycle& cycle) const {
    uint64_t bytes = own_bytes_;
    for (const Claim& claim : finding_.claims) {
      if (const auto* earlier = std::get_if<EarlierSize>(&claim.fact)) bytes += earlier->bytes;
    }
    const std::string subject =
        !finding_.held_by.empty()
            ? fmt::format("{} {} with finalizers", format_count(finding_.instances),
                          cycle.finalizers.size() > 1
                              ? "objects"
                              : objects_noun(finding_.instances, cycle.finalizers[0].type))
            : fmt::format("{} through {}", format_count(finding_.instances, "cycle"),
                          cycle.is_made_at_run_time ? finding_.identity
                                                    : spell_object(finding_.path.hops[0]));
    const std::string_view how_long =
        cycle.kind == Kind::kResurrection    ? "until a collection runs the finalizers"
        : cycle.kind == Kind::kUncollectable ? "forever, in gc.garbage"
        : cycle.kind == Kind::kHiddenCycle   ? "forever, unseen by the collector"
                                             : "until the next collection";
    return fmt::format("{}{} {} {} {}", subject, library(),
                       finding_.instances == 1 ? "keeps" : "keep", format_bytes(bytes), how_long);
  }

  std::string operator()(const ProtocolBreach& breach) const {
    // In the order of ProtocolBreach::Rule.
    constexpr std::string_view kBreaches[] = {
        "whose tp_traverse visits an object more often than it is referenced",
        "whose refcount is lower than the number of references found",
        "on a garbage cycle that is never freed, because no member has a tp_clear",
        "still tracked with a refcount of 0, which the collector may free a second time",
        "with a reference to its heap type that the collector does not see",
        "with a reference to a container that the collector does not see",
        "with references to containers, but no tp_clear"};
    return fmt::format("{} {}", count_objects(finding_.instances, {finding_.culprit}),
                       kBreaches[static_cast<size_t>(breach.rule)]);
  }

  std::string operator()(const Growth& growth) const {
    const std::string size = format_bytes(own_bytes_);
    if (growth.entries.count > 0)
      return retention(fmt::format("gained {} (+{})",
                                   count_objects(growth.entries.count, growth.entries.type), size));
    if (growth.added_references > 0)
      return retention(fmt::format("gained {} to existing objects (+{})",
                                   format_count(growth.added_references, "reference"), size));
    return retention(fmt::format("grew by {}, in an existing {}", size, growth.entries.type.name));
  }

  std::string operator()(const Holder& holder) const {
    return retention(fmt::format("keeps {} in {}", format_bytes(own_bytes_),
                                 holder.is_spread_out
                                     ? format_count(finding_.objects, "object")
                                     : count_objects(holder.entries.count, holder.entries.type)));
  }

  std::string operator()(const Unowned& unowned) const {
    if (unowned.waiters) return waiting(*unowned.waiters);
    return fmt::format(
        "{} new {} (+{}) that nothing in the heap refers to", format_count(finding_.instances),
        objects_noun(finding_.instances, unowned.entries.type), format_bytes(own_bytes_));
  }

  std::string operator()(const RisingRefcount&) const {
    const Hop& object = finding_.path.object_at(finding_.path.hops.size());
    const std::string subject =
        object.is(Family::kNone) ? "None"
        : object.has_own_name    ? object.label
        : finding_.holder.empty()
            ? "a shared " + spell_object(object)
            : fmt::format("the {} at {}", spell_object(object), holder_of(finding_));
    return fmt::format("the refcount of {} rose by {}, and nothing in the heap explains that",
                       subject, format_count(finding_.instances));
  }

  std::string operator()(const NativeMemory& memory) const {
    using enum NativeMemory::Source;
    const std::string size = (finding_.is_change ? "+" : "") + format_bytes(own_bytes_);
    if (memory.source == kStacks) return size + " in the C stacks of threads";
    if (memory.source == kThreads) return size + " of C data that belongs to threads";
    if (memory.source == kFiles) return size + " of mapped libraries and files";
    if (memory.source == kShared) return size + " of shared memory that no Python object owns";
    if (memory.source == kNotInDump)
      return size + " outside Python's objects, which this dump cannot account for";
    if (memory.source == kUnknown) {
      return memory.name.empty()
                 ? size + " that cannot be accounted for"
                 : fmt::format("{} in the heap of {}, which gcdump cannot read", size, memory.name);
    }
    return fmt::format("{} ({}) that {}", describe_blocks(finding_, memory)[0], size,
                       memory.source == kLost
                           ? "nothing points to"
                           : fmt::format("only the C variables of {}{} lead to", memory.name,
                                         memory.package.empty() ? "" : " in " + memory.package));
  }

  std::string operator()(const Fragmentation& free) const {
    return fmt::format("{}{} is free, but {}{} has not returned it to the system",
                       format_bytes(own_bytes_), finding_.is_change ? " more" : "",
                       name_of(free.allocator), free.file.empty() ? "" : library());
  }

  std::string operator()(const CopyOnWrite& copies) const {
    return fmt::format("{} {} copied {} of pages with {}{}, {}",
                       format_count(copies.forks, "worker"), copies.forks == 1 ? "has" : "have",
                       format_bytes(own_bytes_),
                       finding_.holder.empty() ? "the objects of imported modules"
                                               : "the objects of " + holder_of(finding_),
                       copies.parts[0].bytes < own_bytes_ - own_bytes_ / 10 ? " and others" : "",
                       copies.is_by_collector ? "because the collector wrote to them"
                                              : "by changing their reference counts");
  }

 private:
  std::string library() const {
    // A root such as the interpreter's state is not inside the library that fills it.
    const bool is_root = finding_.holder.size() == 1 && finding_.holder[0].is(Family::kRoot) &&
                         finding_.waiters() == nullptr;
    return finding_.library.empty() || is_root ? "" : fmt::format(" (inside {})", finding_.library);
  }

  Tally parts_that_are(PartOf::Relation relation) const {
    Tally sum;
    for (const Finding& part : finding_.parts) {
      if (part.part_of && part.part_of->relation == relation)
        sum.add({.count = 1, .bytes = part.bytes});
    }
    return sum;
  }

  std::string waiting(const Waiters& waiters) const {
    const std::string on = !waiters.callee.empty() ? fmt::format(", on {}()", waiters.callee)
                           : waiters.awaited       ? fmt::format(", on {}", waiters.awaited->name)
                                                   : "";
    const bool has_holder = waiters.kind == StackKind::kTask && !finding_.holder.empty();
    return fmt::format("{}{} {}s wait in {}(){}{}, and keep {}{}", format_count(waiters.count),
                       finding_.is_change ? " more" : "", name_of(waiters.kind), waiters.function,
                       library(), on, format_bytes(own_bytes_),
                       has_holder ? "; they are held by " + holder_of(finding_) : "");
  }

  // `what` says what the holder did, and is used unless several holders make up the cause.
  std::string retention(const std::string& what) const {
    if (const Waiters* waiters = finding_.waiters()) return waiting(*waiters);
    const std::string_view verb = finding_.is_change ? "grew by" : "keeps";
    const Tally numbered = parts_that_are(PartOf::Relation::kNumbered);
    if (finding_.remedy == Remedy::kIpythonOut)
      return fmt::format("IPython's Out {} {} in the results of cells", verb,
                         format_bytes(own_bytes_ + numbered.bytes));
    const std::string holder = holder_of(finding_) + library();
    if (const Tally inner = parts_that_are(PartOf::Relation::kSameLibrary); inner.count > 0) {
      return fmt::format("{} and {} beside it {} {}", holder, format_count(inner.count, "table"),
                         finding_.is_change ? "grew by" : "keep",
                         format_bytes(own_bytes_ + inner.bytes));
    }
    if (numbered.count == 0) return fmt::format("{} {}", holder, what);
    return fmt::format("{} {}, and {} with similar names {} {} more", holder, what,
                       format_count(numbered.count, "holder"),
                       finding_.is_change ? "gained" : "keep", format_bytes(numbered.bytes));
  }

  const Finding& finding_;
  const uint64_t own_bytes_;
};

std::string in_processes(const Finding& finding) {
  if (finding.is_elsewhere()) return fmt::format(", in process {}", finding.other_pid);
  if (finding.process_count == 0 || finding.kind() == Kind::kCopyOnWrite) return "";
  if (finding.pids.size() == finding.process_count)
    return fmt::format(", in all {} processes", format_count(finding.process_count));
  if (finding.pids.size() == 1) return fmt::format(", in process {}", finding.pids[0]);
  return fmt::format(", in {} of {} processes", format_count(finding.pids.size()),
                     format_count(finding.process_count));
}

}  // namespace

std::string title_of(const Finding& finding) {
  std::string title = std::visit(Title(finding), finding.details);
  if (finding.trend && finding.trend->rate >= 1)
    title += ", at a rate of " + format_rate(finding.trend->rate);
  if (!finding.interpreters.empty()) title += ", in " + name_interpreters(finding.interpreters);
  return title + in_processes(finding);
}

std::string holder_of(const Finding& finding) {
  const std::vector<Hop>& hops = finding.holder;
  const bool is_module = !finding.is_change && hops.size() == 2 &&
                         hops[0].follows(Link::kModules) && hops[1].reference.is_item();
  return is_module ? "module " + finding.path.hops.back().label : spell_holder(hops);
}

std::vector<std::string> describe_blocks(const Finding& finding, const NativeMemory& memory) {
  constexpr size_t kMostSizes = 3;
  constexpr uint64_t kLargestExactSize = 1 << 16;
  const auto total = static_cast<int64_t>(finding.native_bytes);
  const auto blocks_of = [&](int64_t count, uint64_t size) {
    return fmt::format(
        "{} of {}",
        format_count(std::max<int64_t>(count, 0), finding.is_change ? "new block" : "block"),
        size == 0                  ? "various sizes"
        : size < kLargestExactSize ? format_count(size) + " B"
                                   : format_bytes(size));
  };
  std::vector<std::string> groups;
  for (const auto& [mapped, size, count, bytes] : memory.blocks) {
    if (groups.empty() && !mapped && (size == 0 || bytes < total / 4)) {
      // No one size has most of the bytes.
      int64_t all = 0;
      for (const NativeMemory::Blocks& blocks : memory.blocks)
        all += blocks.mapped ? 0 : blocks.count;
      return {blocks_of(all, 0)};
    }
    if (groups.size() == kMostSizes || (!groups.empty() && bytes < total / 20)) break;
    groups.push_back(mapped ? format_bytes(bytes) + " of anonymous maps" : blocks_of(count, size));
  }
  return groups;
}

}  // namespace gcdump
