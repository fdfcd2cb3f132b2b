#include "capture/observe/observer.h"

#include <algorithm>
#include <set>

#include "capture/observe/tracing/availability.h"
#include "capture/observe/turn.h"
#include "support/error.h"

namespace gcdump {
namespace {

using namespace observe;

// Of each probe. The newest are kept, so that the report is not about the warm-up.
constexpr size_t kMostStaying = 100;
constexpr size_t kMostRemoved = 200;
// Between two captures. More would not change the answer.
constexpr size_t kEnoughStaying = 20;
// So many stores settle where a leak is fed, and its allocations need not be sampled.
constexpr size_t kConvincingStores = 3;
constexpr size_t kMostProbes = 24;
constexpr size_t kWholeContainer = size_t{1} << 16;

bool is_staying(const TrackedSample& tracked) { return !tracked.sample.is_removed; }

}  // namespace

// All that is known about one probe, over all plans.
struct ProbeRecord {
  void take_new_samples() {
    samples.splice(samples.end(), sampler->samples);
    for (const bool staying : {true, false}) {
      const size_t count = std::ranges::count(samples, staying, is_staying);
      size_t excess = count - std::min(count, staying ? kMostStaying : kMostRemoved);
      samples.remove_if([&](const TrackedSample& each) {
        return is_staying(each) == staying && excess > 0 && excess-- > 0;
      });
    }
  }

  size_t staying_since(Clock::time_point start) const {
    return std::ranges::count_if(samples, [&](const TrackedSample& each) {
      return is_staying(each) && each.taken >= start;
    });
  }

  std::unique_ptr<Sampler> sampler;
  Samples samples;
  Clock::time_point last_plan;
  Clock::time_point last_turn;
  int busy_thread = 0;
};

// For one run of one interpreter. After an exec, none of its addresses means anything.
class Observer::State {
 public:
  State(int pid, const LiveInterpreter& found, double share)
      : process_(pid), runtime_(found.layout, found.generation0), budget_(share) {}

  bool is_current(const LiveInterpreter& found) const {
    return !has_called_exec_ && found.generation0 == runtime_.home().generation0() &&
           !process_.memory()(found.generation0, 1).empty();
  }

  void follow(std::vector<Probe> probes) {
    plan_ = std::move(probes);
    planned_ = Clock::now();
    native_stacks_.reset();  // it may have loaded more libraries
    obstacle_.clear();
    std::erase_if(plan_, [this](const Probe& probe) {
      if (probe.kind == Probe::Kind::kThreads) return false;
      obstacle_ = obstacle_to_breakpoints();
      return !obstacle_.empty();
    });
    const RemoteReading reading(process_, runtime_.layout);
    for (const Probe& probe : plan_) {
      ProbeRecord& record = records_[probe.key];
      if (!record.sampler) record.sampler = make_sampler(probe.kind, tools_);
      record.sampler->aim_at(probe);
      record.last_plan = planned_;
    }
    while (records_.size() > std::max(kMostProbes, plan_.size())) {
      records_.erase(std::ranges::min_element(
          records_, {}, [](const auto& each) { return each.second.last_plan; }));
    }
  }

  bool is_ready() {
    check_samples(true);
    const Probe* next = next_probe();
    return next != nullptr &&
           budget_.balance() >=
               budget_.capacity() / records_.at(next->key).sampler->parts_of_budget();
  }

  void observe(Clock::time_point deadline, const std::function<bool()>& should_stop) {
    const Probe* next = next_probe();
    if (next == nullptr) return;
    ProbeRecord& record = records_.at(next->key);
    if (!record.sampler->prepare()) return void(plan_.erase(plan_.begin() + (next - plan_.data())));
    // A length of its own keeps a turn out of step with a program that works periodically.
    const auto length = 150ms + random_() % 150 * 1ms;
    const TurnOutcome outcome =
        take_turn(*record.sampler, tools_, budget_,
                  {Clock::now() + length, std::min(deadline, Clock::now() + 500ms), should_stop,
                   2 * kEnoughStaying, record.busy_thread});
    record.last_turn = Clock::now();
    record.busy_thread = outcome.busy_thread;
    for (TrackedSample& tracked : record.sampler->samples) {
      if (tracked.native_stack && is_staying(tracked))
        tracked.sample.native_frames = native_stacks().frames_of(*tracked.native_stack);
      tracked.native_stack.reset();
    }
    record.take_new_samples();
    has_called_exec_ = outcome.has_seen_exec;
    if (!outcome.obstacle.empty()) obstacle_ = outcome.obstacle;
    if (has_called_exec_ || !outcome.obstacle.empty()) plan_.clear();
  }

  void prepare_capture(PostmortemOptions& options) {
    if (has_called_exec_) return;
    check_samples(false);
    std::vector<StackSample> samples;
    for (const auto& [key, record] : records_) {
      for (const TrackedSample& tracked : record.samples) {
        samples.push_back(tracked.sample);
        if (is_staying(tracked) && tracked.sample.event == StackSample::Event::kBlock)
          options.sampled_blocks.push_back(tracked.sample.address);
      }
    }
    options.extra_records = format_samples(samples) + format_obstacle({obstacle_});
  }

 private:
  NativeStacks& native_stacks() {
    if (!native_stacks_) native_stacks_ = std::make_unique<NativeStacks>(process_);
    return *native_stacks_;
  }

  // The one that has waited longest, of those that need more samples.
  const Probe* next_probe() const {
    const Probe* next = nullptr;
    std::set<uint32_t> answered;
    for (const Probe& probe : plan_) {
      if (answered.contains(probe.suspect)) continue;
      const ProbeRecord& record = records_.at(probe.key);
      if (probe.kind == Probe::Kind::kStores && record.staying_since({}) >= kConvincingStores)
        answered.insert(probe.suspect);
      if (record.staying_since(planned_) < kEnoughStaying &&
          (next == nullptr || record.last_turn < records_.at(next->key).last_turn))
        next = &probe;
    }
    return next;
  }

  // The program is running, and may be moving an item just now. So it takes two looks to miss one.
  void check_samples(bool only_due) {
    std::vector<TrackedSample*> doubtful;
    for (auto& [key, record] : records_) {
      for (TrackedSample& tracked : record.samples) {
        if (only_due ? tracked.is_due() : is_staying(tracked)) doubtful.push_back(&tracked);
      }
    }
    for (int look = 0; look < 2; ++look) {
      const RemoteReading reading(process_, runtime_.layout);
      std::erase_if(doubtful, [&](TrackedSample* tracked) {
        tracked->sample.is_removed = false;
        tracked->check(kWholeContainer);
        return is_staying(*tracked);
      });
    }
  }

  const postmortem::Process process_;
  const Runtime runtime_;
  PythonStacks python_stacks_{runtime_};
  std::unique_ptr<NativeStacks> native_stacks_;
  std::minstd_rand random_{std::random_device()()};
  const Tools tools_{process_, runtime_, python_stacks_,
                     [this]() -> NativeStacks& { return native_stacks(); }, random_};
  Budget budget_;
  std::map<uint64_t, ProbeRecord> records_;  // by the key of the probe
  std::vector<Probe> plan_;
  Clock::time_point planned_;
  std::string obstacle_;
  bool has_called_exec_ = false;
};

Observer::Observer(int pid, double share) : pid_(pid), share_(share) {}
Observer::Observer(Observer&&) noexcept = default;
Observer& Observer::operator=(Observer&&) noexcept = default;
Observer::~Observer() = default;

void Observer::follow(const LiveInterpreter& interpreter, std::vector<Probe> probes) {
  if (state_ && !state_->is_current(interpreter)) state_.reset();
  try {
    if (!state_) state_ = std::make_unique<State>(pid_, interpreter, share_);
  } catch (const Error&) {
    return;  // The next capture will say why.
  }
  state_->follow(std::move(probes));
}

bool Observer::is_ready() { return state_ && state_->is_ready(); }

void Observer::observe(Clock::time_point deadline, const std::function<bool()>& should_stop) {
  if (state_) state_->observe(deadline, should_stop);
}

void Observer::prepare_capture(PostmortemOptions& options) {
  if (state_) state_->prepare_capture(options);
}

}  // namespace gcdump
