// Samples the start of threads. It needs no breakpoints, since ptrace reports each new thread.
#include "capture/observe/samplers/sampler.h"

namespace gcdump::observe {
namespace {

class ThreadSampler final : public Sampler {
 public:
  using Sampler::Sampler;

  void start(Breakpoints& /*breakpoints*/, bool /*misses_hits*/) override { creators_.clear(); }

  void on_thread_creation(const Registers& creator, int new_thread) override {
    creators_[new_thread] = tools_.python_stacks.of(creator.thread());
  }

  void on_thread_start(int thread, const Registers& registers) override {
    auto creator = creators_.extract(thread);
    if (!creator || creator.mapped().empty()) return;
    samples.push_back({{.event = StackSample::Event::kThread,
                        .address = registers.thread().thread_pointer,
                        .frames = std::move(creator.mapped())},
                       [thread, &process = tools_.process](size_t /*reach*/) {
                         return !process.has_exited(thread);
                       }});
  }

 private:
  std::map<int, std::vector<PythonFrame>> creators_;
};

}  // namespace

std::unique_ptr<Sampler> make_thread_sampler(const Tools& tools) {
  return std::make_unique<ThreadSampler>(tools);
}

}  // namespace gcdump::observe
