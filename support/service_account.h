// What a process and its descendants cost together, according to /proc.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "support/memory_limit.h"

namespace gcdump {

// PSS charges a page that N processes map to each of them by one Nth, so it can be added up.
struct ProcessUsage {
  uint64_t rss = 0;
  uint64_t pss = 0;
  uint64_t private_bytes = 0;  // the part of RSS that no other process maps
  uint64_t private_written = 0;
  uint64_t anonymous = 0;  // the part of RSS that is neither a file nor shared memory
  uint64_t pss_of_anonymous = 0;
  uint64_t pss_of_files = 0;
  uint64_t pss_of_shared_memory = 0;
  uint64_t swap = 0;  // shared out as PSS is

  uint64_t shared() const { return rss - std::min(rss, private_bytes); }
  void add(const ProcessUsage& other);
};

struct ServiceProcess {
  enum class Role : uint8_t {
    kMaster,
    kWorker,
    kResourceTracker,  // these two are helpers of multiprocessing
    kForkServer,
    kPython,  // any other Python program
    kOther,
  };

  int pid = 0;
  int parent = 0;
  uint64_t start_time = 0;
  std::string command;
  bool is_fork = false;      // it has not called exec since it was forked
  bool is_measured = false;  // else only its RSS may be read, which then stands for its PSS too
  Role role = Role::kOther;
  ProcessUsage usage;

  bool is_python() const { return role != Role::kOther; }
};

constexpr std::string_view name_of(ServiceProcess::Role role) {
  constexpr std::string_view kNames[] = {"master",      "worker", "resource-tracker",
                                         "fork-server", "python", "other"};
  return kNames[static_cast<size_t>(role)];
}

struct ServiceAccount {
  std::vector<ServiceProcess> processes;  // parents first
  ContainerMemory container;

  ProcessUsage total() const;
  // nullptr if it is not one of them.
  const ServiceProcess* find(uint64_t pid) const;
  // Gives the processes their roles. A fork of one of these runs Python too.
  void assign_roles(std::span<const int> interpreters);
};

// The process and its descendants, parents first, without gcdump's own.
std::vector<int> family_of(int pid);

// False too if its pid has gone to a process with another start time.
bool is_running(int pid, uint64_t start_time);

// The program without its folder, and the arguments. It is the user's text.
std::string command_of(int pid);

// It has no processes if `pid` is gone, or if there is no /proc.
ServiceAccount read_service_account(int pid);

}  // namespace gcdump
