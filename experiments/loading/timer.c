// nzp-load-timer MATRIX: loads it once. Each rank prints its time and memory as a line of JSON.
#include <inttypes.h>
#include <jansson.h>
#include <stdlib.h>
#include <string.h>

#include "nzp/inspect.h"

// Not getrusage, whose peak includes that of the launcher before it ran this program.
static int64_t status_bytes(const char *field) {
  FILE *file = fopen("/proc/self/status", "r");
  int64_t bytes = -1;
  for (char line[256]; file && fgets(line, sizeof line, file);) {
    if (strncmp(line, field, strlen(field)) != 0) continue;
    bytes = 1024 * strtoll(line + strlen(field), NULL, 10);
  }
  if (file) fclose(file);
  return bytes;
}

// The slowest rank's, from a counter report; 0 on the ranks that get none.
static double storage_seconds(const char *text) {
  json_t *report = text ? json_loads(text, 0, NULL) : NULL;
  const json_t *phases = json_object_get(report, "phases");
  double seconds = 0;
  for (size_t k = 0; k < json_array_size(phases); k++) {
    const json_t *phase = json_array_get(phases, k);
    if (strcmp(json_string_value(json_object_get(phase, "name")), "storage-build") != 0) continue;
    seconds = json_number_value(json_object_get(json_object_get(phase, "seconds"), "max"));
  }
  json_decref(report);
  return seconds;
}

static nzp_status time_loading(const char *source) {
  nzp_matrix *matrix = NULL;
  const int64_t before = status_bytes("VmRSS:");
  MPI_Barrier(MPI_COMM_WORLD);
  const double start = MPI_Wtime();
  const nzp_status status = nzp_matrix_load(MPI_COMM_WORLD, source, NULL, &matrix);
  const double seconds = MPI_Wtime() - start;
  if (status != NZP_OK) return status;
  const int64_t peak = status_bytes("VmHWM:");
  char *report = NULL;
  const nzp_status reported = nzp_matrix_report(matrix, &report);
  printf("{\"seconds\": %.6f, \"storage_seconds\": %.6f, \"nonzeros\": %" PRId64
         ", \"bytes_before\": %" PRId64 ", \"peak_bytes\": %" PRId64 "}\n",
         seconds, storage_seconds(report), nzp_matrix_nonzeros(matrix), before, peak);
  free(report);
  const nzp_status freed = nzp_matrix_free(&matrix);
  return reported != NZP_OK ? reported : freed;
}

int main(int count, char **arguments) {
  if (count != 2) {
    fputs("usage: nzp-load-timer MATRIX\n", stderr);
    return 2;
  }
  int rank = 0;
  MPI_Init(&count, &arguments);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  const nzp_status status = time_loading(arguments[1]);
  if (status != NZP_OK && rank == 0) fprintf(stderr, "%s\n", nzp_error_message());
  MPI_Finalize();
  return status != NZP_OK;
}
