// An array of numbers of which nearly all have a short form.
#pragma once

#include <algorithm>
#include <limits>

#include "support/containers/big_vector.h"

namespace gcdump {

// The owner picks the short forms. A number that has none is kept whole, to one side.
template <class Narrow, class Wide>
class NarrowVector {
 public:
  static constexpr Narrow kWide = std::numeric_limits<Narrow>::max();

  // `narrow_of(value)` gives the short form, or kWide.
  template <class NarrowOf>
  void append(std::span<const Wide> values, NarrowOf narrow_of) {
    size_t index = size();
    Narrow* narrow = narrow_.extend(values.size());
    while (!values.empty()) {
      if (index % kGroup == 0) wide_before_.push_back(static_cast<uint32_t>(wide_.size()));
      const size_t count = std::min(values.size(), kGroup - index % kGroup);
      Narrow most = 0;
      for (size_t at = 0; at < count; ++at)
        most = std::max(most, narrow[at] = narrow_of(values[at]));
      for (size_t at = 0; most == kWide && at < count; ++at) {
        if (narrow[at] == kWide) wide_.push_back(values[at]);
      }
      values = values.subspan(count);
      narrow += count;
      index += count;
    }
  }

  NarrowVector copy() const {
    NarrowVector twin;
    twin.narrow_ = narrow_.copy();
    twin.wide_ = wide_.copy();
    twin.wide_before_ = wide_before_.copy();
    return twin;
  }

  size_t size() const { return narrow_.size(); }
  Narrow narrow(size_t index) const { return narrow_[index]; }
  // Of an entry whose short form is kWide.
  [[gnu::noinline]] Wide wide(size_t index) const {
    const Narrow* entry = narrow_.data() + index;
    return wide_[wide_before_[index / kGroup] + std::count(entry - index % kGroup, entry, kWide)];
  }
  void prefetch_entry(size_t index) const { prefetch(narrow_.data() + index); }

 private:
  static constexpr size_t kGroup = 32;

  BigVector<Narrow> narrow_;
  BigVector<Wide> wide_;
  BigVector<uint32_t> wide_before_;  // by group
};

}  // namespace gcdump
