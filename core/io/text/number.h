// Numbers in every spelling of C, Fortran and Python, correctly rounded, under any locale.
#ifndef NZP_CORE_IO_TEXT_NUMBER_H
#define NZP_CORE_IO_TEXT_NUMBER_H

#include "core/io/text/words.h"

enum { NZP_LONGEST_NUMBER = 4096 };

// The word lies in a chunk, or has as much padding. `what` names the integer in a message.
nzp_status nzp_parse_real(nzp_word word, double *value);
nzp_status nzp_parse_integer(nzp_word word, const char *what, int64_t *integer);

#endif
