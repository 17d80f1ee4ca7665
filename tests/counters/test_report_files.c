// The files that reports go to.
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/counters/example.h"

static char folder[] = P_tmpdir "/nzp-report-XXXXXX";

static void enter_new_folder(void) {
  REQUIRE(world_rank != 0 || mkdtemp(folder), "no folder");
  MPI_Bcast(folder, sizeof folder, MPI_CHAR, 0, MPI_COMM_WORLD);
  REQUIRE(chdir(folder) == 0, "cannot enter %s", folder);
}

// Which also shows that nothing else was left there.
static void remove_folder(void) {
  REQUIRE(rmdir(folder) == 0, "%s is not empty", folder);
}

static void take_file(const char *name, size_t ranks, int pairs) {
  char path[256];
  snprintf(path, sizeof path, "%s/%s", folder, name);
  json_t *report = json_load_file(path, 0, NULL);
  REQUIRE(json_array_size(json_object_get(report, "ranks")) == ranks, "%s is wrong or missing",
          name);
  require_count(phase_of(report, "ax-compute"), "calls", pairs);
  json_decref(report);
  unlink(path);
}

// Kept where a leak checker sees them.
nzp_matrix *never_freed[2];

MPI_TEST(report, every_matrix_gets_a_file_even_if_never_freed, 4) {
  enter_new_folder();
  setenv("NZP_REPORT", "run.json", 1);
  MPI_Comm half = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, world_rank / 2, world_rank, &half);
  nzp_matrix *matrix = run_pairs(example(MPI_COMM_WORLD, "report", NULL), 1);
  REQUIRE_OK(nzp_matrix_free(&matrix));
  never_freed[0] = run_pairs(example(half, "report", NULL), 2 + world_rank / 2);
  never_freed[1] = run_pairs(example(MPI_COMM_WORLD, "report", NULL), 4);
  matrix = run_pairs(example(half, "report", world_rank < 2 ? NULL : "own\xFF"), 5);
  REQUIRE(chdir("/") == 0, "cannot leave");
  REQUIRE_OK(nzp_matrix_free(&matrix));
  MPI_Comm_free(&half);
  MPI_Finalize();
  if (world_rank != 0) return;
  take_file("run.json", 4, 1);
  take_file("run.2.json", 2, 2);
  take_file("run.rank2.json", 2, 3);
  take_file("run.3.json", 4, 4);
  take_file("run.4.json", 2, 5);
  take_file("own\xFF", 2, 5);
  remove_folder();
}

MPI_TEST(report, a_bad_path_fails_early_and_a_lost_one_late, 2) {
  enter_new_folder();
  nzp_matrix *matrix = NULL;
  REQUIRE_FAILURE(make_example(MPI_COMM_WORLD, "report", "gone/run.json", &matrix), NZP_ERROR_FILE,
                  "gone/run.json: cannot write");
  REQUIRE_FAILURE(make_example(MPI_COMM_WORLD, "report", ".", &matrix), NZP_ERROR_FILE,
                  "directory");
  REQUIRE(!matrix, "a matrix was made");

  REQUIRE(world_rank != 0 || mkdir("gone", 0700) == 0, "no folder");
  matrix = example(MPI_COMM_WORLD, "report", "gone/run.json");
  REQUIRE(world_rank != 0 || rmdir("gone") == 0, "trying the path left a file");
  REQUIRE_FAILURE(nzp_matrix_free(&matrix), NZP_ERROR_FILE, "counter report");
  REQUIRE(!matrix, "the matrix is freed all the same");
  if (world_rank == 0) remove_folder();
}
