// A path as boxes and arrows, which the page and DOT both draw. Its text is short and printable.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "analysis/results/finding.h"

namespace gcdump {

struct Diagram {
  // kGap stands for the steps left out of a long path.
  enum class Shape : uint8_t { kObject, kRoot, kGap };

  struct Box {
    Shape shape = Shape::kObject;
    std::string title;
    std::string detail;
    bool finalizer = false;
  };
  struct Arrow {
    std::string name;
    std::string remark;
    bool cut = false;
    bool unseen = false;
  };
  // Objects that a cycle keeps alive without their being on it.
  struct Held {
    Box box;
    Arrow arrow;
  };

  // Arrow n leaves box n. With as many arrows as boxes, the last leads back to the first.
  std::vector<Box> boxes;
  std::vector<Arrow> arrows;
  std::vector<Held> held;
};

Diagram to_diagram(const Path& path);
Diagram to_diagram(const Finding& finding);

// Text from a dump, made printable and no longer than `width`.
std::string legible(std::string_view text, size_t width = 200);

}  // namespace gcdump
