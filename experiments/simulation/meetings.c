// MPI functions that replace SimGrid's, through MPI's profiling interface.
//
// Simulating a message costs far more than sending one, and SimGrid's scans and all-to-alls send P²
// of them. So bookkeeping collectives are *meetings*: all ranks live in one process, the last to
// arrive does everyone's work, and all leave after the time that ⌈log₂ P⌉ messages in a row take.
// The sums of a product are never meetings.
#include <math.h>
#include <simgrid/actor.h>
#include <simgrid/barrier.h>
#include <simgrid/host.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <xbt/config.h>

#include "long_sum.h"

enum { LONGEST_SHORT_SUM = 256 };  // doubles

typedef struct {
  const char *in;
  char *out;
  int count;
  MPI_Datatype type;
  MPI_Op op;
  size_t bytes;  // of `count` items
} errand;

// One for each communicator, shared by its ranks. It lives until the simulation ends.
typedef struct {
  sg_bar_t door;
  sg_host_t first_host;
  double latency, byte_seconds;  // the worst between rank 0 and another
  int ranks, present;
  errand errands[];
} room;

// Does all the ranks' errands.
typedef void (*business)(const errand *errands, int ranks);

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
static void work_for_free(const room *here, business work) {
  sg_cfg_set_boolean("smpi/simulate-computation", "no");
  smpi_bench_begin();
  work(here->errands, here->ranks);
  smpi_bench_end();
  sg_cfg_set_boolean("smpi/simulate-computation", "yes");
}

static int meet(MPI_Comm comm, errand mine, business work) {
  int rank = 0, size = 0;
  const int code = PMPI_Comm_rank(comm, &rank);
  if (code != MPI_SUCCESS) return code;
  PMPI_Type_size(mine.type, &size);
  mine.bytes = (size_t)mine.count * (size_t)size;
  if (mine.in == MPI_IN_PLACE) mine.in = mine.out;
  room *here = room_of(comm, rank);
  smpi_bench_end();
  here->errands[rank] = mine;
  if (++here->present == here->ranks) {
    if (mine.bytes > 0) work_for_free(here, work);
    here->present = 0;
  }
  sg_barrier_wait(here->door);
  const double message = here->latency + (double)mine.bytes * here->byte_seconds;
  if (here->ranks > 1) sg_actor_sleep_for(ceil(log2(here->ranks)) * message);
  smpi_bench_begin();
  return MPI_SUCCESS;
}

static void fold(const errand *part, char *total, bool first) {
  if (first) {
    memcpy(total, part->in, part->bytes);
  } else {
    PMPI_Reduce_local(part->in, total, part->count, part->type, part->op);
  }
}

static void reduce_all(const errand *errands, int ranks) {
  char *total = xbt_malloc(errands->bytes);
  for (int k = 0; k < ranks; k++) fold(&errands[k], total, k == 0);
  for (int k = 0; k < ranks; k++) memcpy(errands[k].out, total, errands->bytes);
  free(total);
}

static void scan_all(const errand *errands, int ranks) {
  char *total = xbt_malloc(errands->bytes);
  for (int k = 0; k < ranks; k++) {
    fold(&errands[k], total, k == 0);
    memcpy(errands[k].out, total, errands->bytes);
  }
  free(total);
}

static void scan_all_before(const errand *errands, int ranks) {
  char *total = xbt_malloc0(2 * errands->bytes), *before = total + errands->bytes;
  for (int k = 0; k < ranks; k++) {
    memcpy(before, total, errands->bytes);
    fold(&errands[k], total, k == 0);
    if (k > 0) memcpy(errands[k].out, before, errands->bytes);
  }
  free(total);
}

static void transpose_all(const errand *errands, int ranks) {
  const size_t bytes = errands->bytes;
  for (size_t to = 0; to < (size_t)ranks; to++) {
    for (size_t from = 0; from < (size_t)ranks; from++) {
      memcpy(errands[to].out + from * bytes, errands[from].in + to * bytes, bytes);
    }
  }
}

static bool is_integer(MPI_Datatype type) {
  return type == MPI_INT || type == MPI_INT64_T || type == MPI_UINT64_T;
}

// SimGrid's headers give these parameters no names, or other ones.
// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)

int MPI_Barrier(MPI_Comm comm) {
  return meet(comm, (errand){.type = MPI_BYTE}, reduce_all);
}

// The library works on duplicates, so a call on MPI_COMM_WORLD is the command checking a result or
// collecting a time.
int MPI_Allreduce(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op,
                  MPI_Comm comm) {
  if (comm == MPI_COMM_WORLD || is_integer(type)) {
    return meet(comm, (errand){in, out, count, type, op, 0}, reduce_all);
  }
  if (type != MPI_DOUBLE || op != MPI_SUM || count <= LONGEST_SHORT_SUM) {
    return PMPI_Allreduce(in, out, count, type, op, comm);
  }
  if (in != MPI_IN_PLACE) memcpy(out, in, (size_t)count * sizeof(double));
  return sum_long_vector(out, count, comm);
}

int MPI_Scan(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm) {
  if (!is_integer(type)) return PMPI_Scan(in, out, count, type, op, comm);
  return meet(comm, (errand){in, out, count, type, op, 0}, scan_all);
}

int MPI_Exscan(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm) {
  if (!is_integer(type)) return PMPI_Exscan(in, out, count, type, op, comm);
  return meet(comm, (errand){in, out, count, type, op, 0}, scan_all_before);
}

// Only an exchange of counts is bookkeeping.
int MPI_Alltoall(const void *in, int count, MPI_Datatype type, void *out, int out_count,
                 MPI_Datatype out_type, MPI_Comm comm) {
  if (in == MPI_IN_PLACE || !is_integer(type) || count > 1) {
    return PMPI_Alltoall(in, count, type, out, out_count, out_type, comm);
  }
  return meet(comm, (errand){in, out, count, type, MPI_OP_NULL, 0}, transpose_all);
}

// SimGrid lacks it. Ranks take turns on one thread, so their view of memory is always current.
int MPI_Win_sync(MPI_Win window) {
  (void)window;
  return MPI_SUCCESS;
}

// NOLINTEND(readability-inconsistent-declaration-parameter-name)
