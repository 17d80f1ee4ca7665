// A variant as a plug-in. Each rank adds its part into the window of its zone's first rank, and
// then all read the sum from there, which gives every copy the same bits.
#include <nzp/variant.h>

typedef struct {
  const nzp_zones *zones;
  MPI_Win window;
  double *total;  // a rank is the first of at most one zone, so one number is enough
} accumulate;

static nzp_status setup(void *state, const nzp_zones *zones) {
  accumulate *self = state;
  self->zones = zones;
  MPI_Win window = MPI_WIN_NULL;
  const MPI_Aint bytes = 16;  // MPICH 4.0 misplaces windows of 8 bytes
  const int code = MPI_Win_allocate(bytes, sizeof(double), MPI_INFO_NULL, zones->comm,
                                    (void *)&self->total, &window);
  const nzp_status status = nzp_agree(zones->comm, nzp_mpi(code));
  self->window = status == NZP_OK ? window : MPI_WIN_NULL;  // only all ranks together can free it
  return status;
}

static nzp_status begin(void *state, double *values) {
  const accumulate *self = state;
  *self->total = 0;
  NZP_TRY(nzp_mpi(MPI_Win_fence(MPI_MODE_NOPRECEDE, self->window)));
  for (int k = 0; k < self->zones->count; k++) {
    nzp_count_traffic(1, sizeof(double));
    NZP_TRY(nzp_mpi(MPI_Accumulate(&values[k], 1, MPI_DOUBLE, self->zones->zone[k].first_rank, 0, 1,
                                   MPI_DOUBLE, MPI_SUM, self->window)));
  }
  return NZP_OK;
}

static nzp_status end(void *state, double *values) {
  const accumulate *self = state;
  NZP_TRY(nzp_mpi(MPI_Win_fence(0, self->window)));
  for (int k = 0; k < self->zones->count; k++) {
    nzp_count_traffic(1, sizeof(double));
    NZP_TRY(nzp_mpi(MPI_Get(&values[k], 1, MPI_DOUBLE, self->zones->zone[k].first_rank, 0, 1,
                            MPI_DOUBLE, self->window)));
  }
  return nzp_mpi(MPI_Win_fence(MPI_MODE_NOSUCCEED, self->window));
}

static void release(void *state) {
  accumulate *self = state;
  if (self->window != MPI_WIN_NULL) MPI_Win_free(&self->window);
}

nzp_status nzp_plugin_init(void) {
  return nzp_register_variant(&(nzp_variant){
      .size = sizeof(nzp_variant),
      .name = "accumulate",
      .summary = "one-sided MPI_Accumulate to each zone's first rank, between fences",
      .state_size = sizeof(accumulate),
      .setup = setup,
      .begin = begin,
      .end = end,
      .release = release,
  });
}
