// Where the partitions cut a matrix. Pure arithmetic.
//
// Walk the matrix in column-major order, paying 1 for each nonzero and nzp_column_cost for each
// column left behind. The `nonzero` and `weighted` partitions start rank r at the earliest point
// where nzp_share(total cost, ranks, r) has been paid. A rank holds the columns between its two
// cuts; a column with a cut inside goes to each rank that has entries in it. Ranks left over once
// all is paid share the columns that remain. `block` cuts between columns, by their count alone.
#ifndef NZP_CORE_PARTITION_CUTS_H
#define NZP_CORE_PARTITION_CUTS_H

#include <stdint.h>

typedef enum { NZP_BY_NONZERO, NZP_BY_BLOCK, NZP_BY_WEIGHT } nzp_partition;

// Where part `part` starts when `total` is dealt into `parts` runs, the first total % parts of them
// one longer. Part `parts` starts at `total`.
static inline int64_t nzp_share(int64_t total, int parts, int part) {
  const int64_t longer = total % parts;
  return total / parts * part + (part < longer ? part : longer);
}

// A column's entry in a long vector is read by one product and written by the other, which takes
// about as long as one nonzero.
static inline int64_t nzp_column_cost(nzp_partition partition) {
  return partition == NZP_BY_WEIGHT ? 1 : 0;
}

#endif
