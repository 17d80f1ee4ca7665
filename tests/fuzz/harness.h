// What the fuzz targets share. They run as one MPI rank.
#ifndef NZP_TESTS_FUZZ_HARNESS_H
#define NZP_TESTS_FUZZ_HARNESS_H

#include <stdbool.h>

#include "nzp/variant.h"

int LLVMFuzzerInitialize(int *count, char ***arguments);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

// Aborts, which libFuzzer reports with the input, unless `rule` holds.
#define HOLDS(rule) ((rule) ? (void)0 : report_broken(#rule))
__attribute__((noreturn)) void report_broken(const char *rule);

// The path of a file in memory that has these bytes, until the next call.
const char *as_file(const void *data, size_t size);

// A failure's message must be one line that starts with the source.
void check_message(nzp_status status, const char *source);

// Reads a matrix. What is accepted must keep the promises that the rest of the library relies on.
void check_matrix(const char *source);

#endif
