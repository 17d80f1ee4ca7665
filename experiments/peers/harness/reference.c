#include "harness/reference.h"

#include <math.h>
#include <stdlib.h>

static const double PRODUCT_SLACK = 1e-11;  // of the sum of the magnitudes of an entry's terms
static const double ITERATE_SLACK = 1e-6;   // of the iterate's norm

static void multiply(const csr *matrix, const double *in, double *out) {
  for (int row = 0; row < matrix->rows; row++) {
    double sum = 0;
    for (int k = matrix->start[row]; k < matrix->start[row + 1]; k++) {
      sum += matrix->value[k] * in[matrix->index[k]];
    }
    out[row] = sum;
  }
}

// `weight` times `bound` is the slack that a term gets for each unit of its matrix entry.
static void expect(const csr *matrix, const double *in, double weight, const double *bound,
                   const expectation *out) {
  multiply(matrix, in, out->value);
  for (int row = 0; row < matrix->rows; row++) {
    double sum = 0;
    for (int k = matrix->start[row]; k < matrix->start[row + 1]; k++) {
      sum += fabs(matrix->value[k] * bound[matrix->index[k]]);
    }
    out->slack[row] = weight * sum;
  }
}

static double square(const double *vector, int length) {
  double sum = 0;
  for (int k = 0; k < length; k++) sum += vector[k] * vector[k];
  return sum;
}

// CGLS, whose iterates are those of LSQR but for rounding.
static void expect_iterate(const problem *whole, const expectation *x) {
  const int m = whole->a.rows, n = whole->a.columns;
  double *r = duplicate(whole->v, (size_t)m, sizeof *r), *q = allocate((size_t)m, sizeof *q);
  double *s = allocate((size_t)n, sizeof *s), *p = allocate((size_t)n, sizeof *p);
  double previous = INFINITY;
  for (int iteration = 0; iteration < CHECKED_ITERATIONS; iteration++) {
    multiply(&whole->at, r, s);
    const double gamma = square(s, n);
    if (gamma == 0) break;
    for (int k = 0; k < n; k++) p[k] = s[k] + gamma / previous * p[k];
    multiply(&whole->a, p, q);
    const double alpha = gamma / square(q, m);
    for (int k = 0; k < n; k++) x->value[k] += alpha * p[k];
    for (int k = 0; k < m; k++) r[k] -= alpha * q[k];
    previous = gamma;
  }
  const double slack = ITERATE_SLACK * sqrt(square(x->value, n));
  for (int k = 0; k < n; k++) x->slack[k] = slack;
  free(r), free(q), free(s), free(p);
}

void compute_references(problem *whole) {
  const expectation *expected = whole->expected;
  expect(&whole->a, whole->x, PRODUCT_SLACK, whole->x, &expected[RESULT_Y]);
  expect(&whole->at, whole->v, PRODUCT_SLACK, whole->v, &expected[RESULT_U]);
  const expectation *half = &expected[whole->wide ? RESULT_U : RESULT_Y];
  expect(whole->wide ? &whole->a : &whole->at, half->value, 2, half->slack, &expected[RESULT_GRAM]);
  expect_iterate(whole, &expected[RESULT_ITERATE]);
}
