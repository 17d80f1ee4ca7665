// Zone discovery in O(log P) steps, by the method of Eckstein and Mátyásfalvi.
#ifndef NZP_CORE_PARTITION_ZONES_H
#define NZP_CORE_PARTITION_ZONES_H

#include "nzp/variant.h"

// One rank's set-up variables, under the paper's names.
typedef struct {
  int need_left, need_right;  // the first (last) column is shared with the previous (next) rank
  int left_group_end;         // this is the last rank of its left zone
  int left_group, right_group;
  int procs_on_left, procs_on_right;  // ranks before this in the left zone, after it in the right
} nzp_zone_variables;

// Collective. This rank holds `count` columns, starting at column `first`.
nzp_status nzp_zones_discover(MPI_Comm comm, int64_t first, int64_t count,
                              nzp_zone_variables *variables);

// The zones that those variables describe. It leaves the communicator null.
nzp_zones nzp_zones_describe(int rank, const nzp_zone_variables *variables);

#endif
