// Samples the calls of glibc's malloc and its relatives, and of mmap.
//
// A sample takes two stops: at the function's entry, and at its return for the block's address.
// malloc soon hands a freed block out again, so each sample is then followed for a while with a
// watchpoint on the block's header, which free() has to read. That costs nothing for other blocks.
#include <sys/mman.h>

#include "capture/observe/samplers/sampler.h"

namespace gcdump::observe {
namespace {

// Only two breakpoints are left for entries, so the functions take turns. malloc calls brk, mmap
// and mprotect when it needs more memory, which finds a large leak among very many small blocks.
constexpr std::array<std::string_view, 2> kEntryPairs[] = {{"malloc", "calloc"},
                                                           {"brk", "mmap"},
                                                           {"malloc", "posix_memalign"},
                                                           {"calloc", "realloc"},
                                                           {"mprotect", "mmap"},
                                                           {"malloc", "realloc"},
                                                           {"aligned_alloc", "posix_memalign"},
                                                           {"malloc", "memalign"}};
constexpr size_t kEntrySlots = 2;

class BlockSampler final : public Sampler {
 public:
  explicit BlockSampler(const Tools& tools) : Sampler(tools), libc_(tools.process) {}

  void aim_at(const Probe& probe) override { sizes_ = probe.block_sizes; }

  // Every other turn goes to the functions that last found something.
  bool prepare() override {
    pair_ = ++turns_ % 2 == 0 && fruitful_pair_ ? *fruitful_pair_
                                                : next_pair_++ % std::size(kEntryPairs);
    // Loading libdw takes too long to be done in a stop.
    tools_.native_stacks();
    return libc_.function("malloc").begin != 0;
  }

  bool can_skip_hits() const override { return true; }

  void start(Breakpoints& breakpoints, bool /*misses_hits*/) override {
    breakpoints_ = &breakpoints;
    calls_ = {};
    is_closing_ = is_listening_ = false;
    update_entries();
  }

  void on_hit(size_t slot, int thread, const Registers& registers) override {
    if (slot < kEntrySlots) return on_entry(kEntryPairs[pair_].at(slot), thread, registers);
    const Call& call = calls_.at(slot - kEntrySlots);
    if (call.sample) return on_touch(slot - kEntrySlots, registers);
    // Until it is known to be good, so that memory which cannot be read leaves nothing half done.
    const Call returned = std::exchange(calls_.at(slot - kEntrySlots), {});
    breakpoints_->clear(slot);
    if (registers.program_counter() == returned.return_address)
      try_reading([&] { on_return(slot - kEntrySlots, returned, registers); });
    update_entries();
  }

  void tick() override {
    constexpr auto kFollowTime = 80ms;
    for (size_t index = 0; index < calls_.size(); ++index) {
      Call& call = calls_.at(index);
      if (call.thread == 0 || Clock::now() - call.since < kFollowTime) continue;
      if (call.sample) try_reading([&] { accept(*call.sample); });
      release(index);
    }
  }

  void wind_down() override {
    is_closing_ = true;
    update_entries();
  }

  bool is_busy() const override {
    return std::ranges::any_of(calls_, [](const Call& call) { return call.thread != 0; });
  }

 private:
  struct Call {
    int thread = 0;  // 0 for none
    Address return_address = 0;
    Address result_at = 0;      // for posix_memalign
    uint64_t mapped_bytes = 0;  // for mmap
    Clock::time_point since = Clock::now();
    std::optional<TrackedSample> sample;  // once it has returned
  };

  bool is_in(std::string_view function, Address code) const {
    return is_within(code, libc_.function(function));
  }

  bool is_wanted(uint64_t bytes) const {
    return sizes_.empty() || std::ranges::any_of(sizes_, [&](uint64_t size) {
             // A chunk that has a mapping to itself is rounded up to pages.
             const uint64_t overhead = (size % kPage == 0 ? kPage : 0) + 64;
             return size >= bytes && size - bytes <= overhead;
           });
  }

  void update_entries() {
    const bool listens = !is_closing_ && std::ranges::count(calls_, 0, &Call::thread) > 0;
    if (std::exchange(is_listening_, listens) == listens) return;
    for (size_t slot = 0; slot < kEntrySlots; ++slot) {
      const Address entry = libc_.function(kEntryPairs[pair_].at(slot)).begin;
      breakpoints_->set(slot, {listens ? entry : 0, Trigger::kExecution});
    }
  }

  // Where the malloc that has called the kernel will return to. 0 if it is no allocation.
  Address return_from_malloc(const Registers& registers) {
    Address outermost = 0;
    Address caller = 0;
    tools_.native_stacks().unwind(StackCopy(tools_.process, registers), [&](Address place) {
      (libc_.contains(place) ? outermost : caller) = place;
      return caller == 0;
    });
    return is_in("malloc", outermost) || is_in("calloc", outermost) || is_in("realloc", outermost)
               ? caller
               : 0;
  }

  Call read_call(std::string_view function, int thread, const Registers& registers) {
    Call call{thread, registers.return_address().value_or(word(registers.stack_pointer()))};
    uint64_t bytes = registers.argument(function == "malloc" ? 0 : 1);
    if (function == "calloc") bytes *= registers.argument(0);
    if (function == "posix_memalign") {
      call.result_at = registers.argument(0);
      bytes = registers.argument(2);
    }
    if (function == "brk" || function == "mprotect" || function == "mmap") {
      if (libc_.contains(call.return_address)) return {thread, return_from_malloc(registers)};
      const bool is_allocation = function == "mmap" && registers.argument(2) != PROT_NONE;
      return {thread, is_allocation ? call.return_address : 0, 0, bytes};
    }
    return is_wanted(bytes) ? call : Call{};
  }

  void on_entry(std::string_view function, int thread, const Registers& registers) {
    const auto is_inside = [&](const Call& call) { return call.thread == thread && !call.sample; };
    const auto free = std::ranges::find(calls_, 0, &Call::thread);
    if (registers.program_counter() != libc_.function(function).begin || free == calls_.end() ||
        std::ranges::any_of(calls_, is_inside))
      return;
    Call call = read_call(function, thread, registers);
    if (call.return_address == 0) return;
    // Otherwise the first few blocks of each round of work would take all the breakpoints.
    const bool is_frequent = Clock::now() - std::exchange(last_call_, Clock::now()) < 50ms;
    if (is_frequent && tools_.random() % 3 != 0) return;
    breakpoints_->set(kEntrySlots + (free - calls_.begin()),
                      {call.return_address, Trigger::kExecution, thread});
    *free = std::move(call);
    update_entries();
  }

  void on_return(size_t index, Call call, const Registers& registers) {
    constexpr uint64_t kChunkFlags = 7;
    const Address block = call.result_at != 0 ? word(call.result_at) : registers.result();
    require(is_pointer(block));
    const bool is_map = call.mapped_bytes != 0;
    const uint64_t bytes = is_map ? call.mapped_bytes : word(block - kWord) & ~kChunkFlags;
    if (!is_map && !is_wanted(bytes)) return;
    call.sample = {{.event = StackSample::Event::kBlock,
                    .address = block,
                    .amount = bytes,
                    .frames = tools_.python_stacks.of(registers.thread())},
                   nullptr,
                   StackCopy(tools_.process, registers)};
    calls_.at(index) = std::move(call);
    breakpoints_->set(kEntrySlots + index,
                      is_map ? Spot{libc_.function("munmap").begin, Trigger::kExecution}
                             : Spot{block - kWord, Trigger::kAccess});
  }

  // malloc also reads a header for the sake of the neighbouring blocks, but in other functions.
  void on_touch(size_t index, const Registers& registers) {
    Call& call = calls_.at(index);
    if (!call.sample) return;
    const Address code = registers.program_counter();
    const bool is_freed =
        call.mapped_bytes != 0
            ? call.sample->sample.address - registers.argument(0) < registers.argument(1)
            : is_in("free", code) || is_in("realloc", code);
    if (!is_freed) return;
    call.sample->sample.is_removed = true;
    samples.push_back(std::move(*call.sample));
    release(index);
  }

  // If the block is freed later and its address is used again, the contents will mostly differ.
  void accept(TrackedSample& tracked) {
    constexpr size_t kComparedWords = 2;
    const Address middle = tracked.sample.address + (tracked.sample.amount / 4 & -size_t{kWord});
    const auto contents = words_at(middle, kComparedWords);
    tracked.is_still_there =
        [middle, was = std::vector(contents.begin(), contents.end())](size_t /*reach*/) {
          return std::ranges::equal(words_at(middle, kComparedWords), was);
        };
    tracked.check(0);
    samples.push_back(std::move(tracked));
    fruitful_pair_ = pair_;
  }

  void release(size_t index) {
    calls_.at(index) = {};
    breakpoints_->clear(kEntrySlots + index);
    update_entries();
  }

  std::vector<uint64_t> sizes_;
  const CLibrary libc_;
  size_t turns_ = 0;
  size_t next_pair_ = 0;
  size_t pair_ = 0;
  std::optional<size_t> fruitful_pair_;
  Breakpoints* breakpoints_ = nullptr;
  std::array<Call, Breakpoints::kSlots - kEntrySlots> calls_;
  Clock::time_point last_call_;
  bool is_listening_ = false;
  bool is_closing_ = false;
};

}  // namespace

std::unique_ptr<Sampler> make_block_sampler(const Tools& tools) {
  return std::make_unique<BlockSampler>(tools);
}

}  // namespace gcdump::observe
