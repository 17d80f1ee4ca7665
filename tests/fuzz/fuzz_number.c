// A word as a number. Whatever C's strtod takes whole must give the same value.
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/io/text/chunks.h"
#include "core/io/text/number.h"
#include "tests/fuzz/harness.h"

enum { LONGEST = 400 };

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  if (size > LONGEST) return 0;
  char line[LONGEST + 1 + NZP_CHUNK_PADDING] = "";
  memcpy(line, data, size);
  line[size] = '\n';
  const nzp_word word = nzp_word_at(line, "");
  if (word.begin == word.end) return 0;

  double value = 0;
  int64_t integer = 0;
  const bool is_real = nzp_parse_real(word, &value) == NZP_OK;
  if (nzp_parse_integer(word, "index", &integer) == NZP_OK) {
    HOLDS(is_real && integer >= 0 && (double)integer == value);
  }
  char *end = NULL;
  errno = 0;
  const double wanted = strtod(line, &end);
  if (end != word.end) return 0;
  HOLDS(is_real == !(errno == ERANGE && isinf(wanted)));
  if (is_real && isnan(wanted)) HOLDS(isnan(value));
  if (is_real && !isnan(wanted)) HOLDS(value == wanted && !signbit(value) == !signbit(wanted));
  return 0;
}
