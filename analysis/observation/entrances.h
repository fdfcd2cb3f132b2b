// The places through which a suspect may grow: its containers, and the variables that lead to it.
#pragma once

#include <string_view>
#include <vector>

#include "analysis/retention/suspects.h"
#include "formats/probe.h"

namespace gcdump {

// The objects of one pattern grow themselves, or they are the values that get replaced.
struct Entrance {
  StoreTarget::Kind kind;
  PatternIndex pattern;
  std::string_view variable;  // as a sample has it
  StoreTarget::Growth growth = StoreTarget::Growth::kLonger;

  bool is_replaced() const {
    return kind == StoreTarget::Kind::kVariable || kind == StoreTarget::Kind::kItem;
  }
};

// Whether stores into such an object can be observed.
bool is_growable_container(Family family);

// Nothing unless Python code can assign to the reference that leads to the pattern.
std::optional<Entrance> assignable_reference(const PathPatterns& patterns, PatternIndex index);

// The likeliest first. The containers among the suspect's own objects are not included.
std::vector<Entrance> entrances_of(const PathPatterns& patterns, const Suspects& suspects,
                                   const Suspect& suspect);

}  // namespace gcdump
