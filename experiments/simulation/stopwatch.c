// Preloaded into SimGrid, which reads the thread's CPU clock on both sides of every MPI call. That
// is a system call, and can take longer than a short message. This clock is as good and is cheap:
// it follows the wall clock, and asks the kernel only after a gap that may hide another process.
#include <dlfcn.h>
#include <stdint.h>
#include <time.h>

enum { SECOND = 1000000000, LONG_GAP = 200000 };  // nanoseconds

static int (*system_clock)(clockid_t, struct timespec *);

static int64_t nanoseconds(clockid_t clock) {
  struct timespec now = {0};
  system_clock(clock, &now);
  return (int64_t)now.tv_sec * SECOND + now.tv_nsec;
}

static int64_t running_time(void) {
  static _Thread_local int64_t total, last_wall, last_absence;
  const int64_t wall = nanoseconds(CLOCK_MONOTONIC);
  int64_t gap = wall - last_wall;
  last_wall = wall;
  if (gap > LONG_GAP) {
    const int64_t absence = wall - nanoseconds(CLOCK_THREAD_CPUTIME_ID);
    gap -= absence - last_absence;
    last_absence = absence;
    last_wall = nanoseconds(CLOCK_MONOTONIC);
  }
  if (gap > 0) total += gap;
  return total;
}

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
int clock_gettime(clockid_t clock, struct timespec *now) {
  if (!system_clock) *(void **)&system_clock = dlsym(RTLD_NEXT, "clock_gettime");
  if (clock != CLOCK_THREAD_CPUTIME_ID) return system_clock(clock, now);
  const int64_t total = running_time();
  *now = (struct timespec){.tv_sec = total / SECOND, .tv_nsec = total % SECOND};
  return 0;
}
