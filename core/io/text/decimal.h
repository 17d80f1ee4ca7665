// The fast path for numbers: ordinary spellings, eight digits at a time. A function that returns
// NULL has not decided, and leaves the word to number.h. The text must have a chunk's padding.
#ifndef NZP_CORE_IO_TEXT_DECIMAL_H
#define NZP_CORE_IO_TEXT_DECIMAL_H

#include <string.h>

#include "core/io/text/words.h"

#define NZP_INLINE static inline __attribute__((always_inline))
#define NZP_EACH_BYTE(byte) (UINT64_C(0x0101010101010101) * (byte))

enum { NZP_LOWEST_POWER = -326, NZP_HIGHEST_POWER = 308 };

// A power of ten lies in [mantissa, mantissa + 1) * 2^exponent, and the mantissa's top bit is set.
typedef struct {
  uint64_t mantissa;
  int exponent;
} nzp_power;
extern nzp_power nzp_powers_of_ten[NZP_HIGHEST_POWER - NZP_LOWEST_POWER + 1];

// Fills the table, once. Call it before nzp_scan_real.
void nzp_decimal_prepare(void);

// The value of the leading digits among the eight bytes at `at`; *count is how many there are.
NZP_INLINE uint64_t nzp_eight_digits(const char *at, unsigned *count) {
  uint64_t bytes = 0;
  memcpy(&bytes, at, sizeof bytes);
#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
  bytes = __builtin_bswap64(bytes);
#endif
  bytes ^= NZP_EACH_BYTE('0');
  const uint64_t others = ((bytes + NZP_EACH_BYTE(0x80 - 10)) | bytes) & NZP_EACH_BYTE(0x80);
  *count = others ? (unsigned)__builtin_ctzll(others) / 8 : 8;
  if (*count == 0) return 0;
  bytes <<= 64 - 8 * *count;
  // Neighbours merge: digits into pairs, pairs into fours, fours into the eight.
  bytes = (bytes * (1 + (10 << 8)) >> 8) & UINT64_C(0x00ff00ff00ff00ff);
  bytes = (bytes * (1 + (100 << 16)) >> 16) & UINT64_C(0x0000ffff0000ffff);
  return bytes * (1 + (UINT64_C(10000) << 32)) >> 32;
}

// Appends a run of digits to *number, which wraps if they are too many.
NZP_INLINE const char *nzp_append_digits(const char *at, uint64_t *number) {
  static const uint32_t tens[] = {1, 10, 100, 1000, 10000, 100000, 1000000, 10000000, 100000000};
  for (;; at += 8) {
    unsigned count = 0;
    const uint64_t digits = nzp_eight_digits(at, &count);
    *number = *number * tens[count] + digits;
    if (count < 8) return at + count;
  }
}

// Up to 18 plain digits.
NZP_INLINE const char *nzp_scan_integer(const char *at, int64_t *integer) {
  unsigned count = 0;
  uint64_t number = nzp_eight_digits(at, &count);
  const char *end = count < 8 ? at + count : nzp_append_digits(at + 8, &number);
  *integer = (int64_t)number;
  return count == 0 || end - at > 18 ? NULL : end;
}

// Rounds digits * 10^power to the nearest double, after Eisel and Lemire but with one product. The
// true value is less than 2 above `high`, so only near a tie can that fail to settle the rounding.
NZP_INLINE bool nzp_round_decimal(uint64_t digits, int64_t power, double *value) {
  if (digits == 0 || (power == 0 && digits >> 53 == 0)) {
    *value = (double)(int64_t)digits;
    return true;
  }
  if (power < NZP_LOWEST_POWER || power > NZP_HIGHEST_POWER) return false;
  const nzp_power ten = nzp_powers_of_ten[power - NZP_LOWEST_POWER];
  const int zeros = __builtin_clzll(digits);
  const uint64_t high = (uint64_t)((__uint128_t)(digits << zeros) * ten.mantissa >> 64);
  const int spare = 10 + (int)(high >> 63);  // bits beyond a double's 53
  const uint64_t half = UINT64_C(1) << (spare - 1);
  const uint64_t rest = high & (2 * half - 1);
  const int biased = ten.exponent - zeros + 64 + spare + 52 + 1023;
  if (rest == half || rest == half - 1 || biased < 1 || biased > 2045) return false;
  // The mantissa's leading bit adds one to the exponent, and so does a carry from rounding.
  const uint64_t bits = ((uint64_t)(biased - 1) << 52) + (high >> spare) + (rest > half);
  memcpy(value, &bits, sizeof bits);
  return true;
}

NZP_INLINE const char *nzp_scan_exponent(const char *at, int64_t *power) {
  const bool negative = *at == '-';
  at += negative || *at == '+';
  int64_t exponent = 0;
  at = nzp_scan_integer(at, &exponent);
  if (at) *power += negative ? -exponent : exponent;
  return at;
}

// How many of the `count` digits at `at` follow the leading zeros.
static inline int64_t nzp_significant_digits(const char *at, int64_t count) {
  for (; *at == '0' || *at == '.'; at++) count -= *at == '0';
  return count;
}

// A sign, up to 19 significant digits with or without a point, and an exponent after E or D.
NZP_INLINE const char *nzp_scan_real(const char *at, double *value) {
  const uint64_t negative = *at == '-';
  at += negative | (*at == '+');
  const char *first = at;
  uint64_t digits = 0;
  for (; nzp_is_digit(*at); at++) digits = digits * 10 + (uint64_t)(*at - '0');
  int64_t count = at - first, power = 0;
  if (*at == '.') {
    const char *fraction = at + 1;
    at = nzp_append_digits(fraction, &digits);
    power = fraction - at;
    count -= power;
  }
  if (count == 0 || (count > 19 && nzp_significant_digits(first, count) > 19)) return NULL;
  if ((*at | 0x21) == 'e') at = nzp_scan_exponent(at + 1, &power);  // any of d, D, e and E
  if (!at || !nzp_round_decimal(digits, power, value)) return NULL;
  uint64_t bits = 0;  // signs are random, so a branch on them would be mispredicted
  memcpy(&bits, value, sizeof bits);
  bits |= negative << 63;
  memcpy(value, &bits, sizeof bits);
  return at;
}

#endif
