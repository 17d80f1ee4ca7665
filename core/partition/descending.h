// The paper's worst case for splitting by columns: the densest columns first.
#ifndef NZP_CORE_PARTITION_DESCENDING_H
#define NZP_CORE_PARTITION_DESCENDING_H

#include "core/partition/keys.h"

// Collective. Renumbers the columns by falling count, ties in their old order. The keys must be
// sorted across the ranks, with no column split.
nzp_status nzp_renumber_descending(MPI_Comm comm, nzp_keys *keys);

#endif
