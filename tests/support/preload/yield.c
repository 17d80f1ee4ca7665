// Preloaded into the tests under MPICH, which spins while it waits. With more ranks than cores,
// each message then costs a whole time slice. Every turn of its loop polls UCX, so this yields
// there.
#include <dlfcn.h>
#include <sched.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

unsigned ucp_worker_progress(void *worker) {
  static unsigned (*poll)(void *);
  static bool sleeps;  // among very many ranks, yielding seldom reaches the one that has work
  if (!poll) {
    sleeps = getenv("YIELD_BY_SLEEPING") != NULL;
    void *symbol = dlsym(RTLD_NEXT, "ucp_worker_progress");
    memcpy((void *)&poll, (void *)&symbol, sizeof poll);
  }
  const unsigned events = poll(worker);
  if (events == 0) (void)(sleeps ? usleep(1) : sched_yield());
  return events;
}
