// Builds well-formed heaps from the types and names that the analyses give a meaning to, in shapes
// that no interpreter makes. Changing the bytes of a dump seldom gets that far.
#include <fuzzer/FuzzedDataProvider.h>

#include <cstdint>

#include "tests/fuzz/exercise.h"

namespace gcdump::testing {
namespace {

constexpr std::pair<const char*, const char*> kTypes[] = {
    {"app.Node", R"(,"base":"object","heap_type":true)"},
    {"app.Closer", R"(,"base":"object","heap_type":true,"tp_finalize":true)"},
    {"app.Table", R"(,"base":"dict","family":"dict","heap_type":true)"},
    {"app.Failure", R"(,"base":"Exception","family":"exception")"},
    {"ext.Box", R"(,"tp_clear":false,"heap_type":true)"},
    {"ext.Old", R"(,"tp_del":true)"},
    {"ext.Plain", R"(,"gc":false)"},
    {"str", R"(,"gc":false)"},
    {"code", R"(,"gc":false)"},
    {"generator", R"(,"tp_finalize":true)"},
};
constexpr const char* kPlainTypes[] = {"dict",
                                       "list",
                                       "tuple",
                                       "set",
                                       "cell",
                                       "function",
                                       "method",
                                       "frame",
                                       "traceback",
                                       "type",
                                       "module",
                                       "_asyncio.Task",
                                       "functools._lru_cache_wrapper",
                                       "logging.Manager",
                                       "gcdump.ImportBegin",
                                       "gcdump.ImportGarbage",
                                       "gcdump.ImportEnd"};
constexpr const char* kNames[] = {"",
                                  ".parent",
                                  "._next",
                                  "[0]",
                                  "[1]",
                                  "[*]",
                                  "['parent']",
                                  "['__init__']",
                                  "['__spec__']",
                                  "<key>",
                                  "<cache>",
                                  "local x",
                                  "closure x",
                                  "closure __class__",
                                  ".cell_contents",
                                  ".__dict__",
                                  ".__class__",
                                  ".__globals__",
                                  ".__closure__",
                                  ".__code__",
                                  ".__func__",
                                  ".__self__",
                                  ".__mro__",
                                  ".__base__",
                                  ".__traceback__",
                                  ".__context__",
                                  ".__callback__",
                                  ".__defaults__",
                                  ".gi_frame",
                                  ".f_code",
                                  ".f_back",
                                  ".tb_frame",
                                  ".co_names",
                                  "._coro",
                                  ".args"};
constexpr const char* kExtras[] = {
    "",
    R"(,"label":"__main__","file":"app.py")",
    R"(,"label":"app.Node","file":"app.py","line":3)",
    R"(,"label":"app.make.<locals>.Node")",
    R"(,"label":"make.<locals>.inner","file":"/lib/python3.13/site-packages/x/y.py","line":7)",
    R"(,"label":"fd 3","open":true)",
    R"(,"finalized":true)",
    R"(,"immortal":true)",
    R"(,"opaque":true)",
    R"(,"stray":true)"};

class HeapMaker {
 public:
  HeapMaker(const uint8_t* data, size_t size) : choices_(data, size) {
    for (const auto& [name, keys] : kTypes) sketch_.type(name, keys);
    const char* version =
        pick({R"("3.9.0")", R"("3.13.0")", R"("3.14.0","gc":{"incremental":true})",
              R"("3.13.0","free_threaded":true)", R"("3.14.0","free_threaded":true)"});
    header_ =
        fmt::format(R"("python":{},"unseen":true,"previews":{})", version, choices_.ConsumeBool());
    add_object();
  }

  // Goes on from the heap that it gave last.
  Heap grow() {
    for (int steps = number(0, 63); steps > 0 && choices_.remaining_bytes() > 0; --steps) {
      const int step = number(0, 15);
      if (step < 7) {
        const uint64_t holder = any_object();
        link(holder, add_object());
      } else if (step < 11) {
        const uint64_t holder = any_object();
        link(holder, any_object());
      } else if (step == 11) {
        add_miscounted();
      } else if (step == 12) {
        add_object();
      } else if (step == 13) {
        add_many();
      } else {
        add_record();
      }
    }
    return load_text(sketch_.text(header_));
  }

 private:
  int number(int least, int most) { return choices_.ConsumeIntegralInRange(least, most); }
  const char* pick(std::initializer_list<const char*> texts) {
    return texts.begin()[number(0, static_cast<int>(texts.size()) - 1)];
  }
  uint64_t any_object() { return choices_.ConsumeIntegralInRange<uint64_t>(1, count_); }

  Sketch::Item any_item() {
    return {.type = choices_.ConsumeBool() ? choices_.PickValueInArray(kTypes).first
                                           : choices_.PickValueInArray(kPlainTypes),
            .gen = pick({"0", "0", "1", "2", "", "", "\"permanent\""}),
            .outside = choices_.PickValueInArray<int>({0, 0, 0, 0, 0, 0, 1, 200}),
            .size = choices_.PickValueInArray<uint64_t>({16, 0, 1 << 20}),
            .extra = choices_.PickValueInArray(kExtras)};
  }

  uint64_t add_object() { return count_ = sketch_.add(any_item()); }

  void link(uint64_t from, uint64_t to) {
    const char* name = choices_.PickValueInArray(kNames);
    sketch_.link(from, to, name, pick({"refs", "refs", "refs", "refs", "unseen", "guessed"}));
  }

  // One that has fewer counts than references, or that holds a reference without a count.
  void add_miscounted() {
    Sketch::Item item = any_item();
    const uint64_t other = any_object();
    if (choices_.ConsumeBool()) {
      item.outside = -1;
      link(other, count_ = sketch_.add(item));
    } else {
      item.extra = R"(,"borrowed":[0])";
      sketch_.link(count_ = sketch_.add(item), other, choices_.PickValueInArray(kNames));
    }
  }

  // Enough to count as growth: a chain, or the items of one holder.
  void add_many() {
    const Sketch::Item item = any_item();
    const char* name = choices_.PickValueInArray(kNames);
    const bool chain = choices_.ConsumeBool();
    uint64_t holder = any_object();
    for (int left = number(2, 120); left > 0 && count_ < 300; --left) {
      sketch_.link(holder, count_ = sketch_.add(item), name);
      if (chain) holder = count_;
    }
  }

  void add_record() {
    const uint64_t object = any_object();
    if (number(0, 3) == 0) {
      sketch_.record(
          fmt::format(R"({{"weakref":{},"to":{},"callback":true}})", object, any_object()));
      return;
    }
    const char* kind = pick({"modules", "frame", "thread", "interpreter"});
    sketch_.record(fmt::format(R"({{"root":"local x","object":{},"kind":"{}","counted":{}}})",
                               object, kind, choices_.ConsumeBool()));
  }

  FuzzedDataProvider choices_;
  Sketch sketch_;
  std::string header_;
  uint64_t count_ = 0;
};

}  // namespace
}  // namespace gcdump::testing

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  gcdump::testing::HeapMaker maker(data, size);
  gcdump::Heap earlier = maker.grow();
  gcdump::testing::exercise(std::move(earlier), maker.grow());
  return 0;
}
