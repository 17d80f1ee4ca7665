// Which cores the ranks run on, and which rank takes which piece.
#ifndef NZP_TOPOLOGY_PLACEMENT_H
#define NZP_TOPOLOGY_PLACEMENT_H

#include "nzp/variant.h"

typedef struct nzp_placement nzp_placement;

// Collective. Applies the policy "launcher", "compact" or "scatter". `ordered` is a new
// communicator, for the caller to free, in which rank k takes piece k; rank 0 stays rank 0. After a
// failure there is nothing to free.
nzp_status nzp_placement_create(MPI_Comm comm, const char *policy, MPI_Comm *ordered,
                                nzp_placement **placement);

// Local. Binds the calling thread as it was when this placement was made.
void nzp_placement_free(nzp_placement **placement);

#endif
