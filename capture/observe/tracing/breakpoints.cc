#include "capture/observe/tracing/breakpoints.h"

#include <fcntl.h>
#include <linux/hw_breakpoint.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>

namespace gcdump::observe {
namespace {

// What a hit costs a thread in a virtual machine, even without a stop. Bare metal is much faster.
constexpr auto kCostOfHit = 15us;

perf_event_attr attributes_of(const Spot& spot, uint64_t period) {
  constexpr std::array kTypes{HW_BREAKPOINT_W, HW_BREAKPOINT_RW, HW_BREAKPOINT_X};
  perf_event_attr attributes{};
  attributes.size = sizeof attributes;
  attributes.type = PERF_TYPE_BREAKPOINT;
  attributes.bp_type = kTypes.at(static_cast<size_t>(spot.trigger));
  attributes.bp_addr = spot.address;
  const bool is_instruction = spot.trigger == Trigger::kExecution && walker::kIsArm;
  attributes.bp_len = is_instruction ? HW_BREAKPOINT_LEN_4 : HW_BREAKPOINT_LEN_8;
  attributes.sample_period = period;
  attributes.disabled = 1;
  attributes.exclude_kernel = 1;
  attributes.exclude_hv = 1;
  return attributes;
}

}  // namespace

postmortem::File open_breakpoint(int thread, const Spot& spot, uint64_t period) {
  perf_event_attr attributes = attributes_of(spot, period);
  return postmortem::File(static_cast<int>(
      syscall(SYS_perf_event_open, &attributes, thread, -1, -1, PERF_FLAG_FD_CLOEXEC)));
}

uint64_t hits_of(const postmortem::File& event) {
  uint64_t hits = 0;
  return read(event.descriptor(), &hits, sizeof hits) == sizeof hits ? hits : 0;
}

void Breakpoints::add_thread(int thread, int signal) {
  threads_[thread] = {signal};
  rearm(thread);
}

int Breakpoints::signal_of(int thread) const {
  const auto found = threads_.find(thread);
  return found == threads_.end() ? 0 : found->second.signal;
}

void Breakpoints::set(size_t slot, const Spot& spot) {
  spots_.at(slot) = spot;
  for (auto& [id, thread] : threads_) {
    disable(thread.events.at(slot));
    enable(id, thread, slot);
  }
}

void Breakpoints::rearm(int thread) {
  const auto found = threads_.find(thread);
  for (size_t slot = 0; slot < kSlots && found != threads_.end(); ++slot)
    enable(thread, found->second, slot);
}

void Breakpoints::enable(int id, Thread& thread, size_t slot) {
  const Spot& spot = spots_.at(slot);
  Event& event = thread.events.at(slot);
  if (spot.address == 0 || (spot.only_thread != 0 && spot.only_thread != id) ||
      event.state == State::kEnabled || event.state == State::kSignalSent)
    return;
  const uint64_t period = slot == 0 && skip_.first == id ? std::exchange(skip_, {}).second + 1 : 1;
  // Moving an event is quicker than making one, but needs Linux 4.17.
  perf_event_attr attributes = attributes_of(spot, period);
  if (event.state == State::kDisabled && event.period == 1 && period == 1 &&
      ioctl(event.file.descriptor(), PERF_EVENT_IOC_MODIFY_ATTRIBUTES, &attributes) == 0 &&
      ioctl(event.file.descriptor(), PERF_EVENT_IOC_ENABLE, 0) == 0) {
    event.state = State::kEnabled;
    return;
  }
  event = {};
  postmortem::File file = open_breakpoint(id, spot, period);
  if (!file) {
    // The thread may have ended, or the address may come from memory that was being changed.
    if (errno != ESRCH && errno != EINVAL) error_ = errno;
    return;
  }
  const f_owner_ex owner{F_OWNER_TID, id};
  // The default signal, SIGIO, would end the program, so the order matters.
  if (fcntl(file.descriptor(), F_SETSIG, thread.signal) == 0 &&
      fcntl(file.descriptor(), F_SETOWN_EX, &owner) == 0 &&
      fcntl(file.descriptor(), F_SETFL, O_ASYNC) == 0 &&
      ioctl(file.descriptor(), PERF_EVENT_IOC_REFRESH, 1) == 0)
    event = {std::move(file), State::kEnabled, period};
}

void Breakpoints::disable(Event& event) {
  if (event.state != State::kEnabled) return;
  ioctl(event.file.descriptor(), PERF_EVENT_IOC_DISABLE, 0);
  const uint64_t hits = std::min(hits_of(event.file), event.period);
  budget_.charge(kCostOfHit * hits);
  event.state = hits == event.period ? State::kSignalSent : State::kDisabled;
}

bool Breakpoints::has_sent(int thread, int descriptor) const {
  const auto found = threads_.find(thread);
  return found != threads_.end() &&
         std::ranges::any_of(found->second.events, [&](const Event& event) {
           return event.file && event.file.descriptor() == descriptor;
         });
}

// Signals of one number that are pending together may arrive as one.
std::bitset<Breakpoints::kSlots> Breakpoints::take_hits(int thread) {
  std::bitset<kSlots> hits;
  for (size_t slot = 0; slot < kSlots; ++slot) {
    Event& event = threads_.at(thread).events.at(slot);
    hits[slot] = event.state == State::kEnabled && hits_of(event.file) >= event.period;
    if (hits[slot]) budget_.charge(kCostOfHit * event.period);
    if (hits[slot] || event.state == State::kSignalSent) event = {};
  }
  return hits;
}

bool Breakpoints::awaits_signal() const {
  return std::ranges::any_of(threads_, [](const auto& thread) {
    return std::ranges::count(thread.second.events, State::kSignalSent, &Event::state) > 0;
  });
}

}  // namespace gcdump::observe
