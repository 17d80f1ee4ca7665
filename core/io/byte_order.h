// Numbers in a file's byte order, on a host of either.
#ifndef NZP_CORE_IO_BYTE_ORDER_H
#define NZP_CORE_IO_BYTE_ORDER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { NZP_BIG_ENDIAN_HOST = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ };

// Turns `count` numbers of `size` bytes from the host's order to the file's, or back.
static inline void nzp_convert_order(void *numbers, size_t count, size_t size, bool big_endian) {
  if (big_endian == NZP_BIG_ENDIAN_HOST) return;
  for (unsigned char *number = numbers; count > 0; count--, number += size) {
    for (size_t low = 0, high = size - 1; low < high; low++, high--) {
      const unsigned char byte = number[low];
      number[low] = number[high];
      number[high] = byte;
    }
  }
}

static inline uint64_t nzp_get_little(const unsigned char *bytes, size_t size) {
  uint64_t number = 0;
  while (size-- > 0) number = number << 8 | bytes[size];
  return number;
}

static inline void nzp_put_little(unsigned char *bytes, size_t size, uint64_t number) {
  for (size_t k = 0; k < size; k++) bytes[k] = (unsigned char)(number >> 8 * k);
}

#endif
