// Text as chunks of whole lines. A line ends in LF, CR LF or CR; the last one is given an end.
#ifndef NZP_CORE_IO_TEXT_CHUNKS_H
#define NZP_CORE_IO_TEXT_CHUNKS_H

#include "core/io/text/stream.h"

enum {
  NZP_CHUNK_SIZE = 1 << 19,  // unless a line is longer
  NZP_CHUNK_PADDING = 16,    // readable bytes after a chunk, so that parsers may load whole words
  NZP_LONGEST_LINE = 1 << 30
};

typedef struct {
  const nzp_stream *stream;
  const char *next, *end;  // the lines not yet used; the caller advances `next`

  char *buffer;
  size_t capacity, filled;
  int64_t offset;  // of the buffer in the text
  bool exhausted;
  nzp_status failure;
  char cause[256];
} nzp_chunks;

// Fetches more lines if all are used; none come at the end. After a failure it repeats the failure.
nzp_status nzp_chunks_fill(nzp_chunks *chunks);
void nzp_chunks_release(nzp_chunks *chunks);

// How many bytes of the text come before `next`.
int64_t nzp_chunks_position(const nzp_chunks *chunks);

// Moves *position, in a regular file, past the next line end, or to the end of the file.
nzp_status nzp_seek_line(nzp_stream *stream, int64_t *position);

#endif
