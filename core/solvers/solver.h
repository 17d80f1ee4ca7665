// What the methods share. They see the library through its public headers alone.
#ifndef NZP_CORE_SOLVERS_SOLVER_H
#define NZP_CORE_SOLVERS_SOLVER_H

#include <stdbool.h>

#include "nzp/variant.h"

enum { NZP_MOST_WORK = 5 };

typedef struct {
  const char *name;
  bool takes_bounds;
  // Work vectors along the rows, the columns and the short side. At least one each of the first
  // two.
  int rows, columns, shorts;
  // Gets x = 0, and iterates until solver->state.stop is set.
  nzp_status (*run)(nzp_solver *solver, const nzp_vector *b, nzp_vector *x);
} nzp_method;

extern const nzp_method nzp_lsqr, nzp_cg, nzp_spg;

struct nzp_solver {
  const nzp_method *method;
  nzp_matrix *matrix;
  bool wide;
  double damp, tolerance, max_iterations;
  nzp_vector *lower, *upper;  // both or neither
  nzp_monitor monitor;
  void *context;
  nzp_vector *row_work[NZP_MOST_WORK], *column_work[NZP_MOST_WORK], *short_work[NZP_MOST_WORK];

  // The solve under way.
  nzp_solver_state state;
  bool watched;  // some rank has a monitor
  double b_norm, first_residual;
  double a_norm;  // the largest lower bound seen on the 2-norm of A stacked on damp I
};

// Collective. A method calls this before its first iteration and after each, with a lower bound for
// `a_norm`, or 0. It counts, applies the stopping rules and calls the monitor.
nzp_status nzp_solver_judge(nzp_solver *solver, double residual, double gradient, double a_norm);

void nzp_solver_stop(nzp_solver *solver, nzp_stop stop);

// Collective. Given r = A x - b, sets g to the gradient, with 0 where a bound holds x back, and
// gives the two figures that the stopping rules read.
nzp_status nzp_solver_measure(nzp_solver *solver, const nzp_vector *x, const nzp_vector *r,
                              nzp_vector *g, double *residual, double *gradient);

// Collective. Ranks that went different ways would wait for each other for ever.
nzp_status nzp_solver_check_alike(const nzp_matrix *matrix, double mine, const char *what);

// Local.
nzp_status nzp_solver_check_side(const nzp_solver *solver, const nzp_vector *vector, nzp_side side,
                                 const char *name);

#endif
