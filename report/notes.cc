#include "report/notes.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>

#include "report/memory_text.h"
#include "report/native_text.h"
#include "report/titles.h"
#include "report/wording.h"
#include "support/quantity.h"

namespace gcdump {
namespace {

std::string sentence_for(Circumstance circumstance) {
  switch (circumstance) {
    case Circumstance::kExceptionEndedProgram:
      return "The exception that ended the program still holds the frames that it passed through.";
    case Circumstance::kInUseByThread:
      return "A thread seems to be building or freeing these objects at this moment.";
    case Circumstance::kEmptyDefaultValues:
      return "The holder is a defaultdict and its newest values are empty, so they were probably "
             "added by looking up missing keys.";
    case Circumstance::kMappedElsewhere:
      return "This memory is mapped several times, by one holder or more. It counts once, and this "
             "is the share of this holder.";
  }
  return "";
}

std::string sentence_for(const HealthyGrowth& growth) {
  switch (growth.reason) {
    case HealthyGrowth::Reason::kHasLimit:
      return fmt::format("It stops at {} entries, which would take about {}.",
                         format_count(growth.limit), format_bytes(growth.bytes_when_full));
    case HealthyGrowth::Reason::kDeadWeakrefs:
      return "The new entries are dead weak references, which are usually pruned in batches.";
    case HealthyGrowth::Reason::kCancelledCalls:
      return "The new entries are cancelled calls, which are usually pruned in batches.";
    case HealthyGrowth::Reason::kReplacedValues:
      return "These values seem to have replaced others, as happens when counters go up.";
    case HealthyGrowth::Reason::kVaryingSize:
      return "The program frees much more than this, so the object may only have been replaced by "
             "a larger one. `gcdump watch` can tell whether it keeps growing.";
    case HealthyGrowth::Reason::kThreadsMoved:
      return "The number of threads did not rise, so these are probably existing threads that are "
             "now waiting in another place.";
  }
  return "";
}

std::string sentence_for(const GrossGrowth& growth) {
  return fmt::format("It holds {} more than it did, but other holders lost most of that.",
                     format_bytes(growth.bytes));
}

std::string sentence_for(const EarlierSize& size) {
  return fmt::format("The earlier dump already had {} of that.", format_bytes(size.bytes));
}

std::string sentence_for(const TypicalEntry& entry) {
  std::vector<std::string> clues;
  clues.reserve(entry.clues.size());
  for (const auto& [relation, hop] : entry.clues) {
    clues.push_back(
        relation == TypicalEntry::Relation::kRefersWeakly ? "refers weakly to " + spell_object(hop)
        : relation == TypicalEntry::Relation::kIsCallback ? "is the callback " + hop.label
                                                          : "holds the callback " + hop.label);
  }
  return fmt::format("A typical entry {}.", fmt::join(clues, ", and "));
}

std::string sentence_for(const SecondHolder& second) {
  return fmt::format("{} holds these objects too, so they have to be removed from both.",
                     spell_holder(second.holder));
}

std::string sentence_for(const RemovingLine& removal) {
  return fmt::format("Entries seem to be removed at {}.", format_place(removal.place));
}

std::string sentence_for(const BaselineSize& known) {
  return fmt::format(
      "It is in the baseline, but has become much larger than the {} recorded there.",
      format_bytes(known.bytes));
}

std::string sentence_for(const NotInBaseline& mistake) {
  return "It is in the baseline, but this part of it is new: " + mistake.identity;
}

std::string sentence_for(const LargestEntries& largest, const Finding& finding) {
  const auto percent = [&](uint64_t bytes) {
    return format_share(static_cast<double>(bytes) / static_cast<double>(largest.bytes));
  };
  std::vector<std::string> names;
  uint64_t sum = 0;
  for (const auto& [reference, bytes] : largest.entries) {
    names.push_back(largest.entries.size() == 1
                        ? spell(reference)
                        : fmt::format("{} ({})", spell(reference), percent(bytes)));
    sum += bytes;
  }
  const std::string container = spell_holder(largest.container);
  return fmt::format(
      "About {} of {} is in {} of {}: {}.{}", percent(sum),
      finding.is_change ? "the growth" : "this", names.size(),
      container == holder_of(finding)
          ? fmt::format("its {} entries", format_count(largest.length))
          : fmt::format("the {} entries of {}", format_count(largest.length), container),
      list_in_words(names, names.size()),
      largest.lacks_keys ? " A dump with --previews has keys in place of positions." : "");
}

std::string where_duplicates_are(const Finding& cause) {
  std::vector<uint64_t> interpreters;
  for (const Finding& part : cause.parts) {
    if (part.part_of && part.part_of->relation == PartOf::Relation::kDuplicate &&
        part.interpreters != cause.interpreters)
      interpreters.push_back(part.path.interpreter());
  }
  return interpreters.empty() ? "" : " in " + name_interpreters(std::move(interpreters));
}

// Empty where the title already has the parts. `count` parts have `bytes` between them.
std::string sentence_for(const Finding& cause, const Finding& largest, PartOf::Relation relation,
                         const Tally& parts) {
  const std::string size = format_bytes(parts.bytes);
  switch (relation) {
    case PartOf::Relation::kDuplicate:
      return fmt::format("Another {} is held in the same way{}.", size,
                         where_duplicates_are(cause));
    case PartOf::Relation::kListsObjects:
      return fmt::format("Another {} is in {}{}, which only lists these objects.", size,
                         holder_of(largest), parts.count > 1 ? " and similar bookkeeping" : "");
    case PartOf::Relation::kSharedNative:
      return fmt::format(
          "Another {} is native memory that they seem to share with other objects of the same "
          "library.",
          size);
    case PartOf::Relation::kSameLibrary:
      return fmt::format(
          "The path shows the largest table. The others take {}, and probably grow for the same "
          "reason.",
          size);
    case PartOf::Relation::kPerThread:
      return fmt::format(
          "They probably cost another {} elsewhere, in {}the data that libraries keep for each of "
          "them.",
          size,
          cause.waiters() != nullptr && cause.waiters()->kind == StackKind::kThread
              ? "their C stacks and "
              : "");
    case PartOf::Relation::kFragmentation:
      return fmt::format(
          "Another {} is free memory that the allocator has not returned to the system. This "
          "fragmentation is probably a side effect.",
          size);
    default:
      return "";
  }
}

class NoteList {
 public:
  explicit NoteList(const Finding& finding) : finding_(finding) {
    for (const Claim& claim : finding.claims)
      add(claim.basis, std::visit([](const auto& fact) { return sentence_for(fact); }, claim.fact));
    std::visit([this](const auto& details) { add_details(details); }, finding.details);
    add_parts();
    if (finding.trend && !finding.is_passing()) add_course(finding.trend->course);
    if (finding.process_count == 0 && finding.pids.size() > 1)
      add(Basis::kObserved,
          fmt::format("It grows in each of the processes {}.", fmt::join(finding.pids, ", ")));
  }

  std::vector<FindingNote> take() && { return std::move(notes_); }

 private:
  void add(Basis basis, std::string text) {
    if (!text.empty()) notes_.push_back({basis, std::move(text)});
  }

  void add_details(const Cycle&) {}
  void add_details(const ProtocolBreach&) {}

  void add_details(const Retention& kept) {
    constexpr size_t kMostVariables = 3;
    if (!finding_.is_change && finding_.holder.back().reference.is_temporary())
      add(Basis::kProved,
          "No variable holds this. It belongs to an expression or a loop that has not finished.");
    if (kept.largest_entries) add(Basis::kProved, sentence_for(*kept.largest_entries, finding_));
    if (kept.native_bulk) {
      add(Basis::kGuessed, describe_bulk(*kept.native_bulk));
      add(Basis::kGuessed, describe_route(kept.native_bulk->route));
    }
    if (kept.views)
      add(kept.native_bulk ? Basis::kGuessed : Basis::kProved, describe_views(*kept.views));
    if (!kept.waiters) return;
    std::vector<std::string> variables;
    for (const auto& [name, bytes] : kept.waiters->variables) {
      if (variables.size() < kMostVariables && bytes >= own_bytes(finding_) / 20)
        variables.push_back(fmt::format("{} ({})", name, format_bytes(bytes)));
    }
    if (!variables.empty())
      add(Basis::kProved,
          fmt::format("The memory is in their variables: {}.", fmt::join(variables, ", ")));
  }

  void add_details(const RisingRefcount&) {
    if (finding_.types[0].type.role == Role::kClass)
      add(Basis::kProved, "This takes no memory, but the class can never be freed.");
  }

  void add_details(const NativeMemory& memory) {
    const std::vector<std::string> groups = describe_blocks(finding_, memory);
    if (groups.size() > 1 && memory.source != NativeMemory::Source::kThreads)
      add(Basis::kProved,
          fmt::format("The rest is mostly {}.", fmt::join(std::span(groups).subspan(1), " and ")));
    if (memory.cpp_class.empty()) return;
    const bool is_lost = memory.source == NativeMemory::Source::kLost && !memory.file.empty();
    add(Basis::kProved,
        fmt::format("Many of the blocks are C++ objects of the class {}{}.", memory.cpp_class,
                    is_lost ? ", from " + spell_library(memory.file, memory.package) : ""));
  }

  void add_details(const Fragmentation& free) {
    if (free.allocator == Fragmentation::Allocator::kMalloc) {
      return add(Basis::kProved,
                 fmt::format("malloc has {} free in {}, and malloc_trim(0) would return {}.",
                             format_bytes(free.free_bytes), format_count(free.arenas, "arena"),
                             format_bytes(free.trimmable)));
    }
    const bool is_pymalloc = free.allocator == Fragmentation::Allocator::kPymalloc;
    if (is_pymalloc) {
      add(Basis::kProved,
          fmt::format("pymalloc keeps an arena as long as one object in it is alive, and {} of its "
                      "{} are at least a quarter empty.",
                      format_count(free.sparse_arenas), format_count(free.arenas, "arena")));
    } else {
      add(Basis::kProved,
          fmt::format("{} has {} in use and {} free{}.", name_of(free.allocator),
                      format_bytes(free.used_bytes), format_bytes(free.free_bytes),
                      free.file.empty() ? "" : ", in " + spell_library(free.file, "")));
    }
    if (!is_pymalloc && free.sparse_arenas > 0) {
      add(Basis::kProved,
          fmt::format("It keeps a page as long as one object in it is alive, and {} of them are at "
                      "least a quarter empty.",
                      format_count(free.sparse_arenas)));
    }
    for (const auto& [holder, objects, bytes] : free.survivors) {
      add(Basis::kProved,
          fmt::format("{} has {} in those {}, which keep about {} from being returned.",
                      spell_holder(holder), format_count(objects, "object"),
                      is_pymalloc ? "arenas" : "pages", format_bytes(bytes)));
    }
  }

  void add_details(const CopyOnWrite& copies) {
    constexpr size_t kMostParts = 4;
    std::vector<std::string> parts;
    for (const auto& [holder, bytes] : copies.parts) {
      if (bytes < finding_.bytes / 20) continue;
      parts.push_back(
          fmt::format("{} for {}", format_bytes(bytes),
                      holder.empty() ? "modules and small holders" : spell_holder(holder)));
    }
    if (parts.size() > 1)
      add(Basis::kObserved, fmt::format("That is {}.", list_in_words(parts, kMostParts)));
    add(Basis::kGuessed,
        fmt::format(copies.is_by_collector
                        ? fmt::runtime("gc.freeze() would save about {}, or less if the workers "
                                       "also use most of these objects.")
                        : fmt::runtime("If the workers did not write to these objects, that would "
                                       "save about {}."),
                    format_bytes(finding_.bytes)));
  }

  void add_parts() {
    std::map<PartOf::Relation, std::pair<const Finding*, Tally>> by_relation;
    for (const Finding& part : finding_.parts) {
      if (part.part_of)
        by_relation.try_emplace(part.part_of->relation, &part, Tally())
            .first->second.second.add({.count = 1, .bytes = part.bytes});
    }
    for (const auto& [relation, group] : by_relation) {
      const auto& [largest, sum] = group;
      if (sum.bytes >= finding_.bytes / 20 && largest->part_of)
        add(largest->part_of->basis, sentence_for(finding_, *largest, relation, sum));
    }
  }

  void add_course(const Course& course) {
    if (course.is_slowing)
      add(Basis::kObserved,
          "The growth is slowing down, as it does in a cache that is nearly full.");
    if (course.ends_idle)
      add(Basis::kObserved,
          "It grew for as long as the program had work to do. The program is now idle.");
  }

  const Finding& finding_;
  std::vector<FindingNote> notes_;
};

}  // namespace

std::vector<FindingNote> notes_of(const Finding& finding) { return NoteList(finding).take(); }

std::vector<std::string> texts_of(const std::vector<FindingNote>& notes) {
  std::vector<std::string> texts;
  texts.reserve(notes.size());
  for (const FindingNote& note : notes) texts.push_back(note.text);
  return texts;
}

}  // namespace gcdump
