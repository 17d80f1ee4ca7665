// Why PAPI refused an event, and what the user can do about it.
#ifndef NZP_COUNTERS_DIAGNOSIS_H
#define NZP_COUNTERS_DIAGNOSIS_H

#include "counters/events.h"

// Each sets event->reason from one of PAPI's error codes. The first needs PAPI to be started.
void nzp_diagnose_adding(nzp_event *event, int error);
void nzp_diagnose_counting(nzp_event *event, int error);

#endif
