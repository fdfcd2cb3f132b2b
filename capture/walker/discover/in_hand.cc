#include "capture/walker/discover/in_hand.h"

#include <utility>

#include "capture/walker/discover/spare_counts.h"
#include "capture/walker/interpreter/threads.h"

namespace gcdump::walker {

void InHand::find(const Stacks& stacks, std::span<const Range> saved_by_greenlets) {
  const Ranges& memory = runtime_.memory;
  // Every thread points at the interpreter's state, whose caches are in nobody's hand.
  runtime_.for_each_interpreter([&](const Interpreter& each) { met_[each.state] = kLeftOut; });
  Range main = stacks.main;
  for (const ThreadRegisters& registers : stacks.threads) {
    attempt([&] {
      const bool interrupted = registers.is_interrupted(memory);
      for (const Address value : registers.general) consider(value, interrupted);
      const Range* mapping = memory.find(registers.stack_pointer);
      if (mapping == nullptr) return;
      if (is_within(registers.stack_pointer, main)) main = {};
      search(live_part(stack_of_thread(memory, registers.thread_pointer), *mapping,
                       registers.stack_pointer),
             interrupted);
    });
  }
  attempt([&] { search(touched_part(memory, main), false); });
  attempt([&] {
    for_each_thread(runtime_,
                    [&](Address thread) { attempt([&] { search_thread(thread, stacks); }); });
  });
  for (const Range& saved : saved_by_greenlets) attempt([&] { search(saved, false); });
  for (size_t index = 0, pointed_at = blocks_.size(); index < pointed_at; ++index) {
    attempt([&] { add_neighbours(blocks_[index].range); });
  }
  // A dying list leads to its items through two blocks; a dying deque, or the trashcan, through any
  // number.
  for (size_t done = 0; done < blocks_.size(); ++done) {
    attempt([&] { search_block(blocks_[done]); });
  }
}

void InHand::write(Notes& notes) const {
  for (const Hand& hand : hands_) notes.add_in_hand(hand.object, hand.references, hand.interrupted);
}

void InHand::search_thread(Address thread, const Stacks& stacks) {
  const Layout& layout = runtime_.layout;
  const Address id = word(thread + layout.thread_id);
  const auto registers = std::ranges::find_if(
      stacks.threads, [id](const ThreadRegisters& each) { return each.has_id(id); });
  const bool known = registers != stacks.threads.end();
  if (!known) search(touched_part(runtime_.memory, stack_of_thread(runtime_.memory, id)), false);
  // Its state has the exception that is being raised, and the trashcan.
  search({thread, thread + std::max(layout.thread_context, layout.thread_exception)}, false);
  bool innermost = true;
  for_each_frame(layout, thread, [&](Address frame) {
    const Address code = Frame(layout, frame).code();
    search({frame + layout.frame_variables, frame + frame_size(layout, code)},
           std::exchange(innermost, false) && known && registers->is_interrupted(runtime_.memory));
  });
}

void InHand::search(Range range, bool interrupted) {
  for_each_word(runtime_.memory, range, [&](Address at) { consider(word(at), interrupted); });
}

void InHand::consider(Address value, bool interrupted) {
  if (!is_pointer(value & ~kGcLinkFlags)) return;
  attempt([&] {
    take(value & ~kGcLinkFlags, interrupted);
    add_block(value, interrupted);
  });
}

// Whether the word points at an object with a count that nothing explains.
bool InHand::take(Address value, bool interrupted) {
  const Position position = census_.find(value);
  if (position == kNowhere) return false;
  const bool spare = has_count_for_a_guess(runtime_, census_, position);
  if (!spare && !interrupted) return false;
  Hand& hand = hand_of(position);
  hand.references += spare;
  hand.interrupted |= interrupted;
  // The dump may lack a stray's references, as it does those of a link in a cache that is dying.
  if (spare && census_.has(position, kStrayMark)) enqueue({small_block_at(value), false});
  return spare;
}

// C code points at static objects without a count, so they do not show a block to be a container.
// But a container does count them.
void InHand::take_static(Address value) {
  const Position position = census_.find(value);
  if (position != kNowhere && census_.has_spare_count(position) && !runtime_.is_immortal(value))
    ++hand_of(position).references;
}

InHand::Hand& InHand::hand_of(Position position) {
  uint32_t& number = numbers_[census_.address(position)];
  if (number == 0) {
    hands_.push_back({position});
    number = hands_.size();
  }
  return hands_[number - 1];
}

void InHand::search_block(Block found) {
  const Range block = found.range;
  // Such a small one may be the header of a table, or the state of a compiler.
  const bool in_use = found.interrupted && block.size() <= kPage;
  bool loose = has_object(block, [&](Address at) {
    return refcount_of(at) == 0 && census_.find(type_of(at)) != kNowhere && is_type(type_of(at));
  });
  for_each_word(runtime_.memory, block, [&](Address at) {
    if (take(word(at), in_use)) {
      loose = true;
    } else {
      take_static(word(at));
    }
  });
  if (!loose && !in_use) return;
  for_each_word(runtime_.memory, block, [&](Address at) { add_block(word(at), false); });
}

// The block that a thread works on may have no item left, while the next one in its chain is full.
void InHand::add_neighbours(Range block) {
  if (block.size() > kPage) return;
  for_each_word(runtime_.memory, block, [&](Address at) {
    const Range other = is_pointer(word(at)) ? block_at(word(at)) : Range{};
    if (other.size() > kPage) return;
    bool links_back = false;
    for_each_word(runtime_.memory, other,
                  [&](Address back) { links_back |= is_within(word(back), block); });
    if (links_back) add_block(word(at), false);
  });
}

void InHand::add_block(Address value, bool interrupted) {
  value &= ~kGcLinkFlags;
  if (!is_pointer(value)) return;
  const Range block = block_at(value);
  // The dump has the references of a live object.
  const auto is_live = [&](Address at) {
    return census_.find(at) != kNowhere && refcount_of(at) != 0;
  };
  if (block.begin != 0 && !has_object(block, is_live) && !is_freed_tuple(block))
    enqueue({block, interrupted});
}

// One on a free list still has its old items, and leads to the next. So a single stale word would
// put in hand whatever has been in any of them.
bool InHand::is_freed_tuple(Range block) const {
  const Address tuple = block.begin + pymalloc_.prefix() + runtime_.layout.gc_head_size;
  if (tuple + kObjectHeader + 2 * kWord > block.end || is_tracked(tuple)) return false;
  const Address type = type_of(tuple);
  if (census_.find(type) == kNowhere || !is_type(type) || !(flags_of(type) & kTupleFlag))
    return false;
  // The link is in the first word from 3.14, and before that takes the place of the first item.
  if (runtime_.layout.minor >= 14) {
    return word(tuple) != 0 && word(tuple) % kWord == 0 &&
           (count_word_of(tuple) == tuple || refcount_of(tuple) == 0);
  }
  if (refcount_of(tuple) != 0 || length_of(tuple) == 0) return false;
  const Address next = tuple_item(runtime_.layout, tuple, 0);
  return next == 0 || (refcount_of(next) == 0 && type_of(next) == type);
}

void InHand::enqueue(Block block) {
  if (block.range.begin == 0) return;
  uint32_t& number = met_[block.range.begin];
  if (number == 0) {
    blocks_.push_back(block);
    number = blocks_.size();
  } else if (number != kLeftOut) {
    blocks_[number - 1].interrupted |= block.interrupted;
  }
}

Range InHand::small_block_at(Address address) const {
  constexpr size_t kLargest = 512;
  if (pymalloc_.contains(address)) return pymalloc_.block_in_use(address);
  const Range block = mallocs_.slab_block_around(address);
  return block.size() <= kLargest ? block : Range{};
}

// A pointer into the middle of a large block is more often stale than not.
Range InHand::block_at(Address address) const {
  if (const Range block = small_block_at(address); block.size() != 0) return block;
  if (pymalloc_.contains(address)) return {};
  if (const Range block = mallocs_.slab_block_around(address); block.size() != 0)
    return address - block.begin <= kLongestPreheader ? block : Range{};
  for (Address start = address; address - start <= kLongestPreheader; start -= kGcHeadSize) {
    if (const size_t size = mallocs_.size_at(start)) return {start, start + size};
  }
  return {};
}

bool InHand::has_object(Range block, FunctionRef<bool(Address)> test) const {
  const Address first = block.begin + pymalloc_.prefix();
  for (Address at = first; at <= first + kLongestPreheader && at + kObjectHeader <= block.end;
       at += kGcHeadSize) {
    if (test(at)) return true;
  }
  return false;
}

}  // namespace gcdump::walker
