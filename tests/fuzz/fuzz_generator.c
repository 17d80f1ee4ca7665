// A generator's specification, and the matrix itself if it is small.
#include <string.h>

#include "core/io/generators/generator.h"
#include "tests/fuzz/harness.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  char text[256] = "";
  if (size >= sizeof text) return 0;
  memcpy(text, data, size);
  nzp_recipe recipe;
  if (nzp_parse_recipe(text, &recipe) != NZP_OK) return 0;
  HOLDS(recipe.fewest >= 0 && recipe.fewest <= recipe.most && recipe.most <= recipe.rows);
  if (recipe.rows <= 5000 && recipe.columns <= 5000 && recipe.expected <= 20000) check_matrix(text);
  return 0;
}
