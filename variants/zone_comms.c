// A communicator for each zone. Zones of one parity are disjoint, so one MPI_Comm_create makes them
// all, and every rank knows its group as a range: no MPI_Comm_split has to gather and sort ranks.
#include "variants/builtin.h"

// groups[parity] stays empty on a rank with no such zone.
static nzp_status make_groups(const nzp_zones *zones, MPI_Group *all, MPI_Group groups[2]) {
  NZP_TRY(nzp_mpi(MPI_Comm_group(zones->comm, all)));
  for (int k = 0; k < zones->count; k++) {
    const nzp_zone *zone = &zones->zone[k];
    int range[1][3] = {{zone->first_rank, zone->last_rank, 1}};
    NZP_TRY(nzp_mpi(MPI_Group_range_incl(*all, 1, range, &groups[zone->number % 2])));
  }
  return NZP_OK;
}

static nzp_status make_comm(const nzp_zones *zones, int parity, MPI_Group group,
                            MPI_Comm comms[2]) {
  MPI_Comm comm = MPI_COMM_NULL;
  NZP_TRY(nzp_mpi(MPI_Comm_create(zones->comm, group, &comm)));
  const int k = nzp_zone_with_parity(zones, parity);
  if (k < 0) return NZP_OK;
  comms[k] = comm;
  return nzp_mpi(MPI_Comm_set_errhandler(comm, MPI_ERRORS_RETURN));
}

static void free_group(MPI_Group *group) {
  if (*group != MPI_GROUP_EMPTY && *group != MPI_GROUP_NULL) MPI_Group_free(group);
}

nzp_status nzp_zone_comms_create(const nzp_zones *zones, MPI_Comm comms[2]) {
  comms[0] = comms[1] = MPI_COMM_NULL;
  MPI_Group all = MPI_GROUP_EMPTY, groups[2] = {MPI_GROUP_EMPTY, MPI_GROUP_EMPTY};
  nzp_status status = nzp_agree(zones->comm, make_groups(zones, &all, groups));
  for (int parity = 0; parity < 2; parity++) {
    if (status == NZP_OK) {
      status = nzp_agree(zones->comm, make_comm(zones, parity, groups[parity], comms));
    }
    free_group(&groups[parity]);
  }
  free_group(&all);
  if (status != NZP_OK) nzp_zone_comms_free(comms);
  return status;
}

void nzp_zone_comms_free(MPI_Comm comms[2]) {
  for (int k = 0; k < 2; k++) {
    if (comms[k] != MPI_COMM_NULL) MPI_Comm_free(&comms[k]);
  }
}
