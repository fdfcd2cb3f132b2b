// Samples the allocation of small objects of one type.
//
// The allocator is inlined and runs many millions of times a second, so a breakpoint in it would
// find nothing. Instead this watches a few free blocks of the right size. Temporary objects come
// and go there, and the last one to be created is the one that stays.
#include "capture/observe/reading/free_blocks.h"
#include "capture/observe/samplers/sampler.h"

namespace gcdump::observe {
namespace {

class ObjectSampler final : public Sampler {
 public:
  using Sampler::Sampler;

  void aim_at(const Probe& probe) override {
    size_classes_.clear();
    for (const Address example : probe.examples) {
      const SizeClass found =
          try_reading([&] { return size_class_of(tools_.runtime.layout, example); });
      if (found.type != 0) size_classes_.push_back(found);
    }
  }

  bool prepare() override { return !size_classes_.empty(); }
  int parts_of_budget() const override { return 2; }

  void start(Breakpoints& breakpoints, bool /*misses_hits*/) override {
    breakpoints_ = &breakpoints;
    traps_ = {};
    is_closing_ = false;
    tick();
  }

  void on_hit(size_t slot, int /*thread*/, const Registers& registers) override {
    Trap& trap = traps_.at(slot);
    if (++trap.hits > kMostHits) return release(slot);
    const Address now = read(trap);
    if (!may_be_creation(trap, std::exchange(trap.value, now), now)) return;
    trap.creation.reset();
    trap.since = Clock::now();
    if (!kIsArm && !trap.is_on_count() && now != trap.type) return;
    trap.creation = {{.event = StackSample::Event::kObject,
                      .address = trap.object,
                      .frames = tools_.python_stacks.of(registers.thread())},
                     [object = trap.object, type = trap.type](size_t /*reach*/) {
                       return is_count(refcount_of(object)) && type_of(object) == type;
                     },
                     StackCopy(tools_.process, registers)};
  }

  void tick() override {
    constexpr auto kLongestTemporary = 40ms;
    constexpr auto kPatience = 250ms;
    for (size_t slot = 0; slot < traps_.size(); ++slot) {
      Trap& trap = traps_.at(slot);
      if (trap.object == 0) {
        if (!is_closing_) set_trap(slot);
      } else if (Clock::now() - trap.since > kLongestTemporary) {
        if (trap.creation && !trap.creation->sample.frames.empty()) {
          trap.creation->check(0);
          if (!trap.creation->sample.is_removed) {
            samples.push_back(std::move(*trap.creation));
            release(slot);
            continue;
          }
        }
        trap.creation.reset();
        if (is_closing_ || Clock::now() - trap.since > kPatience) release(slot);
      }
    }
  }

  void wind_down() override {
    is_closing_ = true;
    for (size_t slot = 0; slot < traps_.size(); ++slot) {
      if (traps_.at(slot).hits == 0) release(slot);
    }
  }

  bool is_busy() const override {
    return std::ranges::any_of(traps_, [](const Trap& trap) { return trap.object != 0; });
  }

 private:
  static constexpr int kMostHits = 100;

  struct Trap {
    Address object = 0;  // where one will be
    Address type = 0;
    Address word = 0;
    Address value = 0;  // of that word
    int hits = 0;
    Clock::time_point since = Clock::now();
    std::optional<TrackedSample> creation;  // the last one

    bool is_on_count() const { return word == count_word_of(object); }
  };

  static Address read(const Trap& trap) {
    return trap.is_on_count() ? refcount_of(trap.object) : word(trap.word);
  }

  // A dead object has 0 there, or a link to the next free one.
  static bool is_count(Address value) { return value > 0 && value < Address{1} << 20; }

  // On arm64 a thread stops before it writes.
  static bool may_be_creation(const Trap& trap, Address earlier, Address now) {
    if (!trap.is_on_count()) return true;
    return kIsArm ? !is_count(now) : now == 1 && earlier != 2;
  }

  // Many built-in types reuse dead objects without writing their type again, so only the refcount
  // shows a creation. That word is written far more often.
  static Address word_to_watch(Address object, Address type) {
    const std::string_view name = c_name_of(type);
    const bool is_built_in = name.find('.') == std::string_view::npos || name.ends_with(".Context");
    const bool writes_type = (flags_of(type) & (kHeapTypeFlag | kStrFlag | kBytesFlag)) != 0 ||
                             !is_built_in || name == "bytearray";
    return writes_type ? object + kObjectType : count_word_of(object);
  }

  void set_trap(size_t slot) {
    // The first few are often taken by the temporary objects that are alive at the time.
    constexpr size_t kChoices = 8;
    const SizeClass& size_class = size_classes_[tools_.random() % size_classes_.size()];
    std::vector<Address> blocks = next_free_blocks(tools_.runtime.layout, size_class, kChoices);
    std::erase_if(blocks, [&](Address block) {
      return std::ranges::count(traps_, block + size_class.object_offset, &Trap::object) > 0;
    });
    if (blocks.empty()) return;
    const Address object =
        blocks[slot == 0 ? 0 : tools_.random() % blocks.size()] + size_class.object_offset;
    traps_.at(slot) = {object, size_class.type, word_to_watch(object, size_class.type)};
    breakpoints_->set(slot, {traps_.at(slot).word, Trigger::kWrite});
    // It may have been taken meanwhile.
    const RemoteReading reading(tools_.process, tools_.runtime.layout);
    traps_.at(slot).value = read(traps_.at(slot));
  }

  void release(size_t slot) {
    traps_.at(slot) = {};
    breakpoints_->clear(slot);
  }

  std::vector<SizeClass> size_classes_;
  Breakpoints* breakpoints_ = nullptr;
  // Each one more halves the hits that the budget allows for the others.
  std::array<Trap, 3> traps_;
  bool is_closing_ = false;
};

}  // namespace

std::unique_ptr<Sampler> make_object_sampler(const Tools& tools) {
  return std::make_unique<ObjectSampler>(tools);
}

}  // namespace gcdump::observe
