// Spectral projected gradient, after Birgin, Martínez and Raydan (SIAM J. Optim. 10, 2000).
//
// The objective f is half the residual's square. It is quadratic along the direction d, so the line
// search needs no product but A d. It compares changes of f, which stay accurate when they are far
// smaller than f itself.
#include <math.h>

#include "core/solvers/solver.h"

enum { MEMORY = 10 };  // a step must improve on the worst of this many iterates
static const double SUFFICIENT_DECREASE = 1e-4;

typedef struct {
  nzp_vector *r, *ad;        // A x - b and A d
  nzp_vector *g, *d, *best;  // `best` holds an iterate only while above_best > 0
  double alpha;              // the spectral step length
  double above[MEMORY];      // how far f was above its present value, at the latest iterates
  double above_best;         // how far f is above its least value so far
} iteration;

static double clamp(double value, double low, double high) {
  const double raised = value < low ? low : value;
  return raised > high ? high : raised;
}

// d = P(x - alpha g) - x, formed so that a d far smaller than x keeps its digits.
static void find_direction(const nzp_solver *solver, iteration *spg, const nzp_vector *iterate) {
  const double *x = nzp_vector_const_values(iterate), *g = nzp_vector_values(spg->g);
  double *d = nzp_vector_values(spg->d), alpha = spg->alpha;
  const int64_t count = nzp_vector_count(iterate);
  if (!solver->lower) {
    for (int64_t k = 0; k < count; k++) d[k] = -alpha * g[k];
    return;
  }
  const double *low = nzp_vector_values(solver->lower), *high = nzp_vector_values(solver->upper);
  for (int64_t k = 0; k < count; k++) d[k] = clamp(-alpha * g[k], low[k] - x[k], high[k] - x[k]);
}

// x = P(x + lambda d). The projection only undoes rounding, but for the starting point.
static nzp_status move(const nzp_solver *solver, nzp_vector *iterate, double lambda,
                       const nzp_vector *direction) {
  if (!solver->lower) return nzp_vector_axpy(iterate, lambda, direction);
  const double *low = nzp_vector_values(solver->lower), *high = nzp_vector_values(solver->upper);
  const double *d = nzp_vector_const_values(direction);
  double *x = nzp_vector_values(iterate);
  for (int64_t k = 0, count = nzp_vector_count(iterate); k < count; k++) {
    x[k] = clamp(x[k] + lambda * d[k], low[k], high[k]);
  }
  return NZP_OK;
}

// The whole step if it is good enough, and else the exact minimum along d.
static double search(const iteration *spg, double slope, double curvature) {
  double worst = 0;
  for (int k = 0; k < MEMORY; k++) worst = fmax(worst, spg->above[k]);
  return slope + curvature / 2 <= worst + SUFFICIENT_DECREASE * slope ? 1 : -slope / curvature;
}

// Before a step from x that changes f by `change`.
static nzp_status remember(iteration *spg, int64_t number, const nzp_vector *x, double change) {
  spg->above[number % MEMORY] = 0;
  for (int k = 0; k < MEMORY && k <= number; k++) spg->above[k] -= change;
  if (spg->above_best == 0 && change > 0) NZP_TRY(nzp_vector_copy(spg->best, x));
  spg->above_best = fmax(spg->above_best + change, 0);
  return NZP_OK;
}

static nzp_status step(nzp_solver *solver, iteration *spg, nzp_vector *x) {
  double slope = 0, length = 0, curvature = 0, residual = 0, gradient = 0;
  find_direction(solver, spg, x);
  NZP_TRY(nzp_multiply(solver->matrix, NZP_A, spg->d, spg->ad));
  NZP_TRY(nzp_vector_dot(spg->g, spg->d, &slope));
  NZP_TRY(nzp_vector_dot(spg->d, spg->d, &length));
  NZP_TRY(nzp_vector_dot(spg->ad, spg->ad, &curvature));
  curvature += solver->damp * solver->damp * length;
  const bool finite = isfinite(slope) && isfinite(curvature);
  if (!finite || slope >= 0 || curvature == 0) {
    nzp_solver_stop(solver, finite ? NZP_STOP_STALLED : NZP_STOP_NOT_FINITE);
    return NZP_OK;
  }

  const double lambda = search(spg, slope, curvature);
  NZP_TRY(remember(spg, solver->state.iterations, x, lambda * (slope + lambda * curvature / 2)));
  NZP_TRY(move(solver, x, lambda, spg->d));
  NZP_TRY(nzp_vector_axpy(spg->r, lambda, spg->ad));
  spg->alpha = length / curvature;
  NZP_TRY(nzp_solver_measure(solver, x, spg->r, spg->g, &residual, &gradient));
  return nzp_solver_judge(solver, residual, gradient, 1 / sqrt(spg->alpha));
}

static nzp_status run(nzp_solver *solver, const nzp_vector *b, nzp_vector *x) {
  nzp_vector **row = solver->row_work, **column = solver->column_work;
  iteration spg = {.r = row[0], .ad = row[1], .g = column[0], .d = column[1], .best = column[2]};
  double residual = 0, gradient = 0;
  NZP_TRY(move(solver, x, 0, x));
  NZP_TRY(nzp_multiply(solver->matrix, NZP_A, x, spg.r));
  NZP_TRY(nzp_vector_axpy(spg.r, -1, b));
  NZP_TRY(nzp_solver_measure(solver, x, spg.r, spg.g, &residual, &gradient));
  NZP_TRY(nzp_solver_judge(solver, residual, gradient, 0));

  // No shorter than the step to the minimum along g, so the line search finds that.
  spg.alpha = (residual / gradient) * (residual / gradient);
  while (!solver->state.stop) NZP_TRY(step(solver, &spg, x));
  return !solver->state.converged && spg.above_best > 0 ? nzp_vector_copy(x, spg.best) : NZP_OK;
}

const nzp_method nzp_spg = {
    .name = "spg", .takes_bounds = true, .rows = 2, .columns = 3, .run = run};
