// Labels that the analyzer reads, and does not only show.
#pragma once

#include <string_view>

namespace gcdump {

// Of a deque or an lru_cache that has a maxlen or a maxsize, which follows it.
inline constexpr std::string_view kLimitLabel = "of at most ";

}  // namespace gcdump
