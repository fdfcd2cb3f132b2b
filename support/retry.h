// System calls that a signal may interrupt.
#pragma once

#include <cerrno>

namespace gcdump {

template <class Call>
auto retry_if_interrupted(Call call) {
  auto result = call();
  while (result == -1 && errno == EINTR) result = call();
  return result;
}

}  // namespace gcdump
