// A change to a program that keeps its data and uses less memory.
#pragma once

#include <cstdint>
#include <string>
#include <variant>
#include <vector>

#include "analysis/results/site.h"

namespace gcdump {

struct Saving {
  struct Duplicates {
    static constexpr std::string_view kind = "duplicates";
    double share = 0;               // of the objects' bytes
    std::vector<Hop> other_holder;  // set if many are equal only to values that this one has
    bool are_keys = false;
    bool is_in_pandas = false;
    bool interning_is_permanent = false;
  };
  struct Slots {
    static constexpr std::string_view kind = "slots";
    enum class Maker : uint8_t { kPlain, kDataclass, kAttrs };
    Maker maker = Maker::kPlain;
    bool can_ask_dataclass = false;            // for slots=True
    std::vector<std::string_view> attributes;  // interned, like the two below
    std::vector<std::string_view> defaults;    // those that the class has a value for
    std::vector<std::string_view> bases;       // the user's own, which need __slots__ too
    bool has_weak_references = false;
  };
  struct Rows {
    static constexpr std::string_view kind = "rows";
    uint32_t key_count = 0;
    std::vector<std::string> keys;  // empty if their names are not known
    uint64_t copied_key_bytes = 0;  // the part of the saving that is in copies of the keys
    bool has_optional_keys = false;
  };
  struct BoxedNumbers {
    static constexpr std::string_view kind = "boxed-numbers";
    uint64_t numbers = 0;
    bool has_floats = false;
    bool has_ints = false;
    bool may_exceed_64_bits = false;
    bool is_nested = false;  // each item is a short sequence of numbers
    bool is_in_pandas = false;
  };
  struct EmptyContainers {
    static constexpr std::string_view kind = "empty-containers";
    uint64_t out_of = 0;
    bool are_default_values = false;  // of a defaultdict
  };
  struct SpareCapacity {
    static constexpr std::string_view kind = "spare-capacity";
    uint64_t items = 0;
  };

  // The objects in one attribute, under one key, or among the items of one container.
  struct Part {
    std::vector<Hop> holder;
    Type type;
    uint64_t count = 0;
    uint64_t bytes = 0;
  };

  std::variant<Duplicates, Slots, Rows, BoxedNumbers, EmptyContainers, SpareCapacity> details;
  uint64_t bytes = 0;          // by how much RSS would fall
  uint64_t current_bytes = 0;  // of the objects that would change
  uint64_t count = 0;
  std::vector<Part> parts;  // at least one, and the largest first
  std::vector<Site> sites;
  bool is_from_sample = false;   // so its counts are estimates
  bool has_unnamed_key = false;  // a holder gives the position of a key
  bool has_guessed_key = false;  // the name of a key was taken from source code

  std::string_view kind() const {
    return std::visit([](const auto& each) { return each.kind; }, details);
  }
};

}  // namespace gcdump
