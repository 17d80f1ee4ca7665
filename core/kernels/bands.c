#include "core/kernels/bands.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "core/memory.h"
#include "core/sort.h"

enum { PANEL_BITS = 11, INDEX_BITS = 16 };
_Static_assert(NZP_PANEL_ROWS == 1 << PANEL_BITS, "no tile starts inside a panel");

enum {
  CACHED_ROWS = 4096,
  WORTHWHILE_RUN = 4,
  BAND_ENTRIES = 16384,
  ENTRIES_PER_ROW = 8,
  BUCKET = 6
};

static size_t length_of(const nzp_columns *columns, size_t column) {
  return columns->start[column + 1] - columns->start[column];
}

static bool takes_panels(const nzp_columns *columns, size_t length) {
  return columns->rows > CACHED_ROWS && length * NZP_PANEL_ROWS >= WORTHWHILE_RUN * columns->rows;
}

static bool stays_whole(const nzp_columns *columns, size_t length) {
  return length <= NZP_LONGEST_RUN && columns->rows <= 1 << INDEX_BITS &&
         !takes_panels(columns, length);
}

// Short columns go by length, and then by where their middle entry lies, since neighbours that
// touch the same rows find them in cache. Long ones keep their order.
static uint64_t sort_key(const nzp_columns *columns, size_t column) {
  const size_t length = length_of(columns, column);
  if (takes_panels(columns, length)) return (uint64_t)(NZP_LONGEST_RUN + 2) << 11;
  if (length > NZP_LONGEST_RUN) return (uint64_t)(NZP_LONGEST_RUN + 1) << 11;
  const uint64_t middle = length > 0 ? columns->row[columns->start[column] + length / 2] : 0;
  return length << 11 | (middle << BUCKET) / (columns->rows + 1);
}

static nzp_status sort_columns(const nzp_columns *columns, nzp_sort_arrays arrays[2],
                               uint32_t *order) {
  const size_t count = columns->columns;
  NZP_TRY(nzp_allocate_large(count, sizeof(uint64_t), &arrays[0].key));
  NZP_TRY(nzp_allocate_large(count, sizeof(uint64_t), &arrays[1].key));
  for (size_t j = 0; j < count; j++) arrays[0].key[j] = sort_key(columns, j) << 32 | j;
  nzp_sort(&arrays[0], &arrays[1], count, 32);
  for (size_t p = 0; p < count; p++) order[p] = (uint32_t)arrays[0].key[p];
  return NZP_OK;
}

nzp_status nzp_order_columns(const nzp_columns *columns, uint32_t *order) {
  nzp_sort_arrays arrays[2] = {{0}};
  const nzp_status status = sort_columns(columns, arrays, order);
  free(arrays[0].key);
  free(arrays[1].key);
  return status;
}

static nzp_value_form form_of(double value) {
  if (value == 1) return NZP_ONES;
  if (!signbit(value) && value <= UINT8_MAX && value == (uint8_t)value) return NZP_BYTES;
  const bool in_range = fabs(value) >= FLT_MIN && fabs(value) <= FLT_MAX;
  return in_range && value == (float)value ? NZP_FLOATS : NZP_DOUBLES;
}

static nzp_value_form widen(nzp_value_form form, const nzp_columns *columns, size_t column) {
  if (!columns->value) return form;
  for (size_t k = columns->start[column]; k < columns->start[column + 1] && form != NZP_DOUBLES;
       k++) {
    const nzp_value_form needed = form_of(columns->value[k]);
    if (needed > form) form = needed;
  }
  return form;
}

nzp_band nzp_next_band(const nzp_columns *columns, const uint32_t *order, size_t position,
                       int *row_bits) {
  const size_t first_length = length_of(columns, order[position]);
  const bool panels = takes_panels(columns, first_length);
  nzp_band band = {.position = (uint32_t)position, .whole = stays_whole(columns, first_length)};
  *row_bits = panels ? PANEL_BITS : INDEX_BITS;
  const size_t enough = panels ? ENTRIES_PER_ROW * columns->rows : BAND_ENTRIES;
  for (size_t entries = 0; position < columns->columns && band.columns < NZP_BAND_COLUMNS;
       position++, band.columns++) {
    const size_t length = length_of(columns, order[position]);
    if (takes_panels(columns, length) != panels || stays_whole(columns, length) != band.whole)
      break;
    if (entries >= enough && (!band.whole || band.columns % NZP_LANES == 0)) break;
    entries += length;
    band.form = widen(band.form, columns, order[position]);
  }
  return band;
}
