// A value that is computed once, by the first thread that asks for it.
#pragma once

#include <mutex>
#include <optional>
#include <utility>

namespace gcdump {

template <class Value>
class Lazy {
 public:
  // The first call constructs the value from `arguments`. Later calls ignore them.
  template <class... Arguments>
  Value& get(Arguments&&... arguments) {
    const std::lock_guard lock(mutex_);
    return value_ ? *value_ : value_.emplace(std::forward<Arguments>(arguments)...);
  }

  // The same, for a value that a function returns.
  template <class Compute>
  Value& get_from(Compute compute) {
    const std::lock_guard lock(mutex_);
    return value_ ? *value_ : value_.emplace(compute());
  }

 private:
  std::mutex mutex_;
  std::optional<Value> value_;
};

}  // namespace gcdump
