// A collective without messages. All simulated ranks live in one process, so the last to arrive can
// do everyone's work, and then all leave together after the time that the work is charged.
#ifndef NZP_SIMULATION_MEETING_H
#define NZP_SIMULATION_MEETING_H

#include <mpi.h>
#include <simgrid/host.h>

// Where the items for each rank are in a buffer.
typedef struct {
  const int *counts, *starts;
} runs;

// One rank's arguments.
typedef struct {
  const char *in;
  char *out;
  int count;
  MPI_Datatype type;
  MPI_Op op;
  runs sent, received;  // of an exchange, whose `count` is 1
  // `meet` fills these in.
  size_t bytes;  // of `count` items
  sg_host_t host;
} errand;

// Does all the ranks' errands. Returns the seconds that they take beyond those of ⌈log₂ P⌉ messages
// in a row, each of an errand's bytes.
typedef double (*business)(const errand *errands, int ranks);

// Collective. Returns an MPI code.
int meet(MPI_Comm comm, errand mine, business work);

#endif
