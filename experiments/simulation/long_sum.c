// Rabenseifner's algorithm: a reduce-scatter by halving the vector, then an allgather by doubling
// it. Ranks past the largest power of two hand their part to a rank within it.
#include "long_sum.h"

#include <stdlib.h>

enum { TAG = 32767 };  // the largest that MPI promises, and none of nzp's

#define TRY(call)                           \
  do {                                      \
    const int code_ = (call);               \
    if (code_ != MPI_SUCCESS) return code_; \
  } while (0)

typedef struct {
  double *values;
  int count;
} span;

// Kept between calls, as an MPI library does, or its page faults would be timed in every sum.
static span scratch;

static int make_room(int count) {
  if (count <= scratch.count) return MPI_SUCCESS;
  free(scratch.values);
  scratch.values = malloc((size_t)count * sizeof(double));
  scratch.count = scratch.values ? count : 0;
  return scratch.values ? MPI_SUCCESS : MPI_ERR_NO_MEM;
}

static void add_scratch(span sums) {
  for (int k = 0; k < sums.count; k++) sums.values[k] += scratch.values[k];
}

static int swap(span out, span in, int partner, MPI_Comm comm) {
  return PMPI_Sendrecv(out.values, out.count, MPI_DOUBLE, partner, TAG, in.values, in.count,
                       MPI_DOUBLE, partner, TAG, comm, MPI_STATUS_IGNORE);
}

// Near partners come first, so that the large halves stay inside a node.
static int sum_among(span mine, int rank, int ranks, MPI_Comm comm) {
  span kept[31], given[31];
  int step = 0;
  for (; 1 << step < ranks; step++) {
    const int half = mine.count / 2, upper = rank >> step & 1;
    const span halves[2] = {{mine.values, half}, {mine.values + half, mine.count - half}};
    mine = kept[step] = halves[upper];
    given[step] = halves[!upper];
    TRY(swap(given[step], (span){scratch.values, mine.count}, rank ^ 1 << step, comm));
    add_scratch(mine);
  }
  while (step-- > 0) TRY(swap(kept[step], given[step], rank ^ 1 << step, comm));
  return MPI_SUCCESS;
}

int sum_long_vector(double *values, int count, MPI_Comm comm) {
  int rank = 0, ranks = 0, power = 1;
  TRY(PMPI_Comm_rank(comm, &rank));
  TRY(PMPI_Comm_size(comm, &ranks));
  while (power <= ranks / 2) power *= 2;
  if (rank >= power) {
    TRY(PMPI_Send(values, count, MPI_DOUBLE, rank - power, TAG, comm));
    return PMPI_Recv(values, count, MPI_DOUBLE, rank - power, TAG, comm, MPI_STATUS_IGNORE);
  }
  TRY(make_room(count));
  const span all = {values, count};
  const int guest = rank + power;
  if (guest >= ranks) return sum_among(all, rank, power, comm);
  TRY(PMPI_Recv(scratch.values, count, MPI_DOUBLE, guest, TAG, comm, MPI_STATUS_IGNORE));
  add_scratch(all);
  TRY(sum_among(all, rank, power, comm));
  return PMPI_Send(values, count, MPI_DOUBLE, guest, TAG, comm);
}
