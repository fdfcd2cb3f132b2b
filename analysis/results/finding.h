// One mistake, however many times it was made, or another cause of memory use.
//
// A finding holds facts and no sentences: report/ makes its title, notes and help. Its strings are
// the user's text, and are not escaped yet.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "analysis/results/claims.h"
#include "analysis/results/details.h"
#include "analysis/results/observed_stack.h"
#include "analysis/results/remedy.h"
#include "analysis/results/site.h"
#include "analysis/results/trend.h"

namespace gcdump {

// What the baseline and the ignore rules say about a finding.
enum class Status : uint8_t { kNew, kKnown, kIgnored };

constexpr std::string_view name_of(Status status) {
  return status == Status::kNew ? "new" : status == Status::kKnown ? "known" : "ignored";
}

// One of several mistakes that a finding stands for. A baseline has a line for each.
struct Mistake {
  enum class Sort : uint8_t {
    kOwnReference,
    kLibraryReference,  // which of these a cycle has depends on its data, so they never count as
                        // new
    kSite,              // only a traced dump has these
  };

  Sort sort;
  std::string identity;

  bool operator==(const Mistake&) const = default;
};

// Says that a finding is reported under a larger one, and why.
struct PartOf {
  enum class Relation : uint8_t {
    kDuplicate,      // it has the same fingerprint
    kListsObjects,   // it is bookkeeping that only lists the objects of the cause
    kNumbered,       // the names of the two holders differ only in a number
    kSharedNative,   // it is native memory that the objects of the cause share with others
                     // For the rest, a gate checks the part apart from its cause.
    kSameLibrary,    // both are inside one object of a library
    kPerThread,      // it is what each of the cause's threads or tasks costs elsewhere
    kFragmentation,  // it is free memory between the blocks of the cause
    kSameObjects,    // it is the same memory, found in another way
  };

  Relation relation;
  Basis basis;
  std::string cause;  // a fingerprint
};

struct Finding {
  Details details;
  Basis basis = Basis::kProved;
  std::string fingerprint;
  std::string identity;                        // the text that the fingerprint is a hash of
  std::vector<std::string> former_identities;  // which stored baselines and settings may use
  std::vector<Mistake> mistakes;

  bool is_change = false;  // the figures below are changes since an earlier dump
  uint64_t instances = 0;
  uint64_t objects = 0;
  uint64_t bytes = 0;
  uint64_t native_bytes = 0;  // the part of `bytes` that is native memory
  std::vector<Tally> types;
  std::vector<Tally> open_files;
  std::optional<Trend> trend;

  Path path;
  size_t holder_hops = 0;   // how many hops of `path` lead to the holder
  std::vector<Hop> holder;  // those hops without indexes, and under the names that the user knows
  uint64_t example_id = 0;
  std::string_view culprit;  // the C type whose author has to act

  Place place;
  std::vector<Site> sites;            // the likeliest first
  std::vector<ObservedStack> stacks;  // the one that accounts for most comes first
  std::vector<std::string> modules;
  std::string package;  // set if no part of the finding is in the user's own code
  std::string library;  // the installed package that has the holder, the cycle or the waiting line
  std::vector<Claim> claims;
  Remedy remedy = Remedy::kNone;
  bool is_fix_in_library = false;  // only the authors of `library` can make the change

  // Empty if it is all in the main interpreter. Otherwise the first is that of the path.
  std::vector<uint64_t> interpreters;

  std::vector<uint64_t> pids;  // the processes that have it, if several were compared
  size_t process_count = 0;    // set if the figures are sums over processes: how many were compared
  uint64_t other_pid = 0;      // set if the figures are those of a process other than the report's

  std::string held_by;  // for finalizers that a cycle holds: the fingerprint of that cycle
  std::optional<PartOf> part_of;
  std::vector<Finding> parts;  // of a cause; its bytes include theirs
  double share = 0;            // of a cause: its fraction of the memory, or of the growth

  bool harmless = false;  // healthy growth, or a breach of the protocol that does no harm here
  bool startup = false;   // made by start-up or by an import
  Status status = Status::kNew;
  bool at_fault = false;  // it fails the gate

  Kind kind() const;
  bool is_suspected() const { return basis == Basis::kGuessed; }
  bool is_elsewhere() const { return other_pid != 0; }
  bool is_passing() const { return trend && trend->outcome != Trend::Outcome::kKeepsGrowing; }

  // These give nullptr or nothing for a finding of another kind.
  template <class Wanted>
  const Wanted* as() const {
    return std::get_if<Wanted>(&details);
  }
  Retention* retention();
  const Retention* retention() const;
  const Waiters* waiters() const;
  const Saving* best_saving() const;
  std::span<const Cut> cut() const;

  // Whether it holds open files or unfinished tasks, which matter whatever their size.
  bool holds_resources() const;
  // Whether watching the running program could show a line that is not known yet.
  bool awaits_observation() const;
};

// Sets the types of a finding, and adds up its objects and bytes from them.
void set_contents(Finding& finding, std::vector<Tally> types);

// How many bytes a part adds to its cause.
uint64_t added_bytes(const Finding& part);

// The bytes of a cause without those that its parts add.
uint64_t own_bytes(const Finding& cause);

// Whether a gate checks this part of a cause by itself, although it is not a finding.
bool is_gated_alone(const Finding& part);

// The first stack, and another if it accounts for a good share at a different place.
std::vector<const ObservedStack*> main_stacks(const Finding& finding);

// An observed stack replaces the guessed lines, but not those of the references to cut.
void drop_guessed_lines(Finding& finding);

// For a finding that has no stacks, from one that has the same cause.
void borrow_stacks(Finding& finding, const Finding& other);

// Largest first.
void sort_findings(std::vector<Finding>& findings);

}  // namespace gcdump
