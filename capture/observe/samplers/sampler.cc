#include "capture/observe/samplers/sampler.h"

namespace gcdump::observe {

void TrackedSample::check(size_t reach) {
  if (sample.is_removed) return;
  checked = Clock::now();
  try_reading([&] {
    sample.is_removed = !is_still_there(reach);
    if (!sample.is_removed) sample.age_ms = (checked - taken) / 1ms;
  });
}

std::unique_ptr<Sampler> make_sampler(Probe::Kind kind, const Tools& tools) {
  switch (kind) {
    case Probe::Kind::kStores:
      return make_store_sampler(tools);
    case Probe::Kind::kObjects:
      return make_object_sampler(tools);
    case Probe::Kind::kBlocks:
      return make_block_sampler(tools);
    case Probe::Kind::kThreads:
      break;
  }
  return make_thread_sampler(tools);
}

}  // namespace gcdump::observe
