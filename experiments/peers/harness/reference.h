#ifndef NZP_PEERS_REFERENCE_H
#define NZP_PEERS_REFERENCE_H

#include "harness/problem.h"

// Fills in the expected results by plain serial loops, which share no code with any contender.
void compute_references(problem *whole);

#endif
