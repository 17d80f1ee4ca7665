#include "tests/fuzz/harness.h"

#include <sanitizer/lsan_interface.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "core/io/io.h"

static int descriptor;

static void stop_mpi(void) {
  __lsan_disable();
  MPI_Finalize();
}

// What MPI itself never frees is not a leak of ours.
int LLVMFuzzerInitialize(int *count, char ***arguments) {
  __lsan_disable();
  MPI_Init(count, arguments);
  __lsan_enable();
  atexit(stop_mpi);
  descriptor = memfd_create("input", 0);
  HOLDS(descriptor >= 0);
  return 0;
}

void report_broken(const char *rule) {
  fprintf(stderr, "not true: %s\nlatest message: %s\n", rule, nzp_error_message());
  abort();
}

const char *as_file(const void *data, size_t size) {
  static char path[32];
  HOLDS(ftruncate(descriptor, (off_t)size) == 0);
  HOLDS(pwrite(descriptor, data, size, 0) == (ssize_t)size);
  snprintf(path, sizeof path, "/dev/fd/%d", descriptor);
  return path;
}

void check_message(nzp_status status, const char *source) {
  if (status == NZP_OK) return;
  HOLDS(strncmp(nzp_error_message(), source, strlen(source)) == 0);
  HOLDS(!strpbrk(nzp_error_message(), "\r\n\x1b"));
}

static void check_triplets(const nzp_triplets *triplets) {
  HOLDS(nzp_check_shape(triplets->rows, triplets->columns) == NZP_OK);
  for (size_t k = 0; k < triplets->count; k++) {
    HOLDS(triplets->row[k] >= 0 && triplets->row[k] < triplets->rows);
    HOLDS(triplets->column[k] >= 0 && triplets->column[k] < triplets->columns);
  }
}

static void check_piece(const nzp_piece *piece) {
  HOLDS(piece->first == 0 && (int64_t)piece->columns == piece->shape.columns);
  HOLDS(piece->start[0] == 0 && (int64_t)piece->start[piece->columns] == piece->shape.nonzeros);
  for (size_t j = 0; j < piece->columns; j++) {
    HOLDS(piece->start[j] <= piece->start[j + 1]);
    for (size_t k = piece->start[j]; k < piece->start[j + 1]; k++) {
      HOLDS(piece->row[k] < piece->shape.rows);
      HOLDS(k == piece->start[j] || piece->row[k - 1] < piece->row[k]);
    }
  }
}

void check_matrix(const char *source) {
  nzp_settings settings = {0};
  nzp_input input = {0};
  const nzp_status status =
      nzp_read_matrix(MPI_COMM_SELF, source, NZP_BY_NONZERO, &settings, &input);
  check_message(status, source);
  if (status == NZP_OK && input.piece.start) check_piece(&input.piece);
  if (status == NZP_OK && !input.piece.start) check_triplets(&input.triplets);
  nzp_triplets_release(&input.triplets);
  nzp_piece_release(&input.piece);
  nzp_settings_release(&settings);
}
