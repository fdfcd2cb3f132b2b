// What the commands for a program that is too big find out, as plain data.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "analysis/results/saving.h"

namespace gcdump {

struct Savings {
  std::vector<Saving> list;  // largest first
  uint64_t least = 0;        // smaller ones are left out
  bool knows_equal_values = false;
};

struct PackageCost {
  // From kOtherLibraries on, these are the parts of RSS that belong to no package.
  enum class Kind : uint8_t {
    kInstalled,
    kOwn,
    kStandardLibrary,
    kInterpreter,
    kOtherLibraries,
    kMappedFiles,
    kUnownedNative,
    kGarbage,
    kFree,
    kStacks,
    kUnknown,
  };

  Kind kind = Kind::kInstalled;
  std::string name;  // of the first two kinds; an installed package has its version too
  uint64_t objects = 0;
  uint64_t code = 0;
  uint64_t native = 0;
  uint64_t libraries = 0;
  uint64_t other = 0;
  std::vector<std::string> imported_by;  // the user's modules whose globals refer to it
  std::vector<std::string> through;      // the packages between those modules and this one

  uint64_t bytes() const { return objects + code + native + libraries + other; }
};

struct PackageCosts {
  std::vector<PackageCost> list;  // largest first
  bool knows_libraries = false;
};

struct CollectionCost {
  struct Share {
    std::vector<Hop> holder;
    uint64_t objects = 0;
    double milliseconds = 0;
  };
  // What the automatic collections do with some thresholds, while the heap grows to its size.
  struct Schedule {
    std::vector<int64_t> thresholds;
    uint64_t full_collections = 0;
    double milliseconds = 0;        // of all those together
    uint64_t objects_to_next = 0;   // how many more must stay alive before the next one
    double young_milliseconds = 0;  // of one collection of generation 0
  };

  double milliseconds = 0;
  uint64_t objects = 0;
  uint64_t references = 0;
  uint64_t frozen = 0;
  double miss_share = 0;       // of the time, what is spent waiting for memory
  std::vector<Share> holders;  // largest first
  Share rest;
  bool is_enabled = true;
  bool is_incremental = false;
  bool is_free_threaded = false;
  std::optional<Schedule> schedule;
  std::optional<Schedule> with_higher_threshold;
};

// Each command fills in one of these, and `analyze --size` all three.
struct SizeReport {
  std::optional<Savings> savings;
  std::optional<PackageCosts> packages;
  std::optional<CollectionCost> collection;
};

}  // namespace gcdump
