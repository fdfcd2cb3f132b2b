// Samples the stores into containers and variables, with a watchpoint on the word that each writes.
//
// It stops at every write of a burst, including those that remove something. So it sees when an
// item is removed even if the next one takes its place at once, with the same address.
#include "capture/observe/reading/growable.h"
#include "capture/observe/samplers/sampler.h"

namespace gcdump::observe {
namespace {

class StoreSampler final : public Sampler {
 public:
  using Sampler::Sampler;

  void aim_at(const Probe& probe) override {
    watched_ = {};
    candidates_.clear();
    targets_ = probe.targets;
    for (const StoreTarget& target : targets_) try_reading([&] { add_candidates(target); });
  }

  bool prepare() override { return !candidates_.empty(); }
  bool can_skip_hits() const override { return true; }

  void start(Breakpoints& breakpoints, bool misses_hits) override {
    breakpoints_ = &breakpoints;
    closing_hits_.reset();
    watch_likeliest(misses_hits);
  }

  void on_hit(size_t slot, int /*thread*/, const Registers& registers) override {
    last_event_ = Clock::now();
    is_quiet_ = false;
    if (closing_hits_) --*closing_hits_;
    Watched& watched = watched_.at(slot);
    const Growable& growable = *watched.candidate->growable;
    const Level now = growable.level();
    finish_store(watched, now);
    const std::optional<Level> before = take_level(watched, now);
    const bool adds = before && growable.adds(*before, now);
    // A dict writes its length before it clears the entry, so that shows only at the next hit.
    // A variable loses its old value at every write.
    if (std::exchange(watched.has_shrunk, !adds) || !adds || now.value != 0) check_samples(watched);
    // On arm64 a thread stops before it writes, so the effect is not known yet.
    if (closing_hits_ || !(adds || kIsArm)) return;
    OpenStore open{{kIsArm ? now : before.value_or(now), now},
                   tools_.python_stacks.of(registers.thread())};
    growable.note_clues(open.store, registers.thread());
    watched.open = std::move(open);
  }

  void tick() override {
    constexpr auto kLongestStore = 500us;
    constexpr auto kPatience = 60ms;
    if (Clock::now() - last_event_ < kLongestStore) return;
    is_quiet_ |= Clock::now() - last_event_ > 15ms;
    for (Watched& watched : watched_) {
      if (watched.open) finish_store(watched, watched.candidate->growable->level());
    }
    for (TrackedSample& sample : samples) {
      if (sample.is_due()) sample.check(kReach);
    }
    if (!closing_hits_ && candidates_.size() > watched_.size() &&
        Clock::now() - last_event_ > kPatience)
      watch_likeliest(false);
  }

  // The next few writes may undo the last stores.
  void wind_down() override { closing_hits_ = kClosingHits; }
  bool is_busy() const override { return closing_hits_.value_or(kClosingHits) > 0 && !is_quiet_; }

  void finish() override {
    for (int unseen = is_busy() ? closing_hits_.value_or(kClosingHits) : 0;
         unseen > 0 && !samples.empty() && !samples.back().sample.is_removed; --unseen)
      samples.pop_back();
    watched_ = {};
  }

 private:
  // A sample of this turn cannot have moved far, and a thread may be waiting for the check.
  static constexpr size_t kReach = 1024;
  static constexpr int kClosingHits = 3;

  struct Candidate {
    const StoreTarget* target;
    std::shared_ptr<Growable> growable;
    Level level;
    double gain = 0;  // lately
  };

  struct OpenStore {
    Store store;
    std::vector<PythonFrame> frames;
  };

  struct Watched {
    const Candidate* candidate = nullptr;
    std::optional<Level> level;  // after the last write, unless some were missed
    std::optional<Level> emptied_from;
    bool has_shrunk = false;
    std::optional<OpenStore> open;
    std::vector<TrackedSample*> samples;
  };

  void add_candidates(const StoreTarget& target) {
    const bool is_variable =
        target.kind == StoreTarget::Kind::kVariable || target.kind == StoreTarget::Kind::kItem;
    for (const auto& growable : is_variable ? std::vector{open_variable(tools_.runtime, target)}
                                            : open_container(tools_.runtime.layout, target))
      candidates_.push_back({&target, growable, growable->level()});
  }

  // A random choice, in which the chance of each is in proportion to how much it has grown.
  std::vector<const Candidate*> choose() {
    std::vector<std::pair<double, const Candidate*>> drawn;
    const RemoteReading reading(tools_.process, tools_.runtime.layout);
    for (Candidate& candidate : candidates_) {
      const Level now = try_reading([&] { return candidate.growable->level(); });
      const int64_t gain = now.value != candidate.level.value ? 1 : now.size - candidate.level.size;
      candidate.gain = candidate.gain * 0.9 + static_cast<double>(std::max<int64_t>(gain, 0));
      candidate.level = now;
      const double prior = 1e-4 / static_cast<double>(1 + drawn.size() * drawn.size());
      drawn.emplace_back(std::exponential_distribution(candidate.gain + prior)(tools_.random),
                         &candidate);
    }
    std::ranges::sort(drawn);
    std::vector<const Candidate*> chosen;
    for (size_t at = 0; at < std::min(drawn.size(), watched_.size()); ++at)
      chosen.push_back(drawn[at].second);
    return chosen;
  }

  void watch_likeliest(bool misses_hits) {
    for (size_t slot = 0; slot < watched_.size(); ++slot) breakpoints_->clear(slot);
    watched_ = {};
    const std::vector<const Candidate*> chosen = choose();
    std::vector<Address> words;
    words.reserve(chosen.size());
    for (const Candidate* candidate : chosen)
      words.push_back(try_reading([&] { return candidate->growable->watched_word(); }));
    for (size_t slot = 0; slot < chosen.size(); ++slot) {
      // Two paths may lead to one word, which must not count twice.
      if (std::ranges::find(words, words[slot]) != words.begin() + static_cast<ptrdiff_t>(slot))
        continue;
      watched_.at(slot).candidate = chosen[slot];
      breakpoints_->set(slot, {words[slot], Trigger::kWrite});
      // Only now, or a write in between would be blamed on the next one.
      const RemoteReading reading(tools_.process, tools_.runtime.layout);
      if (!misses_hits || slot > 0)
        try_reading([&] { watched_.at(slot).level = chosen[slot]->growable->level(); });
    }
    last_event_ = Clock::now();
  }

  // The level before this write. list.sort() empties a list and then restores it, which is no
  // change.
  static std::optional<Level> take_level(Watched& watched, const Level& now) {
    const std::optional<Level> before = std::exchange(watched.level, now);
    if (std::exchange(watched.emptied_from, std::nullopt) == now) return now;
    if (before && before->size > 1 && now.size == 0) watched.emptied_from = before;
    return before;
  }

  void finish_store(Watched& watched, const Level& now) {
    if (!watched.open) return;
    Store store = std::move(watched.open->store);
    std::vector<PythonFrame> frames = std::move(watched.open->frames);
    watched.open.reset();
    const std::shared_ptr<Growable> growable = watched.candidate->growable;
    if (kIsArm) store.after = now;
    if (frames.empty() || !growable->adds(store.before, store.after)) return;
    try_reading([&] { growable->identify(store); });
    store.clues = {};
    const StoreTarget& target = *watched.candidate->target;
    StackSample sample{
        .address = store.item ? store.item->value : 0,
        .holder = target.object,
        .variable = target.name,
        .amount = static_cast<uint64_t>(std::max<int64_t>(store.after.size - store.before.size, 1)),
        .frames = std::move(frames)};
    samples.push_back(
        {std::move(sample), [growable, kept = std::move(store)](size_t reach) mutable {
           return growable->still_has(kept, reach);
         }});
    watched.samples.push_back(&samples.back());
  }

  void check_samples(Watched& watched) const {
    if (watched.emptied_from) return;
    std::erase_if(watched.samples, [&](TrackedSample* tracked) {
      tracked->check(kReach);
      return tracked->sample.is_removed;
    });
  }

  std::vector<StoreTarget> targets_;
  std::vector<Candidate> candidates_;
  Breakpoints* breakpoints_ = nullptr;
  std::array<Watched, Breakpoints::kSlots> watched_;
  Clock::time_point last_event_;
  bool is_quiet_ = false;  // the last store has had time to be undone
  std::optional<int> closing_hits_;
};

}  // namespace

std::unique_ptr<Sampler> make_store_sampler(const Tools& tools) {
  return std::make_unique<StoreSampler>(tools);
}

}  // namespace gcdump::observe
