// Looks out for the Python processes below a program, which may not have loaded gcdump's hook.
#pragma once

#include <chrono>
#include <map>
#include <set>

namespace gcdump {

// It finds none where there is no /proc.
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

}  // namespace gcdump
