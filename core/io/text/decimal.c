// Computes the table of powers of ten, in exact arithmetic.
#include "core/io/text/decimal.h"

#include <pthread.h>

nzp_power nzp_powers_of_ten[NZP_HIGHEST_POWER - NZP_LOWEST_POWER + 1];

// Least significant limb first. 2^SCALE / 10^326 still has over 64 bits, and 2^SCALE * 10^309 fits.
enum { LIMBS = 36, SCALE = 1216 };
typedef struct {
  uint64_t limb[LIMBS];
} long_number;

static void multiply_by_ten(long_number *number) {
  __uint128_t carry = 0;
  for (int k = 0; k < LIMBS; k++, carry >>= 64) {
    carry += (__uint128_t)number->limb[k] * 10;
    number->limb[k] = (uint64_t)carry;
  }
}

// Rounding down at each step gives the same as rounding down once.
static void divide_by_ten(long_number *number) {
  __uint128_t rest = 0;
  for (int k = LIMBS - 1; k >= 0; k--, rest %= 10) {
    rest = rest << 64 | number->limb[k];
    number->limb[k] = (uint64_t)(rest / 10);
  }
}

static nzp_power leading_bits(const long_number *number) {
  int top = LIMBS - 1;
  while (top > 1 && number->limb[top] == 0) top--;
  const int zeros = __builtin_clzll(number->limb[top]);
  const __uint128_t both = (__uint128_t)number->limb[top] << 64 | number->limb[top - 1];
  return (nzp_power){(uint64_t)(both << zeros >> 64), 64 * top - zeros - SCALE};
}

static void fill_table(void) {
  long_number up = {.limb[SCALE / 64] = 1}, down = up;
  for (int power = 0; power <= NZP_HIGHEST_POWER; power++, multiply_by_ten(&up)) {
    nzp_powers_of_ten[power - NZP_LOWEST_POWER] = leading_bits(&up);
  }
  for (int power = 0; power >= NZP_LOWEST_POWER; power--, divide_by_ten(&down)) {
    nzp_powers_of_ten[power - NZP_LOWEST_POWER] = leading_bits(&down);
  }
}

void nzp_decimal_prepare(void) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, fill_table);
}
