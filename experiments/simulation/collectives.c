// MPI functions that replace SimGrid's, through MPI's profiling interface.
//
// Simulating a message costs far more than sending one, and SimGrid's scans and all-to-alls send P²
// of them. So barriers and the collectives of set-up are meetings. A product's reductions never
// are.
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "long_sum.h"
#include "meeting.h"

enum { LONGEST_SHORT_SUM = 256 };  // doubles

static void fold(const errand *part, char *total, bool first) {
  if (first) {
    memcpy(total, part->in, part->bytes);
  } else {
    PMPI_Reduce_local(part->in, total, part->count, part->type, part->op);
  }
}

static double reduce_all(const errand *errands, int ranks) {
  char *total = xbt_malloc(errands->bytes);
  for (int k = 0; k < ranks; k++) fold(&errands[k], total, k == 0);
  for (int k = 0; k < ranks; k++) memcpy(errands[k].out, total, errands->bytes);
  free(total);
  return 0;
}

static double scan_all(const errand *errands, int ranks) {
  char *total = xbt_malloc(errands->bytes);
  for (int k = 0; k < ranks; k++) {
    fold(&errands[k], total, k == 0);
    memcpy(errands[k].out, total, errands->bytes);
  }
  free(total);
  return 0;
}

static double scan_all_before(const errand *errands, int ranks) {
  char *total = xbt_malloc0(2 * errands->bytes), *before = total + errands->bytes;
  for (int k = 0; k < ranks; k++) {
    memcpy(before, total, errands->bytes);
    fold(&errands[k], total, k == 0);
    if (k > 0) memcpy(errands[k].out, before, errands->bytes);
  }
  free(total);
  return 0;
}

static double transpose_all(const errand *errands, int ranks) {
  const size_t bytes = errands->bytes;
  for (size_t to = 0; to < (size_t)ranks; to++) {
    for (size_t from = 0; from < (size_t)ranks; from++) {
      memcpy(errands[to].out + from * bytes, errands[from].in + to * bytes, bytes);
    }
  }
  return 0;
}

// The seconds for which each rank's way out and way in are busy.
typedef struct {
  double out, in;
} port;

// A rank has a port of its own within its node, and shares the first rank's to the network.
static void find_uplinks(const errand *errands, int ranks, int *uplink) {
  for (int k = 0; k < ranks; k++) {
    int first = 0;
    while (errands[first].host != errands[k].host) first++;
    uplink[k] = ranks + first;
  }
}

// It takes as long as the busiest port.
static double exchange_all(const errand *errands, int ranks) {
  port *ports = xbt_malloc0(2 * (size_t)ranks * sizeof *ports);
  int *uplink = xbt_malloc((size_t)ranks * sizeof *uplink);
  find_uplinks(errands, ranks, uplink);
  double longest = 0;
  for (int from = 0; from < ranks; from++) {
    for (int to = 0; to < ranks; to++) {
      const errand *source = &errands[from], *target = &errands[to];
      const size_t item = source->bytes, bytes = (size_t)source->sent.counts[to] * item;
      if (bytes == 0) continue;
      memcpy(target->out + (size_t)target->received.starts[from] * item,
             source->in + (size_t)source->sent.starts[to] * item, bytes);
      const bool near = source->host == target->host;
      const double seconds =
          (double)bytes / sg_host_get_route_bandwidth(source->host, target->host);
      longest = fmax(longest, ports[near ? from : uplink[from]].out += seconds);
      longest = fmax(longest, ports[near ? to : uplink[to]].in += seconds);
    }
  }
  free(ports);
  free(uplink);
  return longest;
}

static errand reduction(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op) {
  return (errand){.in = in, .out = out, .count = count, .type = type, .op = op};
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
    return meet(comm, reduction(in, out, count, type, op), reduce_all);
  }
  if (type != MPI_DOUBLE || op != MPI_SUM || count <= LONGEST_SHORT_SUM) {
    return PMPI_Allreduce(in, out, count, type, op, comm);
  }
  if (in != MPI_IN_PLACE) memcpy(out, in, (size_t)count * sizeof(double));
  return sum_long_vector(out, count, comm);
}

int MPI_Scan(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm) {
  if (!is_integer(type)) return PMPI_Scan(in, out, count, type, op, comm);
  return meet(comm, reduction(in, out, count, type, op), scan_all);
}

int MPI_Exscan(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm) {
  if (!is_integer(type)) return PMPI_Exscan(in, out, count, type, op, comm);
  return meet(comm, reduction(in, out, count, type, op), scan_all_before);
}

// Only an exchange of counts is bookkeeping.
int MPI_Alltoall(const void *in, int count, MPI_Datatype type, void *out, int out_count,
                 MPI_Datatype out_type, MPI_Comm comm) {
  if (in == MPI_IN_PLACE || !is_integer(type) || count > 1) {
    return PMPI_Alltoall(in, count, type, out, out_count, out_type, comm);
  }
  return meet(comm, (errand){.in = in, .out = out, .count = count, .type = type}, transpose_all);
}

// nzp calls it only to set up, never in place, and with one type on both sides.
int MPI_Alltoallv(const void *in, const int *counts, const int *starts, MPI_Datatype type,
                  void *out, const int *out_counts, const int *out_starts, MPI_Datatype out_type,
                  MPI_Comm comm) {
  if (in == MPI_IN_PLACE || type != out_type) return MPI_ERR_ARG;
  const errand mine = {.in = in,
                       .out = out,
                       .count = 1,
                       .type = type,
                       .sent = {counts, starts},
                       .received = {out_counts, out_starts}};
  return meet(comm, mine, exchange_all);
}

// SimGrid leaves the stopwatch running in these two, and so would charge the time that it spends on
// simulating the other ranks.
int MPI_Comm_dup(MPI_Comm comm, MPI_Comm *made) {
  smpi_bench_end();
  const int code = PMPI_Comm_dup(comm, made);
  smpi_bench_begin();
  return code;
}

int MPI_Comm_create(MPI_Comm comm, MPI_Group group, MPI_Comm *made) {
  smpi_bench_end();
  const int code = PMPI_Comm_create(comm, group, made);
  smpi_bench_begin();
  return code;
}

// SimGrid lacks it. Ranks take turns on one thread, so their view of memory is always current.
int MPI_Win_sync(MPI_Win window) {
  (void)window;
  return MPI_SUCCESS;
}

// NOLINTEND(readability-inconsistent-declaration-parameter-name)
