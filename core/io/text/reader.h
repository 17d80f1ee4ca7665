// A source of bytes. Files, decompressors and decoders stack through it.
#ifndef NZP_CORE_IO_TEXT_READER_H
#define NZP_CORE_IO_TEXT_READER_H

#include "nzp/variant.h"

// `read` gives fewer bytes than `size` only at the end.
typedef struct {
  nzp_status (*read)(void *state, char *buffer, size_t size, size_t *count);
  void *state;
} nzp_reader;

static inline nzp_status nzp_reader_read(nzp_reader reader, char *buffer, size_t size,
                                         size_t *count) {
  *count = 0;
  return reader.read(reader.state, buffer, size, count);
}

#endif
