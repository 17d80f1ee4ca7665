// Who runs a contender: MPI ranks (ranks.c), or one process with OpenMP threads (threads.c).
#ifndef NZP_PEERS_TEAM_H
#define NZP_PEERS_TEAM_H

extern int team_rank, team_size;

void team_start(void);
void team_stop(void);

// Collective, and no rank leaves before all have come.
double team_max(double mine);
double team_sum(double mine);

#endif
