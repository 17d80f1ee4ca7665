// One array of a .npz archive, read from front to back in bounded memory. All is local.
#ifndef NZP_CORE_IO_NPZ_MEMBER_H
#define NZP_CORE_IO_NPZ_MEMBER_H

#include "core/io/npz/npy.h"

typedef struct {
  const char *path;
  const char *name;  // of the array that is open, or NULL
  struct archive *archive;
  nzp_npy array;
  int64_t position;  // items passed so far
  void *buffer;
} nzp_member;

// Moves to an array such as "data.npy", and leaves `name` NULL if the archive lacks it. Before the
// first call, only `path` is set. The caller releases the member, after a failure too.
nzp_status nzp_member_find(nzp_member *member, const char *name);
void nzp_member_release(nzp_member *member);

// These read the items first to first + count - 1, which must exist and not have been passed. The
// archive's checksum is verified by whoever reads or skips the array's last item.
nzp_status nzp_member_integers(nzp_member *member, int64_t first, size_t count, int64_t *integers);
nzp_status nzp_member_reals(nzp_member *member, int64_t first, size_t count, double *reals);

// Reads an array of one string, as printable ASCII.
nzp_status nzp_member_text(nzp_member *member, char *text, size_t size);

#endif
