#include "core/io/digits.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

char *nzp_put_count(char *text, uint64_t number) {
  char *end = text + 1;
  for (uint64_t rest = number / 10; rest > 0; rest /= 10) end++;
  for (char *digit = end; digit > text; number /= 10) *--digit = (char)('0' + number % 10);
  return end;
}

static char *put_word(char *text, const char *word) {
  while (*word) *text++ = *word++;
  return text;
}

char *nzp_put_real(char *text, double number) {
  if (isnan(number)) return put_word(text, "nan");
  if (signbit(number)) *text++ = '-';
  number = fabs(number);
  if (isinf(number)) return put_word(text, "inf");
  if (number < 1e15 && number == floor(number)) return nzp_put_count(text, (uint64_t)number);

  // 15 digits give back what people type, such as 0.1, and 17 are always enough.
  char local[64];
  snprintf(local, sizeof local, "%.15g", number);
  if (strtod(local, NULL) != number) snprintf(local, sizeof local, "%.17g", number);

  // The locale's decimal mark, which may be several bytes long, becomes a point.
  const size_t whole = strspn(local, "0123456789e+-");
  memcpy(text, local, whole);
  text += whole;
  if (!local[whole]) return text;
  *text++ = '.';
  return put_word(text, local + whole + strcspn(local + whole, "0123456789"));
}
