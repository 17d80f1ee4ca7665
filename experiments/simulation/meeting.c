#include "meeting.h"

#include <math.h>
#include <simgrid/actor.h>
#include <simgrid/barrier.h>
#include <xbt/config.h>

// One for each communicator, shared by its ranks. It lives until the simulation ends.
typedef struct {
  sg_bar_t door;
  sg_host_t first_host;
  double latency, byte_seconds;  // the worst between rank 0 and another
  int ranks, present;
  errand errands[];
} room;

static room *open_room(int ranks) {
  room *made = xbt_malloc0(sizeof(room) + (size_t)ranks * sizeof(errand));
  made->door = sg_barrier_init((unsigned)ranks);
  made->first_host = sg_host_self();
  made->ranks = ranks;
  return made;
}

static room *room_of(MPI_Comm comm, int rank) {
  static int key = MPI_KEYVAL_INVALID;
  if (key == MPI_KEYVAL_INVALID) {
    PMPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, MPI_COMM_NULL_DELETE_FN, &key, NULL);
  }
  room *found = NULL;
  int known = 0, ranks = 0;
  PMPI_Comm_get_attr(comm, key, (void *)&found, &known);
  if (known) return found;
  PMPI_Comm_size(comm, &ranks);
  if (rank == 0) found = open_room(ranks);
  PMPI_Bcast((void *)&found, sizeof(void *), MPI_BYTE, 0, comm);
  PMPI_Comm_set_attr(comm, key, found);
  const double latency = sg_host_get_route_latency(sg_host_self(), found->first_host);
  found->latency = fmax(found->latency, latency);
  const double bandwidth = sg_host_get_route_bandwidth(sg_host_self(), found->first_host);
  found->byte_seconds = fmax(found->byte_seconds, 1 / bandwidth);
  return found;
}

// MPI calls expect the rank's stopwatch to be running, so SimGrid is told to ignore it.
static double work_for_free(const room *here, business work) {
  sg_cfg_set_boolean("smpi/simulate-computation", "no");
  smpi_bench_begin();
  const double seconds = work(here->errands, here->ranks);
  smpi_bench_end();
  sg_cfg_set_boolean("smpi/simulate-computation", "yes");
  return seconds;
}

// The last rank to arrive keeps the others waiting for as long as the collective would take.
static void hold_meeting(room *here, business work) {
  const size_t bytes = here->errands->bytes;
  const double extra = bytes > 0 ? work_for_free(here, work) : 0;
  const double message = here->latency + (double)bytes * here->byte_seconds;
  here->present = 0;
  if (here->ranks > 1) sg_actor_sleep_for(ceil(log2(here->ranks)) * message + extra);
}

int meet(MPI_Comm comm, errand mine, business work) {
  int rank = 0, size = 0;
  const int code = PMPI_Comm_rank(comm, &rank);
  if (code != MPI_SUCCESS) return code;
  PMPI_Type_size(mine.type, &size);
  mine.bytes = (size_t)mine.count * (size_t)size;
  mine.host = sg_host_self();
  if (mine.in == MPI_IN_PLACE) mine.in = mine.out;
  room *here = room_of(comm, rank);
  smpi_bench_end();
  here->errands[rank] = mine;
  if (++here->present == here->ranks) hold_meeting(here, work);
  sg_barrier_wait(here->door);
  smpi_bench_begin();
  return MPI_SUCCESS;
}
