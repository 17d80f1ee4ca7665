// The order of the columns: singles, then short columns by length, then the long ones as they come.
#include <stdlib.h>

#include "core/kernels/bands.h"
#include "core/memory.h"

// A short vector up to this long stays in the first-level cache whole. A longer one is worth
// cutting into panels for a column that has this many entries in each.
enum { CACHED_ROWS = 4096, WORTHWHILE_RUN = 5 };

// A key is a class, by length, and then a region of the rows.
enum { REGION_BITS = 6, KEYS = (NZP_LONGEST_RUN + 3) << REGION_BITS, PLACED = KEYS };

typedef struct {
  uint32_t waiting;  // columns with their one entry in this row, and as yet no slice
  uint32_t next;     // the position for the next; a multiple of the lanes if no slice is open
} row_singles;

typedef struct {
  uint16_t *key;
  row_singles *rows;        // NULL if there can be no singles
  uint32_t next[KEYS + 1];  // first the count of each key, then the position for its next column
} sorter;

// Short columns whose middle entries lie close together find more of the short vector in cache.
static void assign_keys(const nzp_ordering *ordering, sorter *self) {
  const nzp_columns *columns = ordering->columns;
  int shift = 0;
  while (columns->rows >> shift >> REGION_BITS) shift++;
  for (size_t j = 0; j < columns->columns; j++) {
    const size_t length = nzp_column_length(columns, j);
    size_t key = 0;
    if (length >= ordering->panels_from || length > NZP_LONGEST_RUN) {
      key = (size_t)(NZP_LONGEST_RUN + 1 + (length >= ordering->panels_from)) << REGION_BITS;
    } else if (length > 0) {
      const uint32_t middle = columns->row[columns->start[j] + length / 2];
      key = length << REGION_BITS | middle >> shift;
      if (self->rows) self->rows[middle].waiting += length == 1;
    }
    self->key[j] = (uint16_t)key;
    self->next[key]++;
  }
}

// Places the columns of one entry that fill slices with others of their row.
static void place_singles(nzp_ordering *ordering, sorter *self) {
  const nzp_columns *columns = ordering->columns;
  for (uint32_t j = 0; j < columns->columns; j++) {
    if (self->key[j] >> REGION_BITS != 1) continue;
    row_singles *row = &self->rows[columns->row[columns->start[j]]];
    if (row->next % NZP_LANES == 0) {
      if (row->waiting < NZP_LANES) continue;
      row->waiting -= NZP_LANES;
      row->next = (uint32_t)ordering->singles;
      ordering->singles += NZP_LANES;
    }
    ordering->order[row->next++] = j;
    self->next[self->key[j]]--;
    self->key[j] = PLACED;
  }
}

// Neighbouring columns often share rows, and adding to one row twice running must wait for the
// first sum. So each lane takes consecutive columns, and a slice holds distant ones.
static void spread(uint32_t *order, size_t count) {
  enum { SLICES = 32, BLOCK = SLICES * NZP_LANES };
  for (; count >= BLOCK; count -= BLOCK, order += BLOCK) {
    uint32_t old[BLOCK];
    memcpy(old, order, sizeof old);
    for (size_t k = 0; k < BLOCK; k++) order[k] = old[k % NZP_LANES * SLICES + k / NZP_LANES];
  }
}

static void place_the_rest(const nzp_ordering *ordering, sorter *self) {
  for (uint32_t key = 0, total = (uint32_t)ordering->singles; key < KEYS; key++) {
    total += self->next[key];
    self->next[key] = total - self->next[key];
  }
  for (uint32_t j = 0; j < ordering->columns->columns; j++) {
    if (self->key[j] != PLACED) ordering->order[self->next[self->key[j]]++] = j;
  }
  for (size_t length = 1; length <= NZP_LONGEST_RUN; length++) {
    const uint32_t first = self->next[(length << REGION_BITS) - 1];
    spread(ordering->order + first, self->next[((length + 1) << REGION_BITS) - 1] - first);
  }
}

static nzp_status sort(nzp_ordering *ordering, sorter *self) {
  const nzp_columns *columns = ordering->columns;
  NZP_TRY(nzp_allocate_large(columns->columns, sizeof *self->key, &self->key));
  if (ordering->cut_from > 1 && columns->columns >= NZP_LANES) {
    NZP_TRY(nzp_allocate(columns->rows, sizeof *self->rows, &self->rows));
  }
  assign_keys(ordering, self);
  if (self->rows) place_singles(ordering, self);
  place_the_rest(ordering, self);
  return NZP_OK;
}

nzp_status nzp_order_columns(const nzp_columns *columns, uint32_t *order, nzp_ordering *ordering) {
  const size_t rows = columns->rows;
  const size_t panels_from = rows > CACHED_ROWS ? WORTHWHILE_RUN * rows / NZP_PANEL_ROWS : SIZE_MAX;
  const size_t cut_from = panels_from <= NZP_LONGEST_RUN ? panels_from : NZP_LONGEST_RUN + 1;
  *ordering =
      (nzp_ordering){columns, rows > 1 << NZP_INDEX_BITS ? 0 : cut_from, panels_from, order, 0};
  sorter self = {0};
  const nzp_status status = sort(ordering, &self);
  free(self.key);
  free(self.rows);
  return status;
}
