// What a rank can find out about where it runs, without sending anything.
#ifndef NZP_TOPOLOGY_MACHINE_H
#define NZP_TOPOLOGY_MACHINE_H

#include "topology/plan.h"

// This machine's layout, loaded at the first call. NULL if hwloc fails, and in a simulation.
hwloc_topology_t nzp_machine_topology(void);

// A rank on `host` that may run on `cpus`.
nzp_seat nzp_machine_seat(const char *host, const cpu_set_t *cpus);

// What the launcher says of all the job's ranks on this node: all zero if it says nothing.
nzp_local_ranks nzp_machine_local_ranks(void);

#endif
