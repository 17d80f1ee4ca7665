// A generator says how many entries each column has. Their rows and values are drawn the same way
// for all generators.
#ifndef NZP_CORE_IO_GENERATORS_GENERATOR_H
#define NZP_CORE_IO_GENERATORS_GENERATOR_H

#include <stdbool.h>

#include "nzp/variant.h"

typedef enum { NZP_VALUES_REAL, NZP_VALUES_ONES, NZP_VALUES_COUNTS } nzp_value_kind;

// Each use of random numbers has a key of its own.
typedef enum { NZP_DRAW_COUNTS, NZP_DRAW_COVER, NZP_DRAW_ROWS, NZP_DRAW_VALUES } nzp_draw;

typedef struct nzp_generator nzp_generator;

// A parsed specification. Rows and columns are those before any transposing.
typedef struct {
  const nzp_generator *generator;
  int64_t rows, columns, seed;
  nzp_value_kind values;
  bool transpose;
  double density;
  int64_t below, above;  // negative if not given

  // Set by `prepare`: the bounds of a column's count, and about how many entries there are.
  int64_t fewest, most;
  double expected;
} nzp_recipe;

struct nzp_generator {
  const char *name;
  const char *parameters;  // the names that it takes, as "a, b, c"
  int64_t rows, columns;   // the defaults
  double density;
  void (*prepare)(nzp_recipe *recipe);
  int64_t (*count)(const nzp_recipe *recipe, int64_t column);  // in constant time
};

extern const nzp_generator nzp_random_generator, nzp_news20_generator;

// Local. Parses "gen:NAME,KEY=VALUE,...", and prepares the recipe.
nzp_status nzp_parse_recipe(const char *specification, nzp_recipe *recipe);

uint64_t nzp_recipe_key(const nzp_recipe *recipe, nzp_draw draw);

// Draws the rows of one column after another. `taken` has a bit for each row, clear between calls.
typedef struct {
  const nzp_recipe *recipe;
  uint64_t *taken;
} nzp_row_sampler;

// Fills `row` with `count` ascending rows for `column`, which has `start` entries before it.
void nzp_sample_rows(const nzp_row_sampler *sampler, int64_t column, int64_t start, uint32_t count,
                     uint32_t *row);

#endif
