#include "capture/walker/interpreter/strings.h"

namespace gcdump::walker {

Str::Str(const Layout& layout, Address object) : layout_(layout), object_(object) {
  const auto state = peek<uint16_t>(object + kStrState);
  state_ = static_cast<uint8_t>((state & 3) | state >> layout.str_interned_bits << 2);
  length_ = width() == 0 ? 0 : length_of(object);
  data_ = is_plain_ascii() ? object + layout.str_ascii_size
          : is_compact()   ? object + layout.str_compact_size
                           : word(object + layout.str_compact_size);
}

char32_t Str::operator[](size_t index) const {
  const Address at = data_ + index * width();
  return width() == 1 ? peek<uint8_t>(at) : width() == 2 ? peek<uint16_t>(at) : peek<uint32_t>(at);
}

bool Str::equals(std::string_view ascii) const {
  return width() == 1 &&
         std::string_view(static_cast<const char*>(view(data_, length_)), length_) == ascii;
}

// After the fields of an ASCII string come the length of the UTF-8 copy, the copy and, up to 3.11,
// the length of a wchar_t copy, which is itself the last field of an ASCII string.
Address Str::utf8() const {
  return is_plain_ascii() ? data_ : word(object_ + layout_.str_ascii_size + kWord);
}

Address Str::wide() const {
  return layout_.minor <= 11 ? word(object_ + layout_.str_ascii_size - kWord) : 0;
}

std::array<Address, 3> Str::buffers() const {
  return {is_compact() ? 0 : data_, utf8() == data_ ? 0 : utf8(), wide() == data_ ? 0 : wide()};
}

uint64_t Str::size() const {
  const Address extras = object_ + layout_.str_ascii_size;
  uint64_t size = is_compact() ? data_ - object_ : layout_.str_compact_size + kWord;
  size += (length_ + 1) * width();
  if (utf8() != 0 && utf8() != data_) size += word(extras) + 1;
  if (wide() != 0 && wide() != data_) {
    size += ((is_plain_ascii() ? length_ : word(extras + 2 * kWord)) + 1) * sizeof(wchar_t);
  }
  return size;
}

}  // namespace gcdump::walker
