#include "topology/plan.h"

#include <stdlib.h>

// The cores that have a hardware thread in `pool`, in hwloc's order. `cores` may be NULL.
static int list_cores(hwloc_topology_t topology, const cpu_set_t *pool, nzp_location *cores) {
  int count = 0;
  int64_t previous = NZP_UNKNOWN;
  for (hwloc_obj_t thread = NULL; (thread = nzp_next_thread(topology, pool, thread));) {
    const nzp_location location = nzp_locate_thread(thread, 0);
    if (location.at[NZP_LEVEL_CORE] == previous) continue;
    previous = location.at[NZP_LEVEL_CORE];
    if (cores) cores[count] = location;
    count++;
  }
  return count;
}

static int ascending(const void *left, const void *right) {
  const int a = *(const int *)left, b = *(const int *)right;
  return (a > b) - (a < b);
}

typedef struct {
  int count;
  nzp_location *cores;
  int *order;
} core_list;

// The core of local.index. A higher index never gets an earlier core.
static nzp_status choose_core(core_list *list, hwloc_topology_t topology, bool scatter,
                              const cpu_set_t *pool, nzp_local_ranks local, int64_t *core) {
  NZP_TRY(nzp_allocate((size_t)list->count, sizeof *list->cores, &list->cores));
  list_cores(topology, pool, list->cores);
  int chosen = local.index;
  if (local.count >= list->count) {
    chosen = (int)((int64_t)local.index * list->count / local.count);
  } else if (scatter) {
    NZP_TRY(nzp_allocate((size_t)list->count, sizeof *list->order, &list->order));
    NZP_TRY(nzp_order_locations(list->cores, list->count, true, list->order));
    qsort(list->order, (size_t)local.count, sizeof *list->order, ascending);
    chosen = list->order[local.index];
  }
  *core = list->cores[chosen].at[NZP_LEVEL_CORE];
  return NZP_OK;
}

static nzp_status take_core(hwloc_topology_t topology, bool scatter, const cpu_set_t *pool,
                            nzp_local_ranks local, cpu_set_t *cpus) {
  core_list list = {.count = list_cores(topology, pool, NULL)};
  if (list.count == 0 || local.count == 0) return NZP_OK;
  int64_t core = NZP_UNKNOWN;
  const nzp_status status = choose_core(&list, topology, scatter, pool, local, &core);
  free(list.cores);
  free(list.order);
  for (hwloc_obj_t thread = NULL; (thread = nzp_next_thread(topology, pool, thread));) {
    if (nzp_locate_thread(thread, 0).at[NZP_LEVEL_CORE] == core) CPU_SET(thread->os_index, cpus);
  }
  return status;
}

static cpu_set_t pool_of(const nzp_seat *seats, int count, int64_t node) {
  cpu_set_t pool;
  CPU_ZERO(&pool);
  for (int k = 0; k < count; k++) {
    if (seats[k].node == node) CPU_OR(&pool, &pool, &seats[k].cpus);
  }
  return pool;
}

static unsigned first_thread(hwloc_topology_t topology, const nzp_seat *seat) {
  hwloc_obj_t thread = nzp_next_thread(topology, &seat->cpus, NULL);
  return thread ? thread->logical_index : 0;
}

// Ranks queue for cores in the order in which they already sit, so that one that the launcher gave
// a core of its own keeps it, and stays near the memory that it has touched.
static bool comes_before(hwloc_topology_t topology, const nzp_seat *a, const nzp_seat *b) {
  if (a->node != b->node) return a->node < b->node;
  const unsigned first_a = first_thread(topology, a), first_b = first_thread(topology, b);
  return first_a != first_b ? first_a < first_b : a < b;
}

nzp_status nzp_plan_core(hwloc_topology_t topology, bool scatter, const nzp_seat *seats, int count,
                         int rank, cpu_set_t *cpus) {
  CPU_ZERO(cpus);
  const nzp_seat *mine = &seats[rank];
  if (CPU_COUNT(&mine->cpus) == 0) return NZP_OK;  // a binding could not be undone
  const cpu_set_t pool = pool_of(seats, count, mine->node);
  nzp_local_ranks local = {0};
  for (const nzp_seat *seat = seats; seat < seats + count; seat++) {
    if (seat->machine != mine->machine) continue;
    // Nodes that have the same CPUs of one machine divide them.
    const cpu_set_t theirs = seat->node == mine->node ? pool : pool_of(seats, count, seat->node);
    if (!CPU_EQUAL(&theirs, &pool)) continue;
    local.count++;
    local.index += comes_before(topology, seat, mine);
  }
  return take_core(topology, scatter, &pool, local, cpus);
}

nzp_status nzp_plan_core_alone(hwloc_topology_t topology, bool scatter, const cpu_set_t *given,
                               nzp_local_ranks local, cpu_set_t *cpus) {
  CPU_ZERO(cpus);
  if (local.count > list_cores(topology, given, NULL)) return NZP_OK;
  return take_core(topology, scatter, given, local, cpus);
}
