// nzp as a PETSc MATSHELL, under KSPLSQR with a right-hand side of ones:
//
//   mpirun -n 4 petsc_shell MATRIX [-ksp_rtol 1e-10 -ksp_monitor ...]
//
// PETSc's vectors lie in contiguous blocks, so each product moves them to nzp's layout and back.
#include <nzp/nzp.h>
#include <petscksp.h>

#if !defined(PETSC_USE_REAL_DOUBLE) || defined(PETSC_USE_COMPLEX)
#error "nzp needs a PETSc whose scalars are real doubles"
#endif

#define NZP_CALL(call) \
  PetscCheck((call) == NZP_OK, PETSC_COMM_WORLD, PETSC_ERR_LIB, "%s", nzp_error_message())

typedef struct {
  nzp_matrix *matrix;
  nzp_vector *rows, *columns;
} shell;

static PetscErrorCode apply(Mat A, nzp_product product, Vec in, Vec out) {
  shell *self = NULL;
  PetscInt first = 0, end = 0;
  const PetscScalar *source = NULL;
  PetscScalar *target = NULL;
  PetscCall(MatShellGetContext(A, &self));
  nzp_vector *from = product == NZP_A ? self->columns : self->rows;
  nzp_vector *to = product == NZP_A ? self->rows : self->columns;

  PetscCall(VecGetOwnershipRange(in, &first, &end));
  PetscCall(VecGetArrayRead(in, &source));
  NZP_CALL(nzp_vector_set_block(from, first, end - first, source));
  PetscCall(VecRestoreArrayRead(in, &source));

  NZP_CALL(nzp_multiply(self->matrix, product, from, to));

  PetscCall(VecGetOwnershipRange(out, &first, &end));
  PetscCall(VecGetArrayWrite(out, &target));
  NZP_CALL(nzp_vector_get_block(to, first, end - first, target));
  PetscCall(VecRestoreArrayWrite(out, &target));
  return 0;
}

static PetscErrorCode multiply(Mat A, Vec x, Vec y) {
  return apply(A, NZP_A, x, y);
}

static PetscErrorCode multiply_transpose(Mat A, Vec y, Vec x) {
  return apply(A, NZP_AT, y, x);
}

static PetscErrorCode create_shell(const char *source, shell *self, Mat *A) {
  PetscInt rows = 0, columns = 0;
  NZP_CALL(nzp_matrix_load(PETSC_COMM_WORLD, source, NULL, &self->matrix));
  NZP_CALL(nzp_vector_create(self->matrix, NZP_ROWS, &self->rows));
  NZP_CALL(nzp_vector_create(self->matrix, NZP_COLUMNS, &self->columns));
  PetscCall(PetscIntCast(nzp_matrix_rows(self->matrix), &rows));
  PetscCall(PetscIntCast(nzp_matrix_columns(self->matrix), &columns));
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, rows, columns, self, A));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT, (void (*)(void))multiply));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT_TRANSPOSE, (void (*)(void))multiply_transpose));
  return 0;
}

static PetscErrorCode solve(Mat A) {
  KSP ksp = NULL;
  PC preconditioner = NULL;
  Vec x = NULL, b = NULL;
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecSet(b, 1));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPLSQR));
  PetscCall(KSPGetPC(ksp, &preconditioner));
  PetscCall(PCSetType(preconditioner, PCNONE));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, x));

  const char *reason = NULL;
  PetscReal norm = 0;
  PetscCall(KSPGetConvergedReasonString(ksp, &reason));
  PetscCall(VecNorm(x, NORM_2, &norm));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s: the norm of x is %.12g\n", reason, norm));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  return 0;
}

int main(int argc, char **argv) {
  shell self = {0};
  Mat A = NULL;
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCheck(argc > 1, PETSC_COMM_WORLD, PETSC_ERR_USER, "usage: petsc_shell MATRIX [OPTION...]");
  PetscCall(create_shell(argv[1], &self, &A));
  PetscCall(solve(A));
  PetscCall(MatDestroy(&A));
  nzp_vector_free(&self.rows);
  nzp_vector_free(&self.columns);
  NZP_CALL(nzp_matrix_free(&self.matrix));
  return PetscFinalize();
}
