// Running a method, and the stopping rules. Every figure that they read has the same bits on all
// ranks, so all ranks stop together.
#include <float.h>
#include <math.h>

#include "core/solvers/solver.h"

// A gradient under this many times ‖A‖ ‖b‖ is rounding error. To iterate on it would, on a
// rank-deficient matrix, send x off along the null space.
static const double NOISE = 32 * DBL_EPSILON;

void nzp_solver_stop(nzp_solver *solver, nzp_stop stop) {
  static const char *const reasons[] = {
      [NZP_STOP_NONE] = "it has not stopped",
      [NZP_STOP_RESIDUAL] = "the residual is within the tolerance",
      [NZP_STOP_GRADIENT] = "the gradient is within the tolerance",
      [NZP_STOP_ITERATIONS] = "the iteration limit was reached",
      [NZP_STOP_MONITOR] = "the monitor asked to stop",
      [NZP_STOP_STALLED] = "rounding keeps this method from the tolerance",
      [NZP_STOP_NOT_FINITE] = "a nan or an infinity came up"};
  solver->state.stop = stop;
  solver->state.converged = stop == NZP_STOP_RESIDUAL || stop == NZP_STOP_GRADIENT;
  solver->state.reason = reasons[stop];
}

static nzp_stop apply_rules(const nzp_solver *solver, double tolerance, double noise) {
  const double residual = solver->state.residual, gradient = solver->state.gradient;
  if (!isfinite(residual) || !isfinite(gradient)) return NZP_STOP_NOT_FINITE;
  if (!isfinite(solver->a_norm)) return NZP_STOP_NOT_FINITE;
  if (residual <= tolerance * solver->b_norm) return NZP_STOP_RESIDUAL;
  if (gradient <= solver->a_norm * fmax(tolerance * residual, noise)) return NZP_STOP_GRADIENT;
  return NZP_STOP_NONE;
}

// Collective. Whether `mine` holds on any rank.
static nzp_status anywhere(const nzp_solver *solver, bool mine, bool *any) {
  int found = mine;
  NZP_TRY(nzp_mpi(
      MPI_Allreduce(MPI_IN_PLACE, &found, 1, MPI_INT, MPI_MAX, nzp_matrix_comm(solver->matrix))));
  *any = found;
  return NZP_OK;
}

nzp_status nzp_solver_judge(nzp_solver *solver, double residual, double gradient, double a_norm) {
  nzp_solver_state *state = &solver->state;
  if (++state->iterations == 0) solver->first_residual = residual;
  state->residual = residual;
  state->gradient = gradient;
  solver->a_norm = fmax(solver->a_norm, a_norm);
  nzp_solver_stop(solver, apply_rules(solver, solver->tolerance, NOISE * solver->first_residual));
  if (!state->stop && (double)state->iterations >= solver->max_iterations) {
    nzp_solver_stop(solver, NZP_STOP_ITERATIONS);
  }
  if (!solver->watched) return NZP_OK;
  bool asked = false;
  NZP_TRY(anywhere(solver, solver->monitor && solver->monitor(state, solver->context), &asked));
  if (asked && !state->stop) nzp_solver_stop(solver, NZP_STOP_MONITOR);
  return NZP_OK;
}

static void drop_held_entries(const nzp_solver *solver, const nzp_vector *at, nzp_vector *slope) {
  const double *lower = nzp_vector_const_values(solver->lower);
  const double *upper = nzp_vector_const_values(solver->upper);
  const double *x = nzp_vector_const_values(at);
  double *g = nzp_vector_values(slope);
  for (int64_t k = 0, count = nzp_vector_count(at); k < count; k++) {
    const double low = lower[k], high = upper[k];
    g[k] = (g[k] > 0 && x[k] <= low) || (g[k] < 0 && x[k] >= high) ? 0 : g[k];
  }
}

nzp_status nzp_solver_measure(nzp_solver *solver, const nzp_vector *x, const nzp_vector *r,
                              nzp_vector *g, double *residual, double *gradient) {
  NZP_TRY(nzp_multiply(solver->matrix, NZP_AT, r, g));
  NZP_TRY(nzp_vector_norm(r, NZP_NORM_2, residual));
  if (solver->damp > 0) {
    double x_norm = 0;
    NZP_TRY(nzp_vector_axpy(g, solver->damp * solver->damp, x));
    NZP_TRY(nzp_vector_norm(x, NZP_NORM_2, &x_norm));
    *residual = hypot(*residual, solver->damp * x_norm);
  }
  if (solver->lower) drop_held_entries(solver, x, g);
  return nzp_vector_norm(g, NZP_NORM_2, gradient);
}

// A method's estimates drift from the truth, so the last word goes to figures computed from x.
// They get some slack, since they carry rounding errors of their own.
static nzp_status confirm(nzp_solver *solver, const nzp_vector *b, const nzp_vector *x) {
  nzp_solver_state *state = &solver->state;
  nzp_vector *r = solver->row_work[0];
  double x_norm = 0;
  NZP_TRY(nzp_multiply(solver->matrix, NZP_A, x, r));
  NZP_TRY(nzp_vector_axpy(r, -1, b));
  NZP_TRY(
      nzp_solver_measure(solver, x, r, solver->column_work[0], &state->residual, &state->gradient));
  if (!state->converged) return NZP_OK;
  NZP_TRY(nzp_vector_norm(x, NZP_NORM_2, &x_norm));
  const double noise = 32 * NOISE * (solver->first_residual + solver->a_norm * x_norm);
  const nzp_stop truth = apply_rules(solver, 2 * solver->tolerance, noise);
  if (truth == NZP_STOP_NONE) nzp_solver_stop(solver, NZP_STOP_STALLED);
  if (truth == NZP_STOP_NOT_FINITE) nzp_solver_stop(solver, truth);
  return NZP_OK;
}

static nzp_status check_vectors(const nzp_solver *solver, const nzp_vector *b,
                                const nzp_vector *x) {
  NZP_TRY(nzp_solver_check_side(solver, b, NZP_ROWS, "b"));
  return nzp_solver_check_side(solver, x, NZP_COLUMNS, "x");
}

nzp_status nzp_solve(nzp_solver *solver, const nzp_vector *b, nzp_vector *x) {
  NZP_TRY(nzp_agree(nzp_matrix_comm(solver->matrix), check_vectors(solver, b, x)));
  const double parameters[] = {solver->damp, solver->tolerance, solver->max_iterations};
  for (int k = 0; k < 3; k++) {
    NZP_TRY(nzp_solver_check_alike(solver->matrix, parameters[k], "parameters"));
  }
  NZP_TRY(anywhere(solver, solver->monitor != NULL, &solver->watched));
  NZP_TRY(nzp_vector_norm(b, NZP_NORM_2, &solver->b_norm));
  solver->a_norm = solver->damp;
  solver->state.iterations = -1;  // the method's first report is of its starting point
  nzp_vector_fill(x, 0);
  NZP_TRY(solver->method->run(solver, b, x));
  return confirm(solver, b, x);
}
