// nzp's own counts for the whole process, which any PAPI tool can read as software-defined events.
#ifndef NZP_COUNTERS_PUBLISHED_H
#define NZP_COUNTERS_PUBLISHED_H

#include "nzp/inspect.h"

#define NZP_PUBLISHED_PREFIX "sde:::nzp::"

typedef enum {
  NZP_PUBLISHED_PRODUCTS,
  NZP_PUBLISHED_FLOPS,
  NZP_PUBLISHED_MESSAGES,
  NZP_PUBLISHED_BYTES,
  NZP_PUBLISHED_COUNT
} nzp_published;

extern const nzp_choice_info nzp_published_events[NZP_PUBLISHED_COUNT];

// Adds to a count, from any thread.
void nzp_publish(nzp_published which, int64_t amount);

#endif
