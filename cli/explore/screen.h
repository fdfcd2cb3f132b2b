// The whole terminal, drawn with ncurses. It is put back as it was however the program ends.
#pragma once

#include <cstdio>
#include <string_view>

#include "report/style.h"

namespace gcdump {

struct Key {
  enum class Kind : uint8_t {
    kLetter,
    kUp,
    kDown,
    kLeft,
    kRight,
    kPageUp,
    kPageDown,
    kHome,
    kEnd,
    kEnter,
    kBackspace,
    kEscape,
    kOther,   // also no key: the screen may have to be drawn again
    kClosed,  // the terminal is gone
  };

  Kind kind;
  std::string letter;  // in UTF-8
};

class Screen {
 public:
  // Throws UsageError unless standard output is a terminal that can be drawn on.
  static void check_terminal();

  Screen();
  Screen(const Screen&) = delete;
  Screen& operator=(const Screen&) = delete;
  ~Screen();

  static int height();
  static int width();

  static void start_frame();
  // Escapes `text`, and cuts it at the edge. A highlighted line is filled to the edge.
  void draw_line(int row, std::string_view text, Tone tone, bool is_highlighted = false) const;
  static void show_frame();

  static Key wait_for_key();

 private:
  std::FILE* input_ = nullptr;
  bool has_colours_ = false;
};

}  // namespace gcdump
