#include "support/lines.h"

#include <gmock/gmock.h>

#include <string>
#include <vector>

namespace gcdump {
namespace {

using testing::ElementsAre;

std::vector<std::string> lines_of(std::string_view text, size_t bytes_per_read) {
  std::vector<std::string> lines;
  const auto read = [&](char* buffer, size_t size) {
    const size_t copied = text.copy(buffer, std::min(size, bytes_per_read));
    text.remove_prefix(copied);
    return static_cast<long>(copied);
  };
  for_each_line_of(read, [&](std::string_view line) { lines.emplace_back(line); });
  return lines;
}

TEST(Lines, DoNotDependOnWhereAReadEnds) {
  for (const size_t bytes_per_read : {1, 2, 7, 4096})
    EXPECT_THAT(lines_of("one\n\nthree\nlast", bytes_per_read),
                ElementsAre("one", "", "three", "last"));
}

TEST(Lines, AVeryLongOneIsCutAndTheNextIsWhole) {
  for (const size_t length : {4095, 4096, 4097, 8192, 10'000})
    EXPECT_THAT(lines_of("first\n" + std::string(length, 'x') + "\nnext\n", 1000),
                ElementsAre("first", std::string(std::min<size_t>(length, 4096), 'x'), "next"));
}

}  // namespace
}  // namespace gcdump
