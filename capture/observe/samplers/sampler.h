// What all samplers share: the samples so far, and the steps of a turn.
#pragma once

#include <functional>
#include <list>
#include <memory>
#include <random>

#include "capture/observe/reading/native_stacks.h"
#include "capture/observe/reading/python_stacks.h"
#include "capture/observe/tracing/tracer.h"
#include "formats/probe.h"

namespace gcdump::observe {

// A sample, and the means to find out whether what it stored or allocated is still there.
struct TrackedSample {
  // It looks at up to `reach` items of a container. It needs a RemoteReading.
  using Test = std::function<bool(size_t reach)>;

  // Nothing changes if the memory cannot be read.
  void check(size_t reach);
  // Checks come at doubling ages.
  bool is_due() const { return !sample.is_removed && Clock::now() - checked >= checked - taken; }

  StackSample sample;
  Test is_still_there;
  std::optional<StackCopy> native_stack;  // until it has been unwound
  Clock::time_point taken = Clock::now();
  Clock::time_point checked = taken;
};

using Samples = std::list<TrackedSample>;

// What a sampler works with.
struct Tools {
  const postmortem::Process& process;
  const Runtime& runtime;
  PythonStacks& python_stacks;
  std::function<NativeStacks&()> native_stacks;
  std::minstd_rand& random;
};

// Takes the samples of one probe, in turns. All calls but prepare() have a RemoteReading, and may
// throw Unreadable.
class Sampler : public StopListener {
 public:
  explicit Sampler(Tools tools) : tools_(std::move(tools)) {}
  virtual ~Sampler() = default;

  // Whenever a plan has this probe.
  virtual void aim_at(const Probe& /*probe*/) {}
  // Before gcdump attaches. False if there is nothing to sample.
  virtual bool prepare() { return true; }
  // Sets the breakpoints. With `misses_hits`, the first hit to stop may not be the first one.
  virtual void start(Breakpoints& breakpoints, bool misses_hits) = 0;
  // Every few milliseconds, when no thread is stopped.
  virtual void tick() {}
  // After this it starts no new samples, and only finishes those that it has.
  virtual void wind_down() {}
  virtual bool is_busy() const { return false; }
  // At the end of a turn, even if it is still busy.
  virtual void finish() {}

  // A turn is of use once one in so many parts of the budget's capacity has been saved up.
  virtual int parts_of_budget() const { return 5; }
  // Whether it makes sense to start at any hit, rather than follow each one.
  virtual bool can_skip_hits() const { return false; }

  Samples samples;  // of the current turn

 protected:
  Tools tools_;
};

std::unique_ptr<Sampler> make_store_sampler(const Tools& tools);
std::unique_ptr<Sampler> make_object_sampler(const Tools& tools);
std::unique_ptr<Sampler> make_block_sampler(const Tools& tools);
std::unique_ptr<Sampler> make_thread_sampler(const Tools& tools);

std::unique_ptr<Sampler> make_sampler(Probe::Kind kind, const Tools& tools);

}  // namespace gcdump::observe
