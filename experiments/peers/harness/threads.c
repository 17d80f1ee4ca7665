// The library makes its own threads, and the runner places them through OpenMP's variables.
#include "harness/team.h"

int team_rank = 0, team_size = 1;

void team_start(void) {
}

void team_stop(void) {
}

double team_max(double mine) {
  return mine;
}

double team_sum(double mine) {
  return mine;
}
