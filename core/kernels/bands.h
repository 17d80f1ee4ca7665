// Which order the tuned storage gives the columns, and how it groups them.
#ifndef NZP_CORE_KERNELS_BANDS_H
#define NZP_CORE_KERNELS_BANDS_H

#include "core/kernels/tiles.h"

// A longer column is cut into several runs, so that it fills lanes by itself.
enum { NZP_LONGEST_RUN = 64 };

// Fills order[p] with the column that position p holds.
nzp_status nzp_order_columns(const nzp_columns *columns, uint32_t *order);

// The band that starts at `position`, as yet without tiles, and the log2 of its tiles' rows.
nzp_band nzp_next_band(const nzp_columns *columns, const uint32_t *order, size_t position,
                       int *row_bits);

#endif
