// The formats that nzp_matrix_save chooses between. Both are collective, and write the same bytes
// at any rank count and partition.
#ifndef NZP_CORE_IO_WRITERS_H
#define NZP_CORE_IO_WRITERS_H

#include "core/io/shared_output.h"
#include "core/partition/piece.h"

// On every rank or on none, the piece has values. Its arrays may be overwritten.
nzp_status nzp_write_native(nzp_shared_output *output, nzp_piece *piece);
nzp_status nzp_write_market(nzp_shared_output *output, nzp_piece *piece);

#endif
