#include <mpi.h>
#include <sched.h>

#include "harness/problem.h"
#include "harness/team.h"

int team_rank, team_size;

// The runner confines every launch to the same cores. Rank r takes the r-th, as thread r does.
static void pin(void) {
  cpu_set_t allowed, mine;
  if (sched_getaffinity(0, sizeof allowed, &allowed) != 0) die("cannot read the allowed cores");
  CPU_ZERO(&mine);
  int before = team_rank % CPU_COUNT(&allowed);
  for (size_t core = 0; core < CPU_SETSIZE; core++) {
    if (CPU_ISSET(core, &allowed) && before-- == 0) CPU_SET(core, &mine);
  }
  if (sched_setaffinity(0, sizeof mine, &mine) != 0) die("cannot bind rank %d", team_rank);
}

void team_start(void) {
  MPI_Init(NULL, NULL);
  MPI_Comm_rank(MPI_COMM_WORLD, &team_rank);
  MPI_Comm_size(MPI_COMM_WORLD, &team_size);
  pin();
}

void team_stop(void) {
  MPI_Finalize();
}

static double reduce(double mine, MPI_Op operation) {
  double all = 0;
  MPI_Allreduce(&mine, &all, 1, MPI_DOUBLE, operation, MPI_COMM_WORLD);
  return all;
}

double team_max(double mine) {
  return reduce(mine, MPI_MAX);
}

double team_sum(double mine) {
  return reduce(mine, MPI_SUM);
}
