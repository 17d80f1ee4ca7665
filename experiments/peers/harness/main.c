// peers-NAME FILE SECONDS SET-UP...: checks and times one library, and prints a line of JSON for
// each set-up. A set-up reads like "pair,lsqr,store=both": what to time, and the settings.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "harness/contender.h"

enum { MOST_WORDS = 32, LEAST_SAMPLES = 7, MOST_SAMPLES = 200, TIMED_ITERATIONS = 6 };
static const double SHORTEST_SAMPLE = 1e-3;  // seconds

// ---- Settings -----------------------------------------------------------------------------------

static char *words[MOST_WORDS + 1];

static void split(char *text) {
  int count = 0;
  while (text && count < MOST_WORDS) words[count++] = strsep(&text, ",");
  if (text) die("a set-up has at most %d settings", MOST_WORDS);
  words[count] = NULL;
}

const char *setting(const char *name) {
  const size_t length = strlen(name);
  for (char **word = words; *word; word++) {
    if (strcspn(*word, "=") != length || strncmp(*word, name, length) != 0) continue;
    return *word + length + ((*word)[length] == '=');
  }
  return NULL;
}

int64_t whole_setting(const char *name) {
  const char *text = setting(name);
  return text ? strtoll(text, NULL, 10) : 0;
}

static bool stores(const char *copy) {
  const char *stored = setting("store");
  return !stored || strcmp(stored, "both") == 0 || strcmp(stored, copy) == 0;
}

bool stores_a(void) {
  return stores("A");
}

bool stores_at(void) {
  return stores("At");
}

// ---- Checking -----------------------------------------------------------------------------------

static const char *const result_names[RESULTS] = {"A x", "Aᵀ v", "the fused product",
                                                  "the LSQR iterate"};
static const expectation *expected;
static const char *result_name;
static double compared;

void compare(int64_t index, double value) {
  compared++;
  if (fabs(value - expected->value[index]) <= expected->slack[index]) return;
  die("wrong result: entry %lld of %s is %.17g, and the serial result is %.17g", (long long)index,
      result_name, value, expected->value[index]);
}

static void check(const problem *whole, result which) {
  if (!entrant.show) return;
  expected = &whole->expected[which];
  result_name = result_names[which];
  compared = 0;
  entrant.show(which);
  if (team_sum(compared) < expected->length) die("wrong result: %s lacks entries", result_name);
}

// ---- Timing -------------------------------------------------------------------------------------

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

static double start_together(void) {
  team_max(0);
  return now();
}

static double slowest_since(double start) {
  return team_max(now() - start);
}

static double time_batch(void (*call)(void), int batch) {
  const double start = start_together();
  for (int k = 0; k < batch; k++) call();
  return slowest_since(start);
}

static double time_solve(int iterations) {
  const double start = start_together();
  if (entrant.lsqr(iterations) != iterations) {
    die("LSQR stopped before %d iterations, so this matrix cannot time it", iterations);
  }
  return slowest_since(start);
}

// The difference of two solves leaves out what each library does before and after its loop.
static double time_iteration(void) {
  const double few = time_solve(1);
  return (time_solve(1 + TIMED_ITERATIONS) - few) / TIMED_ITERATIONS;
}

// Prints the seconds of each sample of `call`, or with NULL of an LSQR iteration.
static void sample(const char *task, void (*call)(void), double budget) {
  int batch = 1, count = 0;
  while (call && fmin(time_batch(call, batch), time_batch(call, batch)) < SHORTEST_SAMPLE) {
    batch *= 2;
  }
  double seconds[MOST_SAMPLES];
  const int least = call ? LEAST_SAMPLES : LEAST_SAMPLES / 2;
  const double start = start_together();
  while (count < least || (count < MOST_SAMPLES && slowest_since(start) < budget)) {
    seconds[count++] = call ? time_batch(call, batch) / batch : time_iteration();
  }
  if (team_rank != 0) return;
  printf(", \"%s\": ", task);
  for (int k = 0; k < count; k++) printf("%s%.6g", k ? ", " : "[", seconds[k]);
  printf("]");
}

// Results are checked after the timing, so that one which goes wrong on repetition is caught too.
static void run_tasks(const problem *whole, double budget) {
  if (setting("pair")) {
    sample("pair", entrant.pair, budget);
    check(whole, RESULT_Y);
    check(whole, RESULT_U);
  }
  if (setting("gram") && entrant.gram) {
    sample("gram", entrant.gram, budget);
    check(whole, RESULT_GRAM);
  }
  if (setting("lsqr") && entrant.lsqr) {
    time_solve(CHECKED_ITERATIONS);
    check(whole, RESULT_ITERATE);
    sample("lsqr", NULL, budget);
  }
}

static void run_set_up(const problem *whole, double budget) {
  const double start = start_together();
  entrant.build(whole);
  const double seconds = slowest_since(start);
  const footprint size = entrant.ready(whole);
  if (team_rank == 0) {
    printf("{\"version\": \"%s\", \"setup_seconds\": %.6g", entrant.version(), seconds);
    if (size.build_seconds > 0) printf(", \"build_seconds\": %.6g", size.build_seconds);
    if (size.bytes > 0) printf(", \"bytes\": %.0f", size.bytes);
  }
  run_tasks(whole, budget);
  if (team_rank == 0) printf("}\n");
  entrant.release();
}

int main(int argc, char **argv) {
  if (argc < 4) die("usage: %s FILE SECONDS SET-UP...", argv[0]);
  team_start();
  if (entrant.start) entrant.start();
  const problem whole = map_problem(argv[1], NULL);
  for (int k = 3; k < argc; k++) {
    split(argv[k]);
    run_set_up(&whole, strtod(argv[2], NULL));
  }
  if (entrant.stop) entrant.stop();
  team_stop();
  return 0;
}
