// Looks out for the processes below a running program.
#pragma once

#include <chrono>
#include <map>
#include <set>

#include "support/service_account.h"

namespace gcdump {

// Finds the interpreters, which may not have loaded gcdump's hook. It finds none where there is no
// /proc.
class Descendants {
 public:
  // Gives the time to the next look, which keeps the looks under 1% of a processor.
  std::chrono::milliseconds look(int program);

  // Each by the pid that it knows itself by.
  const std::set<int>& interpreters() const { return interpreters_; }

 private:
  void consider(int pid);

  std::set<int> interpreters_;
  std::set<int> counted_;
  std::map<int, int> sightings_of_forks_;
};

// Reads the account of the program and its descendants now and then, and keeps the largest.
class LargestAccount {
 public:
  // It does nothing if it is too soon, which keeps the readings under 2% of a processor.
  void look(int program);

  const ServiceAccount& account() const { return largest_; }

 private:
  ServiceAccount largest_;
  std::chrono::steady_clock::time_point next_;
};

}  // namespace gcdump
