// nzp-load-timer MATRIX: loads it once. Each rank prints its time and memory as a line of JSON.
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "nzp/nzp.h"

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

static nzp_status time_loading(const char *source) {
  nzp_matrix *matrix = NULL;
  const int64_t before = status_bytes("VmRSS:");
  MPI_Barrier(MPI_COMM_WORLD);
  const double start = MPI_Wtime();
  const nzp_status status = nzp_matrix_load(MPI_COMM_WORLD, source, NULL, &matrix);
  const double seconds = MPI_Wtime() - start;
  if (status != NZP_OK) return status;
  printf("{\"seconds\": %.6f, \"nonzeros\": %" PRId64 ", \"bytes_before\": %" PRId64
         ", \"peak_bytes\": %" PRId64 "}\n",
         seconds, nzp_matrix_nonzeros(matrix), before, status_bytes("VmHWM:"));
  return nzp_matrix_free(&matrix);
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
