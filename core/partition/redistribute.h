// From entries anywhere to one piece a rank.
#ifndef NZP_CORE_PARTITION_REDISTRIBUTE_H
#define NZP_CORE_PARTITION_REDISTRIBUTE_H

#include "core/partition/cuts.h"
#include "core/partition/piece.h"

typedef struct {
  nzp_partition partition;
  bool tall;
  bool descending;  // renumber the columns by falling count, ties in their old order
} nzp_arrangement;

// Collective. Fills zeroed `piece`, summing repeats. It takes the arrays of `triplets`, whose
// indices must be in range, and at its peak holds 32 bytes an entry.
nzp_status nzp_redistribute(MPI_Comm comm, nzp_triplets *triplets, nzp_arrangement arrangement,
                            nzp_piece *piece);

#endif
