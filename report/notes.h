// The notes of a finding: a sentence for each further piece of evidence.
#pragma once

#include <string>
#include <vector>

#include "analysis/results/finding.h"

namespace gcdump {

// The text of a guess says that it is one, with a word such as "probably" or "seems".
struct FindingNote {
  Basis basis;
  std::string text;
};

std::vector<FindingNote> notes_of(const Finding& finding);
std::vector<std::string> texts_of(const std::vector<FindingNote>& notes);

}  // namespace gcdump
