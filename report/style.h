// Text for a terminal: escaped, aligned, and readable without its colours.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace gcdump {

enum class Tone : uint8_t { kPlain, kStrong, kFaint, kBad, kWarning, kGood, kName };

struct Style {
  bool colour = false;

  // Escapes `text`, so all that comes from a dump goes through here.
  std::string operator()(Tone tone, std::string_view text) const;
};

inline std::string line(const Style& style, Tone tone, std::string_view text) {
  return style(tone, text) + "\n";
}

// Numbers align right. The last column is text, and may be of any length.
class Table {
 public:
  explicit Table(std::vector<std::string> headings) { add(std::move(headings)); }
  void add(std::vector<std::string> cells) { rows_.push_back(std::move(cells)); }
  std::string text(const Style& style) const;

 private:
  std::vector<std::vector<std::string>> rows_;
};

}  // namespace gcdump
