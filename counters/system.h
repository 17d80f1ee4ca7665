// What the operating system says about this process and its machine, with no help from PAPI.
#ifndef NZP_COUNTERS_SYSTEM_H
#define NZP_COUNTERS_SYSTEM_H

#include <stddef.h>

#include "counters/counters.h"

// Since the process began.
nzp_usage nzp_system_usage(void);

// The processor's model, or failing that its architecture.
void nzp_system_processor(char *name, size_t size);

#endif
