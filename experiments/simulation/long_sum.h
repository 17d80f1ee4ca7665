// MPI_Allreduce of many doubles, with the additions timed. SimGrid's own algorithms add for free,
// which would favour them over a sum that does its own arithmetic.
#ifndef NZP_SIMULATION_LONG_SUM_H
#define NZP_SIMULATION_LONG_SUM_H

#include <mpi.h>

// Collective. Replaces `values` with their sums over the ranks, and returns an MPI code.
int sum_long_vector(double *values, int count, MPI_Comm comm);

#endif
