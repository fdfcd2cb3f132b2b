#include "support/quantity.h"

#include <gtest/gtest.h>

namespace gcdump::testing {
namespace {

TEST(Quantity, ReadsSizesAsPeopleWriteThem) {
  EXPECT_EQ(parse_bytes("10MiB"), 10U << 20);
  EXPECT_EQ(parse_bytes("1.5 kB"), 1500U);
  EXPECT_EQ(parse_bytes("64k"), 65536U);
  for (const char* wrong : {"", "MiB", "-1", "1.500", "1,5M", "10 MiBs", "1.2.3k"}) {
    EXPECT_EQ(parse_bytes(wrong), std::nullopt) << wrong;
  }
  EXPECT_EQ(format_bytes((1U << 20) - 1), "1.0 MiB");
}

}  // namespace
}  // namespace gcdump::testing
