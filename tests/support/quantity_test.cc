#include "support/quantity.h"
#include "support/parse_bytes.h"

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

TEST(Quantity, ReadsAndWritesTimes) {
  EXPECT_EQ(parse_duration("500ms"), 500U);
  EXPECT_EQ(parse_duration("1.5m"), 90'000U);
  EXPECT_EQ(parse_duration("2H"), 7'200'000U);
  for (const char* wrong : {"", "30", "s", "0s", "-1s", "1.2.3s", "5 weeks", "99999999999h"}) {
    EXPECT_EQ(parse_duration(wrong), std::nullopt) << wrong;
  }
  EXPECT_EQ(format_duration(2.54), "2.5 s");
  EXPECT_EQ(format_duration(9000), "2.5 h");
  EXPECT_EQ(format_rate(1 << 19), "30.0 MiB a minute");
  EXPECT_EQ(format_rate(1024), "3.5 MiB an hour");
}

}  // namespace
}  // namespace gcdump::testing
