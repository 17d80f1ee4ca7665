// Numbers as text, the same in any locale.
#ifndef NZP_CORE_IO_DIGITS_H
#define NZP_CORE_IO_DIGITS_H

#include <stdint.h>

// Room for any one number and a character after it.
enum { NZP_NUMBER_ROOM = 26 };

// These write at `text`, with no terminator, and return the end. A real reads back exactly.
char *nzp_put_count(char *text, uint64_t number);
char *nzp_put_real(char *text, double number);

#endif
