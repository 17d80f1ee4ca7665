#include "counters/published.h"

const nzp_choice_info nzp_published_events[NZP_PUBLISHED_COUNT] = {
    {.name = NZP_PUBLISHED_PREFIX "products", .summary = "products that this rank took part in"},
    {.name = NZP_PUBLISHED_PREFIX "flops", .summary = "floating-point operations in products"},
    {.name = NZP_PUBLISHED_PREFIX "messages_sent", .summary = "messages handed to MPI"},
    {.name = NZP_PUBLISHED_PREFIX "bytes_sent", .summary = "bytes handed to MPI"},
};

#if defined(NZP_WITH_SDE) && !defined(NZP_SIMULATED)

#include <sde_lib.h>
#include <stdatomic.h>
#include <string.h>

static atomic_llong totals[NZP_PUBLISHED_COUNT];

void nzp_publish(nzp_published which, int64_t amount) {
  atomic_fetch_add_explicit(&totals[which], amount, memory_order_relaxed);
}

static long long read_total(void *total) {
  return atomic_load_explicit((atomic_llong *)total, memory_order_relaxed);
}

// At load time, since a tool may start counting before the first call of nzp. This starts no PAPI.
__attribute__((constructor)) static void register_events(void) {
  papi_handle_t library = papi_sde_init("nzp");
  for (int k = 0; library && k < NZP_PUBLISHED_COUNT; k++) {
    const char *name = nzp_published_events[k].name + strlen(NZP_PUBLISHED_PREFIX);
    papi_sde_register_counter_cb(library, name, PAPI_SDE_RO | PAPI_SDE_DELTA, PAPI_SDE_long_long,
                                 read_total, &totals[k]);
    papi_sde_describe_counter(library, name, nzp_published_events[k].summary);
  }
}

#else

void nzp_publish(nzp_published which, int64_t amount) {
  (void)which;
  (void)amount;
}

#endif
