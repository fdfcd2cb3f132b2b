// One mistake, however many times it was made, or another cause of memory use. Plain data: every
// report format is made from it. Its strings are the user's text, not yet escaped.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>
#include "support/library_paths.h"

namespace gcdump {

enum class Kind : uint8_t {
  kCycle,
  kResurrection,
  kUncollectable,
  kHiddenCycle,
  kProtocol,
  kGrowth,
  kUnowned,
  // Causes that are no findings.
  kHolder,
  kNative,
  kFragmentation,
};

inline constexpr std::string_view kKindNames[] = {
    "cycle",  "resurrection", "uncollectable", "hidden-cycle", "protocol",
    "growth", "unowned",      "holder",        "native",       "fragmentation"};

constexpr std::string_view name_of(Kind kind) { return kKindNames[static_cast<size_t>(kind)]; }

constexpr bool is_finding(Kind kind) { return kind < Kind::kHolder; }
constexpr bool is_from_diff(Kind kind) { return kind == Kind::kGrowth || kind == Kind::kUnowned; }

// What the baseline and the ignore rules make of a finding.
enum class Status : uint8_t { kNew, kKnown, kIgnored };

constexpr std::string_view name_of(Status status) {
  return status == Status::kNew ? "new" : status == Status::kKnown ? "known" : "ignored";
}

struct Place {
  std::string file;
  uint32_t line = 0;
};

// A line of the source that has to do with a finding.
struct Site {
  enum class Role : uint8_t { kKeeps, kAllocates, kWaits };

  Role role = Role::kKeeps;
  Place place;
  std::string function;
  std::string text;        // the line, if its file can be read and still matches
  std::string calls;       // the library's function that it called
  std::string package;     // of a library, with its version if that is known
  bool is_certain = true;  // else it is one of several that may be at fault

  bool is_own() const { return is_own_code(place.file); }
};

constexpr std::string_view name_of(Site::Role role) {
  return role == Site::Role::kKeeps       ? "keeps"
         : role == Site::Role::kAllocates ? "allocates"
                                          : "waits";
}

// An object, and the reference by which a path leaves it.
struct Hop {
  std::string type;
  std::string label;  // of a function, frame, class or module; or a preview
  std::string edge;
  Place place;
  bool cut = false;
  bool unseen = false;        // the collector does not see this reference
  bool guessed = false;       // and it is only a word in memory that looks like one
  bool inferred = false;      // its name comes from the layout of a C type
  bool has_own_name = false;  // a module, or a class from the top level of one
  bool finalizer = false;     // the object has a finalizer that has yet to run
  // The last `period` hops, this one included, occur `repeat` times in a row.
  uint64_t repeat = 1;
  uint32_t period = 1;
  uint64_t skipped = 0;  // hops left out after this one, in a path too long to show

  std::string subject() const { return label.empty() ? type : type + " " + label; }
  // Fingerprints do without inferred names, which differ between builds of a library.
  std::string proved_edge() const { return inferred ? "<unnamed>" : edge; }
};

struct Path {
  std::vector<Hop> hops;
  std::optional<Hop> end;  // where a path from a root arrives; a cycle has none
  uint64_t length = 0;     // with every repeat and skipped hop
};

// References of one kind that must go for a cycle to be freed.
struct Cut {
  Hop hop;
  uint64_t references = 0;
  bool changeable = true;  // false for a link that Python itself maintains
};

// A number of like things, and their size.
struct Tally {
  std::string name;
  uint64_t count = 0;
  uint64_t bytes = 0;
  std::string detail;
  uint64_t native_bytes = 0;  // of its bytes
};

// Where most of the bytes are, below what holds them.
struct Weight {
  Path path;  // to a typical object there
  Tally objects;
};

// One of several mistakes that a finding stands for. A baseline has a line for each.
struct Mistake {
  enum class Sort : uint8_t {
    kOwnReference,
    kLibraryReference,  // which of those a cycle has depends on its data, so none is ever new
    kSite,              // only a traced dump knows it
  };

  Sort sort;
  std::string identity;

  bool operator==(const Mistake&) const = default;
};

// Stands between a finding's identity and its site, in the identity of a mistake.
inline constexpr std::string_view kMadeIn = " made in ";

// How something changed over three or more dumps.
struct Trend {
  std::vector<int64_t> bytes;  // in each dump
  double rate = 0;             // bytes a second, if the dumps have times
};

struct Finding {
  Kind kind = Kind::kCycle;
  std::string fingerprint;
  std::string identity;                        // what the fingerprint is a hash of, in words
  std::vector<std::string> former_identities;  // which stored baselines and settings may use
  std::vector<Mistake> mistakes;
  std::string package;  // the library whose finding it is; empty for the user's own, or if unknown
  std::string title;
  std::string help;
  Place place;
  std::vector<std::string> modules;
  std::vector<uint64_t> pids;  // run --workers: the processes that have it

  uint64_t instances = 0;
  uint64_t objects = 0;
  uint64_t bytes = 0;
  uint64_t native_bytes = 0;      // of those
  double share = 0;               // of a cause: its part of the memory, or of the growth
  std::optional<uint64_t> frees;  // bytes that the cut frees; others may hold the rest too
  std::vector<Tally> types;
  std::vector<Tally> bystanders;  // held, but not on the cycle; detail is the reference
  std::vector<Tally> open_files;  // detail is the descriptors
  std::vector<Tally> finalizers;
  uint64_t pending_tasks = 0;
  Path path;
  std::vector<Cut> cut;
  std::optional<Weight> weight;
  std::optional<Trend> trend;
  std::vector<Site> sites;         // the likeliest first
  std::vector<std::string> notes;  // more evidence, a line each
  std::string remedy;              // the name of the shape that `help` is for
  size_t holder_hops = 0;          // how many hops of the path lead to the holder
  std::string mirror_of;           // the fingerprint of the finding whose objects it only lists

  std::string holder;       // growth: the path to what holds it, as an expression
  std::string culprit;      // the C type whose author has to act
  std::string rule;         // protocol: which rule is broken
  std::string held_by;      // the fingerprint of the finding that this one is a part of
  std::string shared_with;  // the identity of a finding that holds some of the same objects
  uint64_t example_id = 0;
  bool suspected = false;  // it rests on a guess
  bool harmless = false;   // healthy growth, or a breach of protocol that does no harm here
  bool startup = false;    // made by start-up or by an import

  Status status = Status::kNew;
  bool at_fault = false;  // it fails the gate
};

std::string fingerprint_of(Kind kind, std::string_view identity);
// Sets the identity, and the fingerprint from that and the kind.
void identify(Finding& finding, std::string identity);

// Largest first.
void sort_findings(std::vector<Finding>& findings);
void sort_tallies(std::vector<Tally>& tallies);

// FNV-1a. Baselines store what it gives, so it must never change.
constexpr uint64_t stable_hash(std::string_view text) {
  uint64_t hash = 0xcbf29ce484222325;
  for (const char byte : text) hash = (hash ^ static_cast<uint8_t>(byte)) * 0x100000001b3;
  return hash;
}

}  // namespace gcdump
