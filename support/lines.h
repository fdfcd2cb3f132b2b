// Takes the files of /proc and /sys apart without malloc.
#pragma once

#include <algorithm>
#include <array>
#include <string_view>

namespace gcdump {

// Takes what comes before the first `separator`, and that, off `text`.
inline std::string_view take_field(std::string_view& text, char separator) {
  const std::string_view field(text.data(), std::min(text.find(separator), text.size()));
  text.remove_prefix(std::min(field.size() + 1, text.size()));
  return field;
}

// `read(buffer, size)` works as read(2) does. Only the start of a very long line is given.
template <typename Read, typename Take>
void for_each_line_of(Read read, Take take) {
  std::array<char, 4096> buffer;
  size_t size = 0;
  bool was_cut = false;
  for (long more = 0; (more = read(&buffer[size], buffer.size() - size)) > 0;) {
    std::string_view rest(buffer.data(), size + more);
    while (rest.find('\n') != std::string_view::npos || rest.size() == buffer.size()) {
      const std::string_view line = take_field(rest, '\n');
      if (!was_cut) take(line);
      was_cut = line.size() == buffer.size();
    }
    size = rest.size();
    std::char_traits<char>::move(buffer.data(), rest.data(), size);
  }
  if (size > 0 && !was_cut) take(std::string_view(buffer.data(), size));
}

}  // namespace gcdump
