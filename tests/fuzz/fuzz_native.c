// A .nzp file whose length and checksums are made right, so that mutations reach what lies behind.
#include <string.h>

#include "core/io/byte_order.h"
#include "core/io/native/format.h"
#include "tests/fuzz/harness.h"

enum { LARGEST = 4 * NZP_BLOCK_BYTES, HEADER_SUM = NZP_HEADER_BYTES - NZP_CHECKSUM_BYTES };

static void seal(unsigned char *file, int64_t at, int64_t size, int64_t sum_at) {
  nzp_put_little(file + sum_at, NZP_CHECKSUM_BYTES,
                 nzp_native_checksum(file + at, (size_t)size, at));
}

static void seal_array(unsigned char *file, nzp_native_array array) {
  const int64_t end = array.offset + array.bytes;
  for (int64_t at = array.offset, sum_at = end; at < end; at += NZP_BLOCK_BYTES) {
    seal(file, at, end - at < NZP_BLOCK_BYTES ? end - at : NZP_BLOCK_BYTES, sum_at);
    sum_at += NZP_CHECKSUM_BYTES;
  }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  if (size > LARGEST) return 0;
  unsigned char file[LARGEST] = {0};
  memcpy(file, data, size);
  seal(file, 0, HEADER_SUM, HEADER_SUM);
  nzp_native_header header;
  if (nzp_native_decode(file, &header) == NZP_OK && header.bytes <= LARGEST) {
    size = (size_t)header.bytes;
    seal_array(file, header.start);
    seal_array(file, header.value);
    seal_array(file, header.row);
  }
  check_matrix(as_file(file, size));
  return 0;
}
