// LSQR, after Paige and Saunders (ACM TOMS 8, 1982), whose names the scalars keep.
//
// Passes over long vectors cost as much as the products do. So u and v are left unscaled, as beta u
// and alpha v, and one loop updates w, x and v.
#include <math.h>

#include "core/solvers/solver.h"

// An exact breakdown gives a zero vector, which stays zero whatever it is scaled by.
static double inverse(double norm) {
  return norm > 0 ? 1 / norm : 0;
}

typedef struct {
  double v_to_w, w_to_w, w_to_x, t_to_v, v_to_v;
} weights;

static void update(weights weight, const nzp_vector *product, nzp_vector *basis,
                   nzp_vector *direction, nzp_vector *iterate) {
  const double *t = nzp_vector_const_values(product);
  double *v = nzp_vector_values(basis), *w = nzp_vector_values(direction);
  double *x = nzp_vector_values(iterate);
  for (int64_t k = 0, count = nzp_vector_count(iterate); k < count; k++) {
    const double old_v = v[k], new_w = weight.v_to_w * old_v + weight.w_to_w * w[k];
    v[k] = weight.t_to_v * t[k] + weight.v_to_v * old_v;
    w[k] = new_w;
    x[k] += weight.w_to_x * new_w;
  }
}

static nzp_status run(nzp_solver *solver, const nzp_vector *b, nzp_vector *x) {
  nzp_vector *u = solver->row_work[0], *av = solver->row_work[1];
  nzp_vector *v = solver->column_work[0], *atu = solver->column_work[1];
  nzp_vector *w = solver->column_work[2];

  double beta = solver->b_norm, alpha = 0;
  NZP_TRY(nzp_vector_copy(u, b));
  NZP_TRY(nzp_multiply(solver->matrix, NZP_AT, u, v));
  nzp_vector_scale(v, inverse(beta));
  NZP_TRY(nzp_vector_norm(v, NZP_NORM_2, &alpha));
  nzp_vector_fill(w, 0);
  double rho_bar = alpha, phi_bar = beta, theta_over_rho = 0, psi_norm = 0;
  NZP_TRY(nzp_solver_judge(solver, beta, alpha * beta, alpha));

  while (!solver->state.stop) {
    // The bidiagonalisation: beta u = A v - alpha u.
    NZP_TRY(nzp_multiply(solver->matrix, NZP_A, v, av));
    NZP_TRY(nzp_vector_axpby(u, inverse(alpha), av, -alpha * inverse(beta)));
    NZP_TRY(nzp_vector_norm(u, NZP_NORM_2, &beta));

    // One rotation removes the damping, and a second removes beta.
    const double rho_hat = hypot(rho_bar, solver->damp), rho = hypot(rho_hat, beta);
    const double phi_hat = rho_bar / rho_hat * phi_bar, c = rho_hat / rho, s = beta / rho;
    const double step = c * phi_hat / rho, a_norm = hypot(alpha, beta);
    psi_norm = hypot(psi_norm, solver->damp / rho_hat * phi_bar);
    phi_bar = s * phi_hat;
    if (!isfinite(step) || !isfinite(beta)) {
      nzp_solver_stop(solver, NZP_STOP_NOT_FINITE);
      break;
    }

    // w = v - (theta / rho) w; x += (phi / rho) w; alpha v = Aᵀ u - beta v.
    NZP_TRY(nzp_multiply(solver->matrix, NZP_AT, u, atu));
    update((weights){inverse(alpha), -theta_over_rho, step, inverse(beta), -beta * inverse(alpha)},
           atu, v, w, x);
    NZP_TRY(nzp_vector_norm(v, NZP_NORM_2, &alpha));
    theta_over_rho = s * alpha / rho;
    rho_bar = -c * alpha;
    NZP_TRY(nzp_solver_judge(solver, hypot(phi_bar, psi_norm), fabs(phi_bar * rho_bar), a_norm));
  }
  return NZP_OK;
}

const nzp_method nzp_lsqr = {.name = "lsqr", .rows = 2, .columns = 3, .run = run};
