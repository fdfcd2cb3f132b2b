#include "formats/unpack.h"

#include <array>
#include <bit>
#include <cstring>

#include "formats/encoding.h"

#if defined(__x86_64__) && defined(__linux__)
#include <cpuid.h>
#include <immintrin.h>
#define GCDUMP_VECTORS
#endif

namespace gcdump {
namespace {

constexpr uint8_t kNotADigit = 0x80;

constexpr std::array<uint8_t, 256> kDigitValues = [] {
  std::array<uint8_t, 256> values{};
  values.fill(kNotADigit);
  for (size_t digit = 0; digit < kPackedDigits.size(); ++digit) {
    values[static_cast<uint8_t>(kPackedDigits[digit])] = static_cast<uint8_t>(digit);
  }
  return values;
}();

template <class T>
struct Cursor {
  const uint8_t* at;
  const uint8_t* end;
  T* entry;
  T* last_entry;
  uint64_t any = 0;
};

template <class T>
bool take_one(Cursor<T>& cursor) {
  unsigned digit = kDigitValues[*cursor.at++];
  uint64_t value = digit & (kPackedMore - 1);
  for (int shift = kPackedBits; digit >= kPackedMore; shift += kPackedBits) {
    if (digit == kNotADigit || cursor.at == cursor.end) return false;
    digit = kDigitValues[*cursor.at++];
    if (shift > 64 - kPackedBits && digit >> (64 - shift) != 0) return false;
    value |= uint64_t{digit & (kPackedMore - 1)} << shift;
  }
  cursor.any |= value;
  *cursor.entry++ = static_cast<T>(value);
  return true;
}

#ifdef GCDUMP_VECTORS
// Before Zen 3, the first with VAES, AMD's processors take dozens of cycles for a pext.
bool has_quick_vectors() {
  std::array<unsigned, 4> registers{};
  auto& [eax, ebx, ecx, edx] = registers;
  __get_cpuid(0, &eax, &ebx, &ecx, &edx);
  const bool is_intel = ebx == signature_INTEL_ebx;
  return __builtin_cpu_supports("avx2") && __get_cpuid_count(7, 0, &eax, &ebx, &ecx, &edx) != 0 &&
         (ebx & bit_BMI2) != 0 && (is_intel || (ecx & bit_VAES) != 0);
}

using Letters [[gnu::vector_size(32)]] = uint8_t;

// Stores the digits, and gives a bit for each that ends a number. One that is no digit is 255.
[[gnu::target("avx2")]] uint64_t translate(const uint8_t* text, uint8_t* digits, Letters& any) {
  Letters letters;
  std::memcpy(&letters, text, sizeof letters);
  Letters values = letters - 'A' < 26 ? letters - 'A' : UINT8_MAX;
  values = letters - 'a' < 26 ? letters - ('a' - 26) : values;
  values = letters - '0' < 10 ? letters + (52 - '0') : values;
  values = letters == '+' ? 62 : letters == '/' ? 63 : values;
  any |= values;
  std::memcpy(digits, &values, sizeof values);
  return static_cast<uint32_t>(_mm256_movemask_epi8(__m256i(values < uint8_t{kPackedMore})));
}

// Gives the bits that any of the numbers has set. Inlined, its loop would run short of registers.
template <class T>
[[gnu::target("bmi,bmi2"), gnu::noinline]] uint64_t join_digits(const uint8_t* digits,
                                                                uint64_t ends, T* entry) {
  uint64_t any = 0;
  for (uint64_t start = 0; ends != 0; ends &= ends - 1) {
    const uint64_t next = _tzcnt_u64(ends) + 1;
    uint64_t word = 0;
    std::memcpy(&word, digits + start, sizeof word);
    const uint64_t value = _pext_u64(_bzhi_u64(word, 8 * (next - start)), 0x1f1f1f1f1f1f1f1f);
    any |= value;
    *entry++ = static_cast<T>(value);
    start = next;
  }
  return any;
}

// Goes 64 letters at a time, and stops near the end, at a fault, or at a number of over 8 digits.
template <class T>
[[gnu::target("avx2,bmi,bmi2")]] void take_many(Cursor<T>& cursor) {
  constexpr int kStride = 64;
  const uint8_t* at = cursor.at;
  T* entry = cursor.entry;
  uint64_t any = cursor.any;
  std::array<uint8_t, kStride + 8> digits{};
  Letters single{};
  while (cursor.end - at >= kStride && cursor.last_entry - entry >= kStride) {
    Letters all{};
    uint64_t ends = translate(at, &digits[0], all) | translate(at + 32, &digits[32], all) << 32;
    if (ends == UINT64_MAX) {
      for (int place = 0; place < kStride; ++place) entry[place] = digits[place];
      single |= all;
      entry += kStride;
      at += kStride;
      continue;
    }
    uint64_t long_runs = ~ends;
    for (const int shift : {1, 2, 4}) long_runs &= long_runs >> shift;
    if (long_runs != 0 || _mm256_movemask_epi8(__m256i(all)) != 0) break;
    any |= join_digits(digits.data(), ends, entry);
    entry += std::popcount(ends);
    at += std::bit_width(ends);
  }
  for (size_t lane = 0; lane < sizeof single; ++lane) any |= single[lane];
  cursor = {at, cursor.end, entry, cursor.last_entry, any};
}
#endif

}  // namespace

template <class T>
Unpacked unpack(std::string_view text, std::span<T> entries) {
  const auto* const letters = reinterpret_cast<const uint8_t*>(text.data());
  Cursor<T> cursor{letters, letters + text.size(), entries.data(), entries.data() + entries.size()};
  while (cursor.entry != cursor.last_entry && cursor.at != cursor.end) {
    if (!take_one(cursor)) return {Unpacked::kNotNumbers};
#ifdef GCDUMP_VECTORS
    static const bool quick = has_quick_vectors();
    if (quick) take_many(cursor);
#endif
  }
  const bool fits = cursor.entry == cursor.last_entry && cursor.at == cursor.end;
  return {fits ? Unpacked::kNone : Unpacked::kWrongLength, cursor.any};
}

template Unpacked unpack(std::string_view, std::span<uint8_t>);
template Unpacked unpack(std::string_view, std::span<uint32_t>);
template Unpacked unpack(std::string_view, std::span<uint64_t>);

}  // namespace gcdump
