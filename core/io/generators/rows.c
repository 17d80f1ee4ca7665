// Draws the rows of a column: a uniform sample without repeats.
#include <stdlib.h>

#include "core/io/generators/generator.h"
#include "core/io/generators/random_numbers.h"

// Reading this many words of the bit set costs about as much as sorting one row into place.
enum { WORDS_PER_SORTED_ROW = 32 };

static bool is_taken(const uint64_t *taken, uint32_t row) {
  return taken[row / 64] >> row % 64 & 1;
}

static uint32_t take(uint64_t *taken, uint32_t row) {
  taken[row / 64] |= UINT64_C(1) << row % 64;
  return row;
}

// Floyd's algorithm, which needs one draw a row however dense the column is.
static void draw_freely(uint64_t *taken, uint64_t key, uint32_t rows, uint32_t count,
                        uint32_t *row) {
  for (uint32_t k = 0; k < count; k++) {
    const uint32_t last = rows - count + k, drawn = nzp_random_below(key, k, last + 1);
    row[k] = take(taken, is_taken(taken, drawn) ? last : drawn);
  }
}

// The matrix's first entries run through a shuffle of all rows, so that no row is empty.
static void draw_covering(const nzp_row_sampler *sampler, uint64_t key, int64_t start,
                          uint32_t count, uint32_t *row) {
  const int64_t rows = sampler->recipe->rows;
  const uint64_t cover = nzp_recipe_key(sampler->recipe, NZP_DRAW_COVER);
  uint32_t k = 0;
  for (; k < count && start + k < rows; k++) {
    row[k] = take(sampler->taken, (uint32_t)nzp_shuffled(cover, start + k, rows));
  }
  for (uint64_t attempt = 0; k < count; attempt++) {
    const uint32_t drawn = nzp_random_below(key, attempt, (uint32_t)rows);
    if (!is_taken(sampler->taken, drawn)) row[k++] = take(sampler->taken, drawn);
  }
}

static int compare_rows(const void *left, const void *right) {
  const uint32_t a = *(const uint32_t *)left, b = *(const uint32_t *)right;
  return (a > b) - (a < b);
}

static void sort_and_clear(uint64_t *taken, uint32_t rows, uint32_t count, uint32_t *row) {
  const uint32_t words = rows / 64 + 1;
  if (words / WORDS_PER_SORTED_ROW >= count) {
    for (uint32_t k = 0; k < count; k++) taken[row[k] / 64] = 0;
    qsort(row, count, sizeof *row, compare_rows);
    return;
  }
  for (uint32_t word = 0; word < words; word++) {
    for (uint64_t bits = taken[word]; bits; bits &= bits - 1) {
      *row++ = word * 64 + (uint32_t)__builtin_ctzll(bits);
    }
    taken[word] = 0;
  }
}

void nzp_sample_rows(const nzp_row_sampler *sampler, int64_t column, int64_t start, uint32_t count,
                     uint32_t *row) {
  const uint32_t rows = (uint32_t)sampler->recipe->rows;
  const uint64_t key = nzp_random(nzp_recipe_key(sampler->recipe, NZP_DRAW_ROWS), (uint64_t)column);
  if (start < rows) {
    draw_covering(sampler, key, start, count, row);
  } else {
    draw_freely(sampler->taken, key, rows, count, row);
  }
  sort_and_clear(sampler->taken, rows, count, row);
}
