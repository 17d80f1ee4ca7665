// Reads any run of a .nzp file's arrays, and verifies the blocks that it touches. All is local.
#ifndef NZP_CORE_IO_NATIVE_FILE_H
#define NZP_CORE_IO_NATIVE_FILE_H

#include "core/io/native/format.h"

typedef struct {
  bool is_open, through_mpi;
  int descriptor;
  MPI_File handle;
  nzp_native_header header;

  // The latest block of which only a part was wanted. An offset of 0 stands for none.
  int64_t kept_offset;
  unsigned char kept[NZP_BLOCK_BYTES];
} nzp_native_file;

// Fills zeroed `file`, and checks its header and length. The caller closes it, after a failure too.
nzp_status nzp_native_open(nzp_native_file *file, const char *path);
void nzp_native_close(nzp_native_file *file);

// Reads `count` items, which must be within the array, in the host's byte order.
nzp_status nzp_native_read(nzp_native_file *file, const nzp_native_array *array, int64_t first,
                           size_t count, void *items);

#endif
