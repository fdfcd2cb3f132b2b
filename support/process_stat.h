// The fields of /proc/PID/stat, read without malloc or errno.
#pragma once

#include <algorithm>
#include <charconv>
#include <cstdint>
#include <string_view>

namespace gcdump {

class ProcessStat {
 public:
  // The name, which is the second field, may hold anything.
  explicit ProcessStat(std::string_view text) : rest_(text) {
    rest_.remove_prefix(text.rfind(')') + 1);
  }

  // gVisor reports none.
  bool has_flags() const { return flags() != 0; }
  bool is_exiting() const {
    return (flags() & kExiting) != 0 || rest_.starts_with(" Z") || rest_.starts_with(" X");
  }
  // False if it has called exec since it was forked.
  bool may_be_fork() const { return !has_flags() || (flags() & kForkedOnly) != 0; }
  // Its first thread may be a zombie while the others run on.
  bool has_ended() const { return threads() == 0 || (is_exiting() && threads() == 1); }
  // It tells a process from a later one with the same pid.
  uint64_t start_time() const { return field(22); }
  uint64_t threads() const { return field(20); }
  // What its parent gets when it ends: SIGCHLD, or 0 after a raw clone.
  uint64_t exit_signal() const { return field(38); }

 private:
  static constexpr uint64_t kExiting = 0x4;
  static constexpr uint64_t kForkedOnly = 0x40;

  uint64_t flags() const { return field(9); }

  // Numbered as in proc(5). 0 if it is not there.
  uint64_t field(int number) const {
    std::string_view rest = rest_;
    for (int at = 2; at < number && !rest.empty(); ++at)
      rest.remove_prefix(std::min(rest.find(' '), rest.size() - 1) + 1);
    uint64_t value = 0;
    std::from_chars(rest.data(), rest.data() + rest.size(), value);
    return value;
  }

  std::string_view rest_;
};

}  // namespace gcdump
