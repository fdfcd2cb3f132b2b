#include "capture/observe/reading/free_blocks.h"

#include "capture/walker/allocators/mimalloc_slices.h"
#include "capture/walker/allocators/pymalloc.h"

namespace gcdump::observe {
namespace {

SizeClass size_class_in_pymalloc(const Layout& layout, Address object) {
  constexpr size_t kAlignment = 16;
  constexpr size_t kLargestBlock = 512;
  constexpr int kMostSteps = 4096;
  const auto pool_size = static_cast<size_t>(layout.pool_size);
  const Address pool = object & -pool_size;
  const size_t block_size = (peek<uint32_t>(pool + kPoolSizeClass) + size_t{1}) * kAlignment;
  require(block_size <= kLargestBlock &&
          peek<uint32_t>(pool + kPoolLastOffset) == pool_size - block_size);
  return {type_of(object), head_of_ring(layout, pool, kMostSteps), block_size,
          (object - pool - kPoolHeader) % block_size};
}

// It is that of the thread which made the object. A queue is two links and the size of its blocks.
SizeClass size_class_in_mimalloc(Address object) {
  const PythonPage page = PythonPage::around(object);
  const MimallocPage blocks = page.read().value_or(MimallocPage{});
  require(blocks.block_size != 0 && page.heap() != 0);
  for (int index = 1; index < kHeapQueueCount; ++index) {
    const Address queue = page.heap() + kHeapQueues + index * kHeapQueueSize;
    if (word(queue + 2 * kWord) == blocks.block_size)
      return {type_of(object), queue, blocks.block_size,
              (object - blocks.start) % blocks.block_size};
  }
  give_up();
}

void add_list(Address first, size_t count, std::vector<Address>& blocks) {
  for (Address block = first; block != 0 && blocks.size() < count; block = word(block))
    blocks.push_back(block);
}

void add_unused(Range rest, size_t block_size, size_t count, std::vector<Address>& blocks) {
  for (; rest.begin + block_size <= rest.end && blocks.size() < count; rest.begin += block_size)
    blocks.push_back(rest.begin);
}

}  // namespace

SizeClass size_class_of(const Layout& layout, Address object) {
  require(is_live_object(object));
  return layout.free_threaded != 0 ? size_class_in_mimalloc(object)
                                   : size_class_in_pymalloc(layout, object);
}

std::vector<Address> next_free_blocks(const Layout& layout, const SizeClass& size_class,
                                      size_t count) {
  std::vector<Address> blocks;
  const size_t size = size_class.block_size;
  if (layout.free_threaded != 0) {
    require(word(size_class.pools) != 0);
    const MimallocPage page = PythonPage(word(size_class.pools)).read().value_or(MimallocPage{});
    add_list(page.free, count, blocks);
    add_list(page.local_free, count, blocks);
    add_unused({page.start + page.capacity * size, page.start + page.reserved * size}, size, count,
               blocks);
    return blocks;
  }
  for (Address pool = word(size_class.pools + kPoolNext);
       pool != size_class.pools && blocks.size() < count; pool = word(pool + kPoolNext)) {
    require(word(pool + kPoolFreeBlock) != 0);
    add_list(word(pool + kPoolFreeBlock), count, blocks);
    add_unused({pool + peek<uint32_t>(pool + kPoolNextOffset), pool + layout.pool_size}, size,
               count, blocks);
  }
  return blocks;
}

}  // namespace gcdump::observe
