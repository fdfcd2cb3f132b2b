// Packed and narrow columns give back what was put in, whichever path each number takes.
#include "loader/columns.h"

#include <gtest/gtest.h>

#include <numeric>
#include <random>

#include "formats/encoding.h"
#include "formats/unpack.h"

namespace gcdump::testing {
namespace {

// Runs of small numbers take the vector path, and the large ones among them leave it.
std::vector<uint64_t> random_numbers(std::mt19937_64& random, size_t count) {
  std::vector<uint64_t> numbers(count);
  const uint64_t usual_bits = 1 + random() % 45;
  for (uint64_t& number : numbers) {
    const uint64_t bits = random() % 100 == 0 ? 64 : 1 + random() % usual_bits;
    number = random() >> (64 - bits);
  }
  return numbers;
}

std::string packed(const std::vector<uint64_t>& numbers) {
  std::string text(numbers.size() * kMaxPackedLength, ' ');
  char* end = text.data();
  for (const uint64_t number : numbers) end = pack(end, number);
  text.resize(end - text.data());
  return text;
}

TEST(Columns, UnpackUndoesPackAndNoticesEveryFault) {
  std::mt19937_64 random(1);
  for (size_t count = 1; count < 600; ++count) {
    const std::vector<uint64_t> numbers = random_numbers(random, count);
    std::string text = packed(numbers);
    std::vector<uint64_t> entries(count + 1);
    const auto read = [&](size_t length) { return unpack(text, std::span(entries).first(length)); };
    EXPECT_EQ(read(count - 1).fault, Unpacked::kWrongLength);
    EXPECT_EQ(read(count + 1).fault, Unpacked::kWrongLength);

    const Unpacked result = read(count);
    entries.pop_back();
    EXPECT_EQ(result.fault, Unpacked::kNone);
    EXPECT_EQ(entries, numbers);
    EXPECT_EQ(result.any, std::reduce(numbers.begin(), numbers.end(), uint64_t{0}, std::bit_or()));

    const auto letter = static_cast<char>(random());
    if (kPackedDigits.find(letter) != std::string_view::npos) continue;
    text[random() % text.size()] = letter;
    EXPECT_EQ(read(count).fault, Unpacked::kNotNumbers);
  }
}

TEST(Columns, IdsOfAnySizeAndAlignmentComeBack) {
  std::mt19937_64 random(2);
  IdColumn column;
  std::vector<uint64_t> all;
  for (size_t count = 0; count < 100; ++count) {
    const std::vector<uint64_t> ids = random_numbers(random, count);
    column.append(ids);
    all.insert(all.end(), ids.begin(), ids.end());
  }
  ASSERT_EQ(column.size(), all.size());
  for (size_t at = 0; at < all.size(); ++at) ASSERT_EQ(column[at], all[at]);
}

TEST(Columns, NamesOfEveryKindComeBack) {
  std::vector<uint32_t> names;
  for (uint32_t number = 0; number < 70'000; ++number) {
    for (const uint32_t flag : {0U, kItemBit, EdgeName::kGuessedBit, EdgeName::kInferredBit})
      names.push_back(number | flag);
  }
  NameColumn column;
  column.append(std::span(names).first(7));
  column.append(std::span(names).subspan(7));
  for (size_t at = 0; at < names.size(); ++at) ASSERT_EQ(column[at].bits, names[at]);
}

}  // namespace
}  // namespace gcdump::testing
