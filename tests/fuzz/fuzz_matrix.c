// Any bytes as a matrix file: detection, decompression, encodings, Matrix Market and LIBSVM.
#include "tests/fuzz/harness.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  check_matrix(as_file(data, size));
  return 0;
}
