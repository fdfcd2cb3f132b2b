// The offset of a field in an object, which depends on the build.
//
// A free-threaded build has a longer header, which moves every field of every object by the same
// amount. A process has only one build, so that amount is global, and the self-check sets it.
#pragma once

namespace gcdump::walker {

inline constexpr int kFreeThreadedGrowth = 16;

#ifdef GCDUMP_REMOTE_TARGET
int target_header_growth();  // of the process that this thread is reading
#else
inline int header_growth_of_target = 0;
inline int target_header_growth() { return header_growth_of_target; }
#endif

struct FieldOffset {
  int with_gil;

  operator int() const { return with_gil + target_header_growth(); }
};

}  // namespace gcdump::walker
