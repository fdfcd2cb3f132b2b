#include "analysis/growth/growth_advice.h"

#include <algorithm>

namespace gcdump {

std::string help_for_growth(const Finding& finding, const PathPattern& pattern, bool new_threads) {
  const auto passes = [&](std::string_view type) {
    return std::any_of(finding.path.hops.begin(), finding.path.hops.end(),
                       [&](const Hop& hop) { return hop.type == type; });
  };
  if (pattern.in_modules) return "modules were imported between the dumps";
  if (pattern.start == Start::kStranded) {
    return "no root leads to these, yet the collector leaves them; `gcdump analyze` on the later "
           "dump shows hidden cycles, and what gc.freeze() hides";
  }
  // Only a bounded cache visits its entries itself, rather than through its dict.
  if (passes("functools._lru_cache_wrapper") &&
      finding.holder.find("<cache>") == std::string::npos) {
    return "a cache keeps its arguments, `self` among them, and its results; this one stops "
           "growing at its maxsize";
  }
  if (passes("functools._lru_cache_wrapper")) {
    return "a cache keeps its arguments, `self` among them, and its results; give it a maxsize, or "
           "use functools.cached_property";
  }
  if (finding.path.end->type == "traceback") {
    return "each raise of the same exception object adds to its traceback; raise a new one";
  }
  if (pattern.by_thread && new_threads) {
    return "more threads are running, and each holds its variables; join them, or use a pool";
  }
  if (finding.holder.find("defaults__") != std::string::npos) {
    return "a default argument is made once, and shared by every call; default to None instead";
  }
  if (passes("logging.Manager")) {
    return "loggers are never freed; use a fixed name, and put what varies in the message or in a "
           "LoggerAdapter";
  }
  return "remove entries when you are done with them, bound their number, or hold them weakly";
}

}  // namespace gcdump
