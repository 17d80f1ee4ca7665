// What a placement holds.
#ifndef NZP_TOPOLOGY_STATE_H
#define NZP_TOPOLOGY_STATE_H

#include "topology/binding.h"
#include "topology/machine.h"
#include "topology/placement.h"

// How binding went on one rank.
typedef struct {
  int refusal;        // the system's error number, or 0
  bool lacks_layout;  // left alone, since its CPUs or their layout could not be read
  bool shares_node;   // kept inside its own CPUs, since ranks of other communicators are near
} nzp_binding_outcome;

struct nzp_placement {
  const char *policy;
  int rank;  // in the caller's communicator
  nzp_binding binding;
  nzp_binding_outcome outcome;
  cpu_set_t cpus;  // once placed
  char host[MPI_MAX_PROCESSOR_NAME];
  char cores[4 * CPU_SETSIZE];
};

#endif
