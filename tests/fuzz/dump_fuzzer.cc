// Any bytes must give one Error, or a heap that every analysis and report can take.
#include <cstdint>

#include "support/error.h"
#include "tests/fuzz/exercise.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using namespace gcdump;
  set_memory_budget(uint64_t{256} << 20);
  std::optional<Heap> heap;
  try {
    heap = testing::load_text({reinterpret_cast<const char*>(data), size});
  } catch (const Error&) {
    return 0;
  } catch (const OverBudget&) {
    return 0;
  }
  set_memory_budget(UINT64_MAX);
  testing::exercise(testing::Sketch().load(), std::move(*heap));
  return 0;
}
