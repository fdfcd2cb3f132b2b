// The hash by which GitHub's code scanning follows a line of source from one upload to the next.
//
// GitHub's upload action computes it too, and warns about each result that has another value. The
// action's src/fingerprints.ts defines it.
#pragma once

#include <string>
#include <unordered_map>
#include <vector>

#include "analysis/results/finding.h"

namespace gcdump {

class LineHashes {
 public:
  // Empty if the file cannot be read, is not UTF-8, or has no such line.
  std::string of(const Place& place);

 private:
  std::unordered_map<std::string, std::vector<uint64_t>> by_file_;
};

}  // namespace gcdump
