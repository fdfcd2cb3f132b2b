#include "collector/collector.h"

#include <gmock/gmock.h>

#include "collector/object_stack.h"
#include "tests/heaps.h"

namespace gcdump::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::IsEmpty;

uint64_t add_loop(Sketch& sketch, const Sketch::Item& item) {
  const uint64_t id = sketch.add(item);
  sketch.link(id, id);
  return id;
}

std::vector<uint64_t> garbage_of(Heap& heap, const CollectOptions& options = {}) {
  return ids_of(heap, collect(heap, options).garbage);
}

TEST(Collector, ListsGenerationTwoThenZeroThenOne) {
  Sketch sketch;
  for (const char* gen : {"0", "1", "2", "\"permanent\"", "0"}) add_loop(sketch, {.gen = gen});
  Heap heap = sketch.load();
  EXPECT_THAT(garbage_of(heap), ElementsAre(3, 1, 5, 2));
  EXPECT_THAT(garbage_of(heap, {.generation = 1}), ElementsAre(2, 1, 5));
  EXPECT_THAT(garbage_of(heap, {.generation = 0}), ElementsAre(1, 5));
  EXPECT_THAT(garbage_of(heap, {.unfreeze = true}), ElementsAre(3, 4, 1, 5, 2));
}

TEST(Collector, KeepsWhatIsImmortalOrOvervisitedOrHeldUnseen) {
  Sketch sketch;
  add_loop(sketch, {.extra = R"(,"immortal":true)"});
  add_loop(sketch, {.outside = -1});
  const uint64_t hidden = sketch.add();
  sketch.link(hidden, hidden, "", "unseen");
  const uint64_t holder = sketch.add();
  const uint64_t untracked = sketch.add({.gen = ""});
  sketch.link(holder, untracked);
  sketch.link(untracked, holder);
  Heap heap = sketch.load();
  EXPECT_THAT(garbage_of(heap), IsEmpty());
}

TEST(Collector, RunsOnlyCallbacksOfWeakReferencesThatSurvive) {
  Sketch sketch;
  const uint64_t referent = add_loop(sketch, {});
  const uint64_t alive = sketch.add({.outside = 1});
  const uint64_t doomed = sketch.add();
  sketch.link(referent, doomed);
  for (const uint64_t weakref : {doomed, alive}) {
    sketch.record(fmt::format(R"({{"weakref":{},"to":{},"callback":true}})", weakref, referent));
  }
  Heap heap = sketch.load();
  const Collection collection = collect(heap);
  ASSERT_EQ(collection.callbacks.size(), 1U);
  EXPECT_EQ(heap.id(collection.callbacks[0].weakref), alive);
}

TEST(Collector, DoesNotSubtractABorrowedReference) {
  Sketch sketch;
  const uint64_t frame = sketch.add({.extra = R"(,"borrowed":[1])"});
  const uint64_t value = sketch.add();
  sketch.link(frame, frame);
  sketch.link(frame, value);
  Heap heap = sketch.load();
  EXPECT_THAT(garbage_of(heap), ElementsAre(frame));
}

TEST(ObjectStack, KeepsOrderAcrossChunks) {
  ObjectStack stack;
  for (int round = 0; round < 2; ++round) {
    for (ObjectIndex value = 0; value < 5000; ++value) stack.push(value);
    for (ObjectIndex value = 5000; value-- > 0;) ASSERT_EQ(stack.pop(), value);
    EXPECT_TRUE(stack.empty());
  }
}

}  // namespace
}  // namespace gcdump::testing
