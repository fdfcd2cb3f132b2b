// Further evidence that a finding may have. A report makes a note of each claim.
#pragma once

#include <cstdint>
#include <string>
#include <variant>
#include <vector>

#include "analysis/results/path.h"

namespace gcdump {

// A claim that has no figures.
enum class Circumstance : uint8_t {
  kExceptionEndedProgram,  // the path goes through the frames of that exception
  kInUseByThread,          // a thread is building or freeing the objects
  kEmptyDefaultValues,     // the holder is a defaultdict, and its new values are empty
  kMappedElsewhere,        // its bytes are only its share of memory that is mapped several times
};

// Why growth will end by itself.
struct HealthyGrowth {
  enum class Reason : uint8_t {
    kHasLimit,
    kDeadWeakrefs,
    kCancelledCalls,
    kReplacedValues,
    kThreadsMoved,
    kVaryingSize,
  };
  Reason reason;
  uint64_t limit = 0;  // in entries
  uint64_t bytes_when_full = 0;
};

// The holder gained more than the finding's bytes, but other holders lost most of that.
struct GrossGrowth {
  uint64_t bytes;
};

// A cycle that grew held this much in the earlier dump.
struct EarlierSize {
  uint64_t bytes;
};

// The functions and weak references that tell one entry of a registry from another.
struct TypicalEntry {
  enum class Relation : uint8_t { kIsCallback, kHoldsCallback, kRefersWeakly };
  std::vector<std::pair<Relation, Hop>> clues;
};

struct SecondHolder {
  std::vector<Hop> holder;
};

struct RemovingLine {
  Place place;
};

// The finding is much larger than its entry in the baseline.
struct BaselineSize {
  uint64_t bytes;
};

// The baseline has the finding, but not this mistake in it.
struct NotInBaseline {
  std::string identity;
};

struct Claim {
  Basis basis;
  std::variant<Circumstance, HealthyGrowth, GrossGrowth, EarlierSize, TypicalEntry, SecondHolder,
               RemovingLine, BaselineSize, NotInBaseline>
      fact;
};

}  // namespace gcdump
