// Making a solver, and setting its parameters and bounds.
#include "core/solvers/solver.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const nzp_method *const methods[] = {&nzp_lsqr, &nzp_cg, &nzp_spg, NULL};

nzp_status nzp_solver_check_alike(const nzp_matrix *matrix, double mine, const char *what) {
  double largest[] = {mine, -mine};
  NZP_TRY(nzp_mpi(
      MPI_Allreduce(MPI_IN_PLACE, largest, 2, MPI_DOUBLE, MPI_MAX, nzp_matrix_comm(matrix))));
  if (largest[0] == -largest[1]) return NZP_OK;
  return nzp_fail(NZP_ERROR_ARGUMENT, "the solver's %s differ between ranks; give all the same",
                  what);
}

static nzp_status find_method(const char *name, int *number) {
  for (int k = 0; methods[k]; k++) {
    *number = k;
    if (!name || strcmp(name, methods[k]->name) == 0) return NZP_OK;
  }
  return nzp_fail(NZP_ERROR_SETTING, "unknown method \"%s\"; use lsqr, cg or spg", name);
}

static nzp_status create_work(const nzp_matrix *matrix, nzp_side side, int count,
                              nzp_vector **work) {
  for (int k = 0; k < count; k++) NZP_TRY(nzp_vector_create(matrix, side, &work[k]));
  return NZP_OK;
}

static nzp_status build(nzp_matrix *matrix, const char *name, nzp_solver **made) {
  MPI_Comm comm = nzp_matrix_comm(matrix);
  int number = 0;
  NZP_TRY(nzp_agree(comm, find_method(name, &number)));
  NZP_TRY(nzp_solver_check_alike(matrix, number, "methods"));
  const nzp_method *method = methods[number];
  NZP_TRY(nzp_agree(comm, nzp_allocate(1, sizeof **made, made)));
  nzp_solver *solver = *made;
  solver->method = method;
  solver->matrix = matrix;
  solver->wide = strcmp(nzp_matrix_setting(matrix, "orientation"), "wide") == 0;
  solver->tolerance = 1e-8;
  solver->max_iterations = 10000;
  nzp_solver_stop(solver, NZP_STOP_NONE);
  NZP_TRY(create_work(matrix, NZP_ROWS, method->rows, solver->row_work));
  NZP_TRY(create_work(matrix, NZP_COLUMNS, method->columns, solver->column_work));
  return create_work(matrix, solver->wide ? NZP_ROWS : NZP_COLUMNS, method->shorts,
                     solver->short_work);
}

nzp_status nzp_solver_create(nzp_matrix *matrix, const char *method, nzp_solver **solver) {
  *solver = NULL;
  const nzp_status status = build(matrix, method, solver);
  if (status != NZP_OK) nzp_solver_free(solver);
  return status;
}

static void drop_bounds(nzp_solver *solver) {
  nzp_vector_free(&solver->lower);
  nzp_vector_free(&solver->upper);
}

void nzp_solver_free(nzp_solver **solver) {
  if (!*solver) return;
  drop_bounds(*solver);
  for (int k = 0; k < NZP_MOST_WORK; k++) {
    nzp_vector_free(&(*solver)->row_work[k]);
    nzp_vector_free(&(*solver)->column_work[k]);
    nzp_vector_free(&(*solver)->short_work[k]);
  }
  free(*solver);
  *solver = NULL;
}

static nzp_status assign(double *field, double value, bool valid, const char *rule) {
  if (!valid || value < 0) return nzp_fail(NZP_ERROR_SETTING, "%s, and cannot be %g", rule, value);
  *field = value;
  return NZP_OK;
}

nzp_status nzp_solver_set(nzp_solver *solver, nzp_solver_parameter parameter, double value) {
  switch (parameter) {
    case NZP_SOLVER_DAMP:
      return assign(&solver->damp, value, isfinite(value), "the damping is finite and at least 0");
    case NZP_SOLVER_TOLERANCE:
      return assign(&solver->tolerance, value, value < 1,
                    "the tolerance is at least 0 and under 1");
    case NZP_SOLVER_MAX_ITERATIONS:
      return assign(&solver->max_iterations, value, value == floor(value),
                    "the iteration limit is a whole number from 0 up");
  }
  return nzp_fail(NZP_ERROR_ARGUMENT, "%d is no parameter of a solver", (int)parameter);
}

void nzp_solver_watch(nzp_solver *solver, nzp_monitor monitor, void *context) {
  solver->monitor = monitor;
  solver->context = context;
}

const nzp_solver_state *nzp_solver_result(const nzp_solver *solver) {
  return &solver->state;
}

// Only vectors along one side of one matrix can be copied to each other.
nzp_status nzp_solver_check_side(const nzp_solver *solver, const nzp_vector *vector, nzp_side side,
                                 const char *name) {
  nzp_vector *work = side == NZP_ROWS ? solver->row_work[0] : solver->column_work[0];
  if (nzp_vector_copy(work, vector) == NZP_OK) return NZP_OK;
  return nzp_fail(NZP_ERROR_ARGUMENT, "`%s` must be a vector along the %s of the solver's matrix",
                  name, side == NZP_ROWS ? "rows" : "columns");
}

static nzp_status fill_bounds(nzp_solver *solver, const nzp_vector *lower,
                              const nzp_vector *upper) {
  nzp_vector_fill(solver->lower, -INFINITY);
  nzp_vector_fill(solver->upper, INFINITY);
  if (lower) {
    NZP_TRY(nzp_solver_check_side(solver, lower, NZP_COLUMNS, "lower"));
    NZP_TRY(nzp_vector_copy(solver->lower, lower));
  }
  if (upper) {
    NZP_TRY(nzp_solver_check_side(solver, upper, NZP_COLUMNS, "upper"));
    NZP_TRY(nzp_vector_copy(solver->upper, upper));
  }
  const double *low = nzp_vector_values(solver->lower), *high = nzp_vector_values(solver->upper);
  for (int64_t k = 0, count = nzp_vector_count(solver->lower); k < count; k++) {
    if (low[k] <= high[k] && low[k] < INFINITY && high[k] > -INFINITY) continue;
    return nzp_fail(NZP_ERROR_ARGUMENT,
                    "no finite value lies between the lower bound %g and the upper bound %g",
                    low[k], high[k]);
  }
  return NZP_OK;
}

static nzp_status set_bounds(nzp_solver *solver, const nzp_vector *lower, const nzp_vector *upper) {
  if (!solver->method->takes_bounds) {
    return nzp_fail(NZP_ERROR_SETTING, "%s takes no bounds; use the method spg",
                    solver->method->name);
  }
  NZP_TRY(nzp_vector_create(solver->matrix, NZP_COLUMNS, &solver->lower));
  NZP_TRY(nzp_vector_create(solver->matrix, NZP_COLUMNS, &solver->upper));
  return nzp_agree(nzp_matrix_comm(solver->matrix), fill_bounds(solver, lower, upper));
}

nzp_status nzp_solver_bound(nzp_solver *solver, const nzp_vector *lower, const nzp_vector *upper) {
  drop_bounds(solver);
  NZP_TRY(nzp_solver_check_alike(solver->matrix, (lower != NULL) + 2 * (upper != NULL), "bounds"));
  if (!lower && !upper) return NZP_OK;
  const nzp_status status = set_bounds(solver, lower, upper);
  if (status != NZP_OK) drop_bounds(solver);
  return status;
}
