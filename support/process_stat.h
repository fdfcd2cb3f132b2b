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
  explicit ProcessStat(std::string_view text)
      : start_(text.substr(0, text.rfind(')') + 1)), rest_(text.substr(start_.size())) {}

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
  uint64_t parent() const { return field(4); }
  // A keeper shares its program's memory, and a walker has a copy. Until either has taken its name,
  // it differs from a fork only in sending no signal when it ends.
  bool is_helper_of_gcdump() const {
    return (has_flags() && field(38) == 0) || start_.find("(gcdump-") != std::string_view::npos;
  }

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

  std::string_view start_;  // the pid and the name
  std::string_view rest_;
};

}  // namespace gcdump
