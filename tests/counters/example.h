// A small matrix to count on, and ways to look into its report.
#ifndef NZP_TESTS_COUNTERS_EXAMPLE_H
#define NZP_TESTS_COUNTERS_EXAMPLE_H

#include <jansson.h>

#include "tests/support/mpi_test.h"

// The paper's example: 7 ranks get 3 nonzeros each, and share zones as {0, 1}, {2, 3, 4}, {4, 5}.
enum { ROWS = 6, COLUMNS = 8, NONZEROS = 21, PAIRS = 5 };

static inline nzp_status make_example(MPI_Comm comm, const char *name, const char *value,
                                      nzp_matrix **matrix) {
  static const int lengths[COLUMNS] = {2, 4, 2, 5, 1, 4, 1, 2};
  int64_t row[NONZEROS], column[NONZEROS], count = 0;
  int rank = 0;
  MPI_Comm_rank(comm, &rank);
  for (int j = 0; j < COLUMNS && rank == 0; j++) {
    for (int i = 0; i < lengths[j]; i++, count++) row[count] = i, column[count] = j;
  }
  nzp_options *options = NULL;
  REQUIRE_OK(nzp_options_create(&options));
  REQUIRE_OK(nzp_options_set(options, name, value));
  const nzp_status status =
      nzp_matrix_from_triplets(comm, ROWS, COLUMNS, count, row, column, NULL, options, matrix);
  nzp_options_free(&options);
  return status;
}

static inline nzp_matrix *example(MPI_Comm comm, const char *name, const char *value) {
  nzp_matrix *matrix = NULL;
  REQUIRE_OK(make_example(comm, name, value, &matrix));
  return matrix;
}

static inline nzp_matrix *run_pairs(nzp_matrix *matrix, int pairs) {
  nzp_vector *x = NULL, *y = NULL;
  REQUIRE_OK(nzp_vector_create(matrix, NZP_COLUMNS, &x));
  REQUIRE_OK(nzp_vector_create(matrix, NZP_ROWS, &y));
  for (int pair = 0; pair < pairs; pair++) {
    REQUIRE_OK(nzp_multiply(matrix, NZP_A, x, y));
    REQUIRE_OK(nzp_multiply(matrix, NZP_AT, y, x));
  }
  nzp_vector_free(&x);
  nzp_vector_free(&y);
  return matrix;
}

static inline json_t *phase_of(const json_t *holder, const char *name) {
  const json_t *phases = json_object_get(holder, "phases");
  for (size_t k = 0;; k++) {
    json_t *phase = json_array_get(phases, k);
    REQUIRE(phase, "no phase %s", name);
    if (strcmp(json_string_value(json_object_get(phase, "name")), name) == 0) return phase;
  }
}

// An `expected` of -1 stands for null.
static inline void require_count(const json_t *object, const char *key, json_int_t expected) {
  const json_t *value = json_object_get(object, key);
  REQUIRE(expected < 0 ? json_is_null(value)
                       : json_is_integer(value) && json_integer_value(value) == expected,
          "%s is not %lld in %s", key, (long long)expected, json_dumps(object, 0));
}

#endif
