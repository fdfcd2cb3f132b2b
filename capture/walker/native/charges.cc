#include "capture/walker/native/charges.h"
#include "formats/labels.h"

namespace gcdump::walker {
namespace {

// Less goes to the first of those that share it.
constexpr uint64_t kSmallestNode = 64 << 10;
constexpr size_t kStepsForEachOwner = 8;

}  // namespace

void Charges::assign(std::span<const Owner> owners, NativeNodes& nodes) {
  seen_by_.assign_zeros(owners.size());
  steps_left_ = kStepsForEachOwner * owners.size();
  for (const Owner& owner : owners) {
    const OwnerIndex index = holders_.size();
    Position holder = owner.kind == Owner::kObject   ? owner.first
                      : owner.kind == Owner::kShared ? owner.eldest
                                                     : kNowhere;
    if (owner.kind == Owner::kShared && owner.bytes >= kSmallestNode &&
        list_sharers(owners, index) && sharers_.size() > 1) {
      holder = nodes.add(owner.block, types_.shared_memory());
      for (const Position sharer : sharers_) {
        nodes.add_edge(sharer, holder, names_.name(kNativeMemoryName));
        is_sharer_[sharer + uint64_t{1}] = true;
      }
    }
    holders_.push_back(holder);
    if (holder != kNowhere && owner.bytes > 0) add(holder, owner.bytes);
  }
}

// False once the lists have grown longer than is linear.
bool Charges::list_sharers(std::span<const Owner> owners, OwnerIndex shared) {
  sharers_.clear();
  pending_.clear();
  for (pending_.push_back(shared); !pending_.empty(); --steps_left_) {
    if (steps_left_ == 0) return false;
    const OwnerIndex index = pending_.back();
    pending_.truncate(pending_.size() - 1);
    if (std::exchange(seen_by_[index], shared) == shared) continue;
    if (owners[index].kind == Owner::kObject) {
      sharers_.push_back(owners[index].first);
    } else {
      pending_.push_back(owners[index].first);
      pending_.push_back(owners[index].second);
    }
  }
  std::ranges::sort(sharers_);
  sharers_.set_end(std::unique(sharers_.begin(), sharers_.end()));
  return true;
}

void Charges::add(Position object, uint64_t bytes) {
  uint32_t& number = numbers_[object + uint64_t{1}];
  if (number == 0) {
    charges_.push_back({object});
    number = charges_.size();
  }
  charges_[number - 1].bytes += bytes;
}

uint64_t Charges::of(Position object) const {
  const uint32_t number = numbers_.get(object + uint64_t{1});
  return number == 0 ? 0 : charges_[number - 1].bytes;
}

void Charges::write(Notes& notes) {
  constexpr size_t kInLine = 4096;
  for (size_t first = 0; first < charges_.size(); first += kInLine) {
    dump_writer::write_charges(
        notes.lines(), charges_.span().subspan(first, std::min(kInLine, charges_.size() - first)));
  }
}

}  // namespace gcdump::walker
