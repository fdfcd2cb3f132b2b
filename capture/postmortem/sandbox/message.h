#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <string_view>

namespace gcdump::postmortem {

// A line of text, put together without malloc. What does not fit is dropped.
class Message {
 public:
  template <class... Parts>
  explicit Message(Parts... parts) {
    (append(parts), ...);
  }

  std::string_view text() const { return {bytes_.data(), size_}; }

 private:
  void append(std::string_view part) { size_ += part.copy(&bytes_[size_], kCapacity - size_); }
  void append(int number) {
    size_ = std::to_chars(&bytes_[size_], &bytes_[kCapacity], number).ptr - bytes_.data();
  }

  static constexpr size_t kCapacity = 495;
  std::array<char, kCapacity + 1> bytes_{};
  size_t size_ = 0;
};

}  // namespace gcdump::postmortem
