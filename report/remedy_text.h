// The name of each remedy, and what to tell the user about it.
#pragma once

#include <string_view>

#include "analysis/results/remedy.h"

namespace gcdump {

struct RemedyText {
  Remedy remedy;
  std::string_view name;  // in the JSON report, so it must never change
  std::string_view problem;
  std::string_view fix;
};

// All three are empty for Remedy::kNone.
const RemedyText& text_of(Remedy remedy);

}  // namespace gcdump
