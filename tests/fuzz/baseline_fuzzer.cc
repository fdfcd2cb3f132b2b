// Any bytes must give one Error, or entries that can be written and read again.
#include <cstdint>
#include <cstdlib>

#include "analysis/gate/baseline.h"
#include "support/error.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using namespace gcdump;
  std::vector<BaselineEntry> entries;
  try {
    entries = read_baseline(Input::from_bytes("fuzz", {reinterpret_cast<const char*>(data), size}));
  } catch (const Error&) {
    return 0;
  }
  const auto again = read_baseline(Input::from_bytes("fuzz", format_baseline(entries)));
  if (again.empty() != entries.empty() || again.size() > entries.size()) std::abort();
  return 0;
}
