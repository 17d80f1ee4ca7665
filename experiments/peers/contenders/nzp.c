// nzp, through its public interface. A set-up may hold any of its settings, such as kernel=plain.
#include <jansson.h>
#include <nzp/inspect.h>
#include <stdlib.h>
#include <string.h>

#include "harness/contender.h"

static nzp_matrix *matrix;
static nzp_vector *x, *v, *results[RESULTS];
static nzp_solver *solver;
static bool wide;

static void require(nzp_status status) {
  if (status != NZP_OK) die("%s", nzp_error_message());
}

static const char *version(void) {
  static char text[64];
  snprintf(text, sizeof text, "%s, %s kernel", nzp_version(), nzp_matrix_setting(matrix, "kernel"));
  return text;
}

static void pass_on(const nzp_setting_info *info, void *options) {
  if (setting(info->name)) require(nzp_options_set(options, info->name, setting(info->name)));
}

static int64_t *widened(const int *items, int count) {
  int64_t *copy = allocate((size_t)count, sizeof *copy);
  for (int k = 0; k < count; k++) copy[k] = items[k];
  return copy;
}

// Each rank brings a block of the long side, as PETSc's ranks do.
static void build(const problem *whole) {
  wide = whole->wide;
  const csr *lines = wide ? &whole->at : &whole->a;
  const int first = balanced_cut(lines, 0, team_rank, team_size);
  const int count = balanced_cut(lines, 0, team_rank + 1, team_size) - first;
  const int offset = lines->start[first];
  int64_t *start = widened(lines->start + first, count + 1);
  int64_t *index = widened(lines->index + offset, lines->start[first + count] - offset);
  for (int k = 0; k <= count; k++) start[k] -= offset;

  nzp_options *options = NULL;
  require(nzp_options_create(&options));
  nzp_list_settings(pass_on, options);
  require(nzp_options_set(options, "orientation", wide ? "wide" : "tall"));
  require((wide ? nzp_matrix_from_csc : nzp_matrix_from_csr)(
      MPI_COMM_WORLD, whole->a.rows, whole->a.columns, first, count, start, index,
      lines->value + offset, options, &matrix));
  nzp_options_free(&options);
  free(start), free(index);
}

static nzp_vector *vector_along(nzp_side side, const double *from) {
  nzp_vector *vector = NULL;
  require(nzp_vector_create(matrix, side, &vector));
  double *values = nzp_vector_values(vector);
  for (int64_t k = 0, count = nzp_vector_count(vector); from && k < count; k++) {
    values[k] = from[nzp_vector_index(vector, k)];
  }
  return vector;
}

static footprint read_report(void) {
  char *text = NULL;
  require(nzp_matrix_report(matrix, &text));
  if (!text) return (footprint){0};
  json_t *report = json_loads(text, 0, NULL), *phases = NULL;
  footprint size = {0};
  if (json_unpack(report, "{s:{s:F}, s:o}", "matrix", "stored_bytes", &size.bytes, "phases",
                  &phases) != 0) {
    die("the counter report lacks the stored bytes");
  }
  for (size_t k = 0; k < json_array_size(phases); k++) {
    json_t *phase = json_array_get(phases, k);
    if (strcmp(json_string_value(json_object_get(phase, "name")), "storage-build") != 0) continue;
    json_unpack(phase, "{s:{s:F}}", "seconds", "max", &size.build_seconds);
  }
  json_decref(report);
  free(text);
  return size;
}

static footprint ready(const problem *whole) {
  x = vector_along(NZP_COLUMNS, whole->x);
  v = vector_along(NZP_ROWS, whole->v);
  results[RESULT_Y] = vector_along(NZP_ROWS, NULL);
  results[RESULT_U] = vector_along(NZP_COLUMNS, NULL);
  results[RESULT_GRAM] = vector_along(wide ? NZP_ROWS : NZP_COLUMNS, NULL);
  results[RESULT_ITERATE] = vector_along(NZP_COLUMNS, NULL);
  require(nzp_solver_create(matrix, "lsqr", &solver));
  require(nzp_solver_set(solver, NZP_SOLVER_TOLERANCE, 0));
  return read_report();
}

static void pair(void) {
  require(nzp_multiply(matrix, NZP_A, x, results[RESULT_Y]));
  require(nzp_multiply(matrix, NZP_AT, v, results[RESULT_U]));
}

static void gram(void) {
  require(nzp_multiply(matrix, NZP_GRAM, wide ? v : x, results[RESULT_GRAM]));
}

static int lsqr(int iterations) {
  require(nzp_solver_set(solver, NZP_SOLVER_MAX_ITERATIONS, iterations));
  require(nzp_solve(solver, v, results[RESULT_ITERATE]));
  return (int)nzp_solver_result(solver)->iterations;
}

static void show(result which) {
  const double *values = nzp_vector_const_values(results[which]);
  for (int64_t k = 0, count = nzp_vector_count(results[which]); k < count; k++) {
    compare(nzp_vector_index(results[which], k), values[k]);
  }
}

static void release(void) {
  nzp_solver_free(&solver);
  nzp_vector_free(&x);
  nzp_vector_free(&v);
  for (result which = 0; which < RESULTS; which++) nzp_vector_free(&results[which]);
  require(nzp_matrix_free(&matrix));
}

const contender entrant = {.version = version,
                           .build = build,
                           .ready = ready,
                           .pair = pair,
                           .gram = gram,
                           .lsqr = lsqr,
                           .show = show,
                           .release = release};
