// The figures in the reports of real matrices.
#include <locale.h>
#include <stdlib.h>

#include "nzp/inspect.h"
#include "tests/counters/example.h"

#ifdef NZP_WITH_SDE
#include <papi.h>
#endif

static const int zones_of_rank[] = {1, 1, 1, 1, 2, 1, 0};

// Frees the matrix. NULL on all ranks but 0.
static json_t *last_report(nzp_matrix *matrix) {
  char *text = NULL;
  REQUIRE_OK(nzp_matrix_report(matrix, &text));
  REQUIRE((text != NULL) == (world_rank == 0), "only rank 0 gets the text");
  json_t *report = text ? json_loads(text, 0, NULL) : NULL;
  REQUIRE(report || !text, "%s", text);
  free(text);
  REQUIRE_OK(nzp_matrix_free(&matrix));
  return report;
}

static void require_traffic(const json_t *holder, const char *name, json_int_t messages,
                            json_int_t bytes) {
  const json_t *phase = phase_of(holder, name);
  require_count(phase, "messages", PAIRS * messages);
  require_count(phase, "bytes", PAIRS * bytes);
}

static void require_rank(const json_t *rank, int r) {
  static const int left[] = {-1, 0, -1, 1, 1, 2, -1}, right[] = {0, -1, 1, 1, 2, -1, -1};
  require_count(rank, "rank", r);
  require_count(rank, "nonzeros", 3);
  require_count(rank, "left_zone", left[r]);
  require_count(rank, "right_zone", right[r]);
  require_count(phase_of(rank, "atv-compute"), "flops", 6LL * PAIRS);
  require_traffic(rank, "atv-communicate", zones_of_rank[r], 8LL * zones_of_rank[r]);
}

MPI_TEST(report, has_exact_counts_for_the_papers_example, 7) {
  json_t *report = last_report(run_pairs(example(MPI_COMM_WORLD, "events", "none"), PAIRS));
  if (!report) return;
  require_count(json_object_get(report, "matrix"), "zones", 3);
  require_count(phase_of(report, "ax-compute"), "calls", PAIRS);
  require_count(phase_of(report, "ax-compute"), "flops", 2LL * NONZEROS * PAIRS);
  require_count(phase_of(report, "gram-compute"), "calls", 0);
  require_traffic(report, "atv-communicate", 7, 7LL * 8);
  for (int r = 0; r < 7; r++)
    require_rank(json_array_get(json_object_get(report, "ranks"), (size_t)r), r);
  json_decref(report);
}

#ifdef NZP_WITH_SDE
static void require_counts_read_from_outside(nzp_matrix *matrix) {
  const char *names[] = {"sde:::nzp::products", "sde:::nzp::flops", "sde:::nzp::messages_sent",
                         "sde:::nzp::bytes_sent"};
  const long long zones = zones_of_rank[world_rank];
  const long long in_a_pair[] = {2, 12, 1 + zones, 8 * (ROWS + zones)};
  long long counts[4] = {0};
  int set = PAPI_NULL;
  REQUIRE(PAPI_library_init(PAPI_VER_CURRENT) == PAPI_VER_CURRENT, "PAPI did not start");
  REQUIRE(PAPI_create_eventset(&set) == PAPI_OK, "no event set");
  for (int k = 0; k < 4; k++)
    REQUIRE(PAPI_add_named_event(set, names[k]) == PAPI_OK, "%s", names[k]);
  REQUIRE(PAPI_start(set) == PAPI_OK, "no start");
  run_pairs(matrix, PAIRS);
  REQUIRE(PAPI_stop(set, counts) == PAPI_OK, "no stop");
  for (int k = 0; k < 4; k++) {
    REQUIRE(counts[k] == PAIRS * in_a_pair[k], "%s is %lld", names[k], counts[k]);
  }
  REQUIRE_OK(nzp_matrix_free(&matrix));
}

static void require_events_match_tallies(const json_t *holder) {
  const json_t *phases = json_object_get(holder, "phases");
  for (size_t k = 0; k < json_array_size(phases); k++) {
    const json_t *phase = json_array_get(phases, k), *events = json_object_get(phase, "events");
    require_count(events, "sde:::nzp::bytes_sent",
                  json_integer_value(json_object_get(phase, "bytes")));
    require_count(events, "sde:::nzp::flops", json_integer_value(json_object_get(phase, "flops")));
  }
}
#endif

MPI_TEST(report, papi_reads_exact_counts_for_the_papers_example, 7) {
#ifdef NZP_WITH_SDE
  require_counts_read_from_outside(example(MPI_COMM_WORLD, "events", NULL));
  json_t *report = last_report(run_pairs(
      example(MPI_COMM_WORLD, "events", "sde:::nzp::bytes_sent,sde:::nzp::flops"), PAIRS));
  if (!report) return;
  require_events_match_tallies(report);
  for (size_t r = 0; r < 7; r++)
    require_events_match_tallies(json_array_get(json_object_get(report, "ranks"), r));
  json_decref(report);
#else
  skip_test("built without PAPI's software-defined events");
#endif
}

MPI_TEST(report, counts_products_that_are_not_timed, 2) {
  json_t *report = last_report(run_pairs(example(MPI_COMM_WORLD, "events", NULL), PAIRS));
  if (!report) return;
  require_count(phase_of(report, "ax-compute"), "calls", PAIRS);
  require_count(phase_of(report, "ax-compute"), "seconds", -1);
  json_decref(report);
}

// Or nzp bench would charge finding the zones to its first candidate alone.
MPI_TEST(report, a_twin_has_the_cost_of_finding_the_zones, 2) {
  nzp_matrix *matrix = example(MPI_COMM_WORLD, "events", NULL), *twin = NULL, *third = NULL;
  REQUIRE_OK(nzp_matrix_share(matrix, NULL, &twin));
  REQUIRE_OK(nzp_matrix_share(twin, NULL, &third));
  REQUIRE_OK(nzp_matrix_free(&twin));
  json_t *first = last_report(matrix), *last = last_report(third);
  if (!first) return;
  const json_int_t sent =
      json_integer_value(json_object_get(phase_of(first, "zone-setup"), "messages"));
  REQUIRE(sent > 0, "finding the zones sent nothing");
  require_count(phase_of(last, "zone-setup"), "messages", sent);
  require_count(phase_of(last, "zone-setup"), "calls", 1);
  json_decref(first);
  json_decref(last);
}

static int allocations_left;

static void *allocate_or_fail_once(size_t size) {
  return allocations_left-- == 0 ? NULL : malloc(size);
}

// Fails allocations spread over the whole making of a report, on one rank at a time.
MPI_TEST(report, lack_of_memory_on_one_rank_fails_on_all, 2) {
  nzp_matrix *matrix = run_pairs(example(MPI_COMM_WORLD, "events", "branch"), 1);
  json_set_alloc_funcs(allocate_or_fail_once, free);
  for (int victim = 0; victim < world_size; victim++) {
    int failures = 0;
    for (int turn = 0, reached = 1; reached; turn += 7) {
      allocations_left = world_rank == victim ? turn : -1;
      char *text = NULL;
      const nzp_status status = nzp_matrix_report(matrix, &text);
      reached = allocations_left < 0;
      MPI_Bcast(&reached, 1, MPI_INT, victim, MPI_COMM_WORLD);
      REQUIRE(status == nzp_agree(MPI_COMM_WORLD, status), "the ranks disagree");
      REQUIRE(status == NZP_OK || (status == NZP_ERROR_MEMORY && !text), "%s", nzp_error_message());
      failures += status != NZP_OK;
      free(text);
    }
    REQUIRE(failures > 10, "only %d reports failed", failures);
  }
  json_set_alloc_funcs(malloc, free);
  REQUIRE_OK(nzp_matrix_free(&matrix));
}

// Pashto's decimal point takes two bytes, which Jansson alone gets wrong. test_report_command.py
// compiles that locale and runs this again.
MPI_TEST(report, is_json_in_any_locale, 1) {
  const char *wanted = getenv("LC_ALL");
  REQUIRE(setlocale(LC_ALL, "") || !wanted, "no locale %s", wanted);
  char before[16], after[16], *text = NULL;
  snprintf(before, sizeof before, "%.1f", 0.5);
  nzp_matrix *matrix = run_pairs(example(MPI_COMM_WORLD, "events", "none"), 1);
  REQUIRE_OK(nzp_matrix_report(matrix, &text));
  snprintf(after, sizeof after, "%.1f", 0.5);
  REQUIRE(strcmp(before, after) == 0, "the program's locale has changed");
  setlocale(LC_ALL, "C");
  json_t *report = json_loads(text, 0, NULL);
  const json_t *seconds = json_object_get(phase_of(report, "storage-build"), "seconds");
  REQUIRE(json_real_value(json_object_get(seconds, "max")) > 0, "%s", text);
  json_decref(report);
  free(text);
  REQUIRE_OK(nzp_matrix_free(&matrix));
}
