// gzip, bzip2, xz and zstd, with concatenated streams and every checksum verified.
#ifndef NZP_CORE_IO_TEXT_DECOMPRESS_H
#define NZP_CORE_IO_TEXT_DECOMPRESS_H

#include "core/io/text/reader.h"

typedef struct nzp_decompressor nzp_decompressor;

// If `head`, the first bytes of `*reader`, is compressed, replaces the reader by one of what it
// holds. Otherwise leaves *decompressor NULL. Close it after a failure too.
nzp_status nzp_decompressor_open(const char *head, size_t size, nzp_reader *reader,
                                 nzp_decompressor **decompressor);
void nzp_decompressor_close(nzp_decompressor *decompressor);

#endif
