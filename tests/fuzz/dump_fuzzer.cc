// Any bytes must give one Error, or a heap that every analysis and report can take.
#include <cstdint>
#include <cstdlib>

#include "analysis/analyze.h"
#include "analysis/diff.h"
#include "analysis/overview.h"
#include "analysis/top.h"
#include "analysis/why.h"
#include "formats/error.h"
#include "loader/load.h"
#include "report/json.h"
#include "report/junit.h"
#include "report/rows.h"
#include "report/sarif.h"
#include "report/text.h"

namespace gcdump {
namespace {

Heap load(std::string bytes) {
  Input input = Input::from_bytes("fuzz", std::move(bytes));
  input.decompress();
  return load_heap(std::move(input));
}

std::string rows_of(const Heap& heap) {
  std::string rows;
  write_rows(heap, [&](std::string_view text) { rows += text; });
  return rows;
}

void require_plain(const std::string& text) {
  if (text.find_first_of("\x1b\r") != std::string::npos) std::abort();
}

void exercise(Heap& heap) {
  const TextSink discard = [](std::string_view) {};
  const Survey survey(heap, static_cast<int>(heap.count() % 3));
  Heap empty = load("{\"format\":\"gcdump\",\"version\":1}\n{\"end\":true,\"objects\":0}");
  for (const Report& report : {analyze(heap, survey, {.all_breaches = true}),
                               diff(Routes(Survey(empty, 2)), heap, Routes(survey))}) {
    require_plain(to_text(report, {}, 10) + to_junit(report));
    write_json(report, &survey, discard);
    write_sarif(report, discard);
  }
  make_overview(survey);
  require_plain(to_text(top(survey, 5), {}, 5));
  if (heap.defined_count() > 0) {
    require_plain(to_text(why(survey, std::to_string(heap.id(heap.defined_count() - 1)), 5), {}));
  }
  // What loads must export to rows that load, and to the same rows again.
  const std::string rows = rows_of(heap);
  if (rows_of(load(rows)) != rows) std::abort();
}

}  // namespace
}  // namespace gcdump

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using namespace gcdump;
  set_memory_budget(uint64_t{256} << 20);
  std::optional<Heap> heap;
  try {
    heap = load({reinterpret_cast<const char*>(data), size});
  } catch (const Error&) {
    return 0;
  } catch (const OverBudget&) {
    return 0;
  }
  set_memory_budget(UINT64_MAX);
  exercise(*heap);
  return 0;
}
